"""What `posterior` says beside a strong effect, and among near-copies."""

import numpy as np

from bench.common import print_table
from lrgreedy.sklearn import BayesianSubsetRegressor


def _modest(seed, size):
    rng = np.random.default_rng(seed)
    X = rng.standard_normal((100, 20))
    return X, size * X[:, 1:6].sum(axis=1) + rng.standard_normal(100)


def moved(seed, coefficient, include=None):
    """The most that any other probability moves when one coefficient grows 100 or 1,000 times."""
    (X, y), model = _modest(seed, 0.35), BayesianSubsetRegressor(include=include)
    fits = (model.fit(X, y + times * coefficient * X[:, 0]) for times in (1, 100, 1000))
    chances = np.array([fit.inclusion_probability_[1:] for fit in fits])
    return np.abs(chances - chances[0]).max()


def covered(seed, times):
    """The share of five effects with a t near 7 that their 90% intervals hold."""
    X, y = _modest(seed, 0.7)
    low, high = BayesianSubsetRegressor().fit(X, y + 0.7 * times * X[:, 0]).coef_interval()
    return np.mean((low[1:6] <= 0.7) & (high[1:6] >= 0.7))


def sets(seed):
    """Whether each credible set holds a true column, and its size, among 10 blocks of 5."""
    rng = np.random.default_rng(seed)
    X = np.repeat(rng.standard_normal((200, 10)), 5, axis=1) + 0.15 * rng.standard_normal((200, 50))
    true = 5 * np.arange(3) + rng.integers(5, size=3)
    model = BayesianSubsetRegressor().fit(X, X[:, true] @ [0.5, -1, 2] + rng.standard_normal(200))
    return [(np.isin(each, true).any(), len(each)) for each in model.credible_sets_]


def main():
    rows = []
    for name, given in [("t of 3.5", (0.35,)), ("t of 10", (1,)), ("t of 10, included", (1, [0]))]:
        moves = [moved(seed, *given) for seed in range(100, 140)]
        title = f"largest move of a probability when one {name} grows 100 or 1,000 times"
        rows.append([title, f"{np.median(moves):.2f} at the median, {max(moves):.2f} at worst"])
    shares = [
        np.mean([covered(seed, times) for seed in range(100, 200)]) for times in (1, 100, 1000)
    ]
    rows.append(
        [
            "90% intervals that cover, beside 1, 100 and 1,000 times the effect",
            ", ".join(f"{share:.0%}" for share in shares),
        ]
    )
    holds, sizes = np.transpose([each for seed in range(100, 200) for each in sets(seed)])
    rows.append(
        [
            "95% sets that hold a true column",
            f"{holds.mean():.0%} of {len(holds)}, of mean size {sizes.mean():.1f}",
        ]
    )
    print_table(["on simulated tables", "found"], rows)
