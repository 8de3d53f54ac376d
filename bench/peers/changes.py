"""Change points: marked ones in real series, known ones in simulated series, and speed."""

import json
import os
from functools import partial
from pathlib import Path

import numpy as np
from scipy.signal import lfilter

import lrgreedy
from bench.common import interleaved, print_table, seconds


def matches(marked, found, margin=5):
    """Each found change serves one marked change."""
    left, count = set(found), 0
    for place in sorted(marked):
        if near := [other for other in left if abs(other - place) <= margin]:
            left.remove(min(near, key=lambda other: (abs(other - place), other)))
            count += 1
    return count


def f1(annotations, found):
    """As van den Burg and Williams (2020) define it: the start counts as a change."""
    annotations, found = [{0, *marked} for marked in annotations], {0, *found}
    precision = matches(set().union(*annotations), found) / len(found)
    recall = np.mean([matches(marked, found) / len(marked) for marked in annotations])
    return 2 * precision * recall / (precision + recall)


def cover(annotations, found, n):
    ours, total = np.unique([0, *found, n]), 0
    for marked in annotations:
        ends = np.unique([0, *marked, n])[:, None]
        shared = np.minimum(ends[1:], ours[1:]) - np.maximum(ends[:-1], ours[:-1])
        joint = np.maximum(ends[1:], ours[1:]) - np.minimum(ends[:-1], ours[:-1])
        total += np.diff(ends[:, 0]) @ (shared / joint).max(axis=1) / n
    return total / len(annotations)


def turing(folder):
    marks = json.loads((folder / "annotations.json").read_text())
    for path in sorted(folder.glob("*.json")):
        if path.stem != "annotations":
            channels = [each["raw"] for each in json.loads(path.read_text())["series"]]
            yield path.stem, np.array(channels, float).T, list(marks[path.stem].values())


def standardised(y):
    y = y.reshape(len(y), -1)
    t = np.arange(len(y))
    y = np.column_stack([np.interp(t, t[~np.isnan(v)], v[~np.isnan(v)]) for v in y.T])
    return (y - y.mean(axis=0)) / y.std(axis=0)


def by_ruptures(y):
    import ruptures  # noqa: PLC0415 - the tests use the scores without the peers

    return ruptures.KernelCPD("linear").fit(standardised(y)).predict(pen=3 * np.log(len(y)))[:-1]


def by_fastcpd(y):
    import fastcpd  # noqa: PLC0415

    found = fastcpd.detect_mean(y, cp_only=True)
    return [int(place) for place in getattr(found, "cp_set", found)]


METHODS = {
    "`segment`": lambda y: lrgreedy.segment(y).changes,
    "ruptures": by_ruptures,
    "fastcpd": lambda y: by_fastcpd(standardised(y)),
    "no change": lambda _: [],
}


def autoregressive(rng, n, phi):
    noise = lfilter([np.sqrt(1 - phi**2)], [1, -phi], rng.standard_normal(n + 100))
    return noise[100:]


def simulated(kind, rng, n=600, k=5):
    """Steps of 3 to 5 deviations, at least 40 samples apart."""
    cuts = np.sort(rng.integers(0, n - 40 * (k + 1), k)) + 40 * np.arange(1, k + 1)
    levels = np.cumsum(rng.choice([-1, 1], k + 1) * rng.uniform(3, 5, k + 1))
    y, noise = np.repeat(levels, np.diff([0, *cuts, n])), rng.standard_normal(n)
    return {
        "white noise": lambda: y + noise,
        "spikes": lambda: y + noise + (rng.random(n) < 0.03) * rng.normal(0, 20, n),
        "heavy tails": lambda: y + rng.standard_t(3, n),
        "AR(0.8) noise": lambda: y + autoregressive(rng, n, 0.8),
        "a trend": lambda: y + noise + 0.1 * np.arange(n),
        "rounded values": lambda: np.round((y + noise) / 3),
    }[kind](), cuts


KINDS = "white noise", "spikes", "heavy tails", "AR(0.8) noise", "a trend", "rounded values"
UNCHANGING = {
    "white noise": lambda rng, n: rng.standard_normal(n),
    "AR(0.8) noise": lambda rng, n: autoregressive(rng, n, 0.8),
    "a random walk": lambda rng, n: np.cumsum(rng.standard_normal(n)),
}


def coverage(draws):
    inside = []
    for y, cuts in draws:
        if len(intervals := lrgreedy.segment(y).intervals) == len(cuts):
            inside += list((intervals[:, 0] <= cuts) & (cuts <= intervals[:, 1]))
    return np.mean(inside)


def quality():
    rows, rng = [], np.random.default_rng(1)
    folder = Path(os.environ.get("LRGREEDY_TEST_DATA", ""), "series/turing")
    if folder.exists():
        found = {
            name: [(marks, method(y), len(y)) for _, y, marks in turing(folder)]
            for name, method in METHODS.items()
        }
        for title, score in ("F1", lambda *each: f1(*each[:2])), ("cover", cover):
            means = [np.mean([score(*each) for each in all_]) for all_ in found.values()]
            rows.append([f"16 marked series: {title}", *(f"{mean:.2f}" for mean in means), ""])
    for kind in KINDS:
        draws = [simulated(kind, rng) for _ in range(100)]
        means = [np.mean([f1([cuts], find(y)) for y, cuts in draws]) for find in METHODS.values()]
        rows.append(
            [f"5 steps, {kind}: F1", *(f"{m:.2f}" for m in means), f"{coverage(draws):.0%}"]
        )
    for kind, draw in UNCHANGING.items():
        draws = [draw(rng, 600) for _ in range(100)]
        shares = [np.mean([not len(find(y)) for y in draws]) for find in METHODS.values()]
        rows.append([f"{kind} alone: no change", *(f"{share:.0%}" for share in shares), ""])
    print_table(["series", *METHODS, "our intervals cover"], rows)


def long_series(n, k, rng):
    cuts = np.sort(rng.integers(0, n - 30 * (k + 1), k)) + 30 * np.arange(1, k + 1)
    levels = np.cumsum(rng.choice([-1, 1], k + 1) * rng.uniform(2, 4, k + 1))
    return np.repeat(levels, np.diff([0, *cuts, n])) + rng.standard_normal(n), cuts


def speed():
    rows, rng = [], np.random.default_rng(2)
    plain = partial(lrgreedy.segment, shape="level", noise="independent", outliers=False)
    for n, k in (10**5, 100), (10**6, 10), (10**6, 1000), (10**7, 1000):
        y, cuts = long_series(n, k, rng)
        calls = {
            "plain": lambda y=y: plain(y).changes,
            "defaults": lambda y=y: lrgreedy.segment(y).changes,
            "fastcpd": partial(by_fastcpd, y),
        }
        time = interleaved(calls, 5)
        cells = [f"{seconds(time[name])}; {f1([cuts], call()):.2f}" for name, call in calls.items()]
        ratios = [f"{time['fastcpd'] / time[name]:.1f}x" for name in ("plain", "defaults")]
        rows.append([f"{k:,} in {n:,}", *cells, "; ".join(ratios)])
    print_table(["steps", "plain levels: time; F1", "defaults", "fastcpd", "speed-ups"], rows)


def bends():
    import pwlf  # noqa: PLC0415

    rows, rng = [], np.random.default_rng(3)
    for n, k in (100, 2), (300, 4), (1000, 6):
        times, ratios = [], []
        for draw in range(5):
            t = np.cumsum(rng.exponential(size=n))
            knots = np.r_[0, np.sort(rng.uniform(0, t[-1], k)), t[-1]]
            y = np.interp(t, knots, rng.standard_normal(k + 2)) + 0.1 * rng.standard_normal(n)
            peer = pwlf.PiecewiseLinFit(t, y, seed=draw)
            ours = partial(lrgreedy.segment, y, k, t=t, shape="bend", outliers=False)
            times.append(list(interleaved({0: ours, 1: partial(peer.fit, k + 1)}, 1).values()))
            ratios.append(np.sum((y - ours().fitted) ** 2) / peer.ssr)
        own, other = np.median(times, axis=0)
        spread = f"{min(ratios):.4f} to {max(ratios):.4f}"
        rows.append([f"{k} in {n:,}", seconds(own), seconds(other), f"{other / own:.0f}x", spread])
    print_table(["bends", "`segment`", "pwlf", "speed-up", "rss over pwlf's"], rows)


def main():
    quality()
    speed()
    bends()
