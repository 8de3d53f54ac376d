"""Things that users store."""

import contextlib
import functools
import io
import warnings

import numpy as np
import pandas as pd
from scipy import sparse

import lrgreedy
from lrgreedy._cli import commands
from lrgreedy.sklearn import (
    BayesianSubsetRegressor,
    GreedyClassifier,
    GreedyClassifierCV,
    GreedyCoder,
    GreedyRegressor,
    GreedyRegressorCV,
)
from release.uses import FRAME, TABLE, M, Products, Y, wave

STEPS = np.repeat([1.0, 4.0], 10)
OUTPUTS = ["x.npy", "x.mat", "x.csv", "x.cfl"]
GROUPS = np.arange(20) // 2
REPORTS = {
    "solve": "solve M.npy y.npy -k 3",
    "solve_proved": "solve M.npy y.npy -k 2 --method best_subset --certify",
    "solve_constrained": "solve M.npy y.npy -k 3 --nonneg --exclude 3",
    "fit": "fit table.csv --target y -k 3",
    "fit_validated": "fit table.csv --target y --method iolsr",
    "fit_proved": "fit table.csv --target y -k 2 --method best_subset --certify",
    "fit_factors": "fit table.csv --target y -k 2 --group-factors --include kind",
    "fit_ridge": "fit table.csv --target y --ridge auto --one-standard-error --method fols",
    "fit_runners_up": "fit table.csv --target y -k 2 --best 3",
    "fit_averaged": "fit table.csv --target y --bayes",
    "solve_priced": "solve M.npy y.npy --penalty 0.1 --init relaxed",
    "solve_total": "solve M.npy y.npy -k 3 --total 2.5",
    "fit_classes": "fit rows.csv --target side -k 2 --ridge 0.1",
    "fit_counts": "fit rows.csv --target count -k 2 --loss poisson --exclude side",
    "fit_huber": "fit rows.csv --target level -k 2 --loss huber --weights count",
    "fit_predicted": "fit rows.csv --target level -k 2 --predict rows.csv -o predicted.csv",
    "segment": "segment days.csv --column level --time day",
    "segment_channels": "segment days.csv --column level --column ramp --shape line",
}
DAYS = pd.date_range("2021-03-01", periods=60)
SERIES = pd.DataFrame(
    {
        "level": np.repeat([0.0, 6.0, 2.0], 20) + wave(60) / 3,
        "ramp": np.abs(np.arange(60) - 20) / 4 + wave(120)[60:] / 5,
    }
)
LEVEL = 2 * TABLE["u"] + 3 * (TABLE["kind"] == "oak") + wave(120)[60:] / 4
SIDE, COUNT = np.where(LEVEL + wave(60) > 1, "up", "down"), np.round(np.exp(LEVEL / 3)) + 1


def objects():
    image = lrgreedy.datasets.shepp_logan(16)
    sampling = lrgreedy.FourierSampling(lrgreedy.datasets.radial_mask(16, 9), real=True)
    differences = lrgreedy.FiniteDifference((16, 16))
    kspace = np.fft.fft2(image, norm="ortho") * sampling.mask
    steps, public = [], {name for name in lrgreedy.__all__ if name.islower()} - {"datasets"}
    return {
        "result": lrgreedy.iolsr(M, Y[:, 0], 3, callback=steps.append),
        "step": steps[-1],
        "batch": lrgreedy.fols(M.astype("f"), Y.astype("f"), 3),
        "joint": lrgreedy.olsr(M, Y * 1j, 3, joint=True),
        "path": lrgreedy.path(M, Y[:, 0], 4, include=[3]),
        "analysis": lrgreedy.galsr(M, M @ STEPS, lrgreedy.FiniteDifference(20), k=2),
        "picture": lrgreedy.reconstruct(
            np.stack([kspace, 1j * kspace]), method="tv", coil_axis=0, centered=False
        ),
        "dense": lrgreedy.Dictionary(M),
        "sparse": lrgreedy.Dictionary(sparse.csr_array(M)),
        "sampled": lrgreedy.Dictionary(lrgreedy.FourierSampling(np.arange(20) % 5 < 3)),
        "adjoint": sampling.H,
        "bank": lrgreedy.FilterBank(20, [[1, -2, 1]]),
        "dense model": lrgreedy.AnalysisModel(M, lrgreedy.FiniteDifference(20)),
        "fourier model": lrgreedy.AnalysisModel(sampling, differences),
        "regressor": GreedyRegressor(3).fit(FRAME, Y[:, 0] + 5),
        "validated": GreedyRegressorCV(4, cv=3).fit(FRAME, Y),
        "informed": GreedyRegressorCV(criterion="bic").fit(FRAME, Y[:, 1]),
        "coder": GreedyCoder(transform_n_nonzero_coefs=2).fit(FRAME),
        "proved": lrgreedy.best_subset(M, Y[:, 0], 2, certify=True),
        "proved batch": lrgreedy.best_subset(M, Y, 2, certify=True),
        "proved path": lrgreedy.path(M, Y[:, 0], 3, method="best_subset", certify=True),
        "grouped": lrgreedy.iolsr(M, Y[:, 0], 2, groups=GROUPS),
        "grouped batch": lrgreedy.fols(M, Y, 2, groups=GROUPS.astype(str)),
        "positive": lrgreedy.iolsr(M, Y[:, 0], 3, nonneg=True),
        "from gram": lrgreedy.from_gram(M.T @ M, M.T @ Y[:, 0], Y[:, 0] @ Y[:, 0]),
        "selector": GreedyRegressor(2, include=["f1"], groups={"a": ["f3", "f4"]}).fit(FRAME, Y),
        "positive selector": GreedyRegressorCV(3, cv=3, exclude=[3], positive=True).fit(
            FRAME, Y[:, 0]
        ),
        "solver": functools.partial(lrgreedy.fols, M, k=3),
        "functions": [f for f in vars(lrgreedy).values() if getattr(f, "__name__", "") in public],
        "move": lrgreedy.fols(M, Y[:, 0], 1).history[0],
        "shrunk": lrgreedy.best_subset(M, Y[:, 0], 2, ridge=0.1, certify=True),
        "shrunk batch": lrgreedy.iolsr(M, Y, 2, ridge=0.1),
        "posterior": lrgreedy.posterior(M, Y[:, 0]),
        "posteriors": lrgreedy.posterior(M.astype("f"), Y.astype("f"), ridge=0.01),
        "pieces": lrgreedy.best_cosupport(None, STEPS, lrgreedy.FiniteDifference(20), k=2),
        "foreign": lrgreedy.Dictionary(Products(M)),
        "sampling": lrgreedy.FourierSampling(sampling.mask, centered=True),
        "bends": lrgreedy.FiniteDifference((5, 6), order=2, wrap=False),
        "ridge regressor": GreedyRegressorCV(3, ridge="auto", cv=3).fit(FRAME, Y[:, 0]),
        "averaged": BayesianSubsetRegressor().fit(FRAME, Y[:, 0]),
        "fractions": lrgreedy.best_subset(M, Y[:, 0], 3, total=1, nonneg=True),
        "priced": lrgreedy.iolsr(M, Y, penalty=0.1),
        **fits_off_the_grid(),
        **segmentations(),
        **estimators_of_tables(),
        **models(),
        **complaints(),
    }


def fits_off_the_grid():
    t, noise = np.arange(80.0), wave(80) / 50
    peaks = 1 + 3 / (1 + ((t - 22.3) / 3) ** 2) + 2 / (1 + ((t - 50) / 5) ** 2)
    decays = np.exp(-t / 30) + 2 * np.exp(-t / 4)
    return {
        "tones": lrgreedy.fit_tones(np.cos(0.6 * t) + np.sin(1.7 * t) / 2 + noise, 2),
        "damped": lrgreedy.fit_tones(np.exp((0.6j - 0.02) * t) + noise, 1, t=t + 5, damped=True),
        "peaks": lrgreedy.fit_peaks(peaks + noise, 2, t=400 + t, shape="lorentzian", baseline=1),
        "decays": lrgreedy.fit_atoms(
            lambda rate: np.exp(-rate * t), np.geomspace(0.01, 1, 9), decays + noise, 2
        ),
    }


def segmentations():
    wild = SERIES["level"].mask(SERIES.index == 7, 40).mask(SERIES.index == 30)
    return {
        "steps": lrgreedy.segment(wild.to_numpy(), weights=2 + wave(60)),
        "dated steps": lrgreedy.segment(wild.to_numpy(), t=DAYS.to_numpy()),
        "channels": lrgreedy.segment(SERIES, shape="line"),
        "bend": lrgreedy.segment(SERIES["ramp"], 1, shape="bend"),
    }


def estimators_of_tables():
    summed_up = GreedyRegressor(2).fit(TABLE, LEVEL)
    summed_up.summary(5)
    return {
        "factors": summed_up,
        "averaged factors": BayesianSubsetRegressor().fit(TABLE, LEVEL),
        "huber": GreedyRegressor(2, loss="huber").fit(TABLE, LEVEL),
        "poisson": GreedyRegressorCV(loss="poisson", cv=3).fit(TABLE, COUNT),
        "classifier": GreedyClassifier(2, ridge=0.1).fit(TABLE, SIDE),
        "three classes": GreedyClassifierCV(cv=3).fit(TABLE, np.digitize(LEVEL, [0, 2])),
    }


def models():
    """One for each kind of set-up, by the word in its repr."""
    grid, series = lrgreedy.FiniteDifference((20, 20)), lrgreedy.FiniteDifference(400, wrap=False)
    blur = lrgreedy.FilterBank((20, 20), [[[4, 1], [1, 0.5]]])
    rows = wave(4000).reshape(10, 400)
    samples = lrgreedy.FourierSampling(np.arange(40) % 5 < 2, real=True)
    pairs = {
        "dense, real": (samples, lrgreedy.FiniteDifference(40, wrap=False)),
        "filters": (blur, grid),
        "sparse": (sparse.eye_array(400, format="csr")[::3].multiply(1 + wave(400) / 2), series),
        "sparse, identity": (None, lrgreedy.FiniteDifference((20, 20), wrap=False)),
        "low rank": (rows, grid),
        "low rank, foreign": (Products(rows), series),
    }
    found = {f"{kind} model": lrgreedy.AnalysisModel(*pair) for kind, pair in pairs.items()}
    assert all(repr(found[f"{kind} model"]).endswith(f"{kind.split(',')[0]})") for kind in pairs)
    return found


def complaints():
    """Errors and warnings of classes of our own, as a pool of processes would send them."""
    image = np.fft.fftshift(np.fft.fft2(lrgreedy.datasets.shepp_logan(32)))
    peak = np.exp(-np.abs(np.arange(32) - 16))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        GreedyRegressorCV(1, criterion="aic").fit(FRAME, Y[:, 0])
        lrgreedy.posterior(wave(20_000).reshape(50, 400), wave(50), time_limit=0)
        lrgreedy.reconstruct(np.stack([image] * 6), method="zero-filled")
        frames = (
            np.arange(1, 13).reshape(2, 6, 1, 1) ** 0.1 * (image + 1e-3) * np.outer(*[peak] * 2)
        )
        lrgreedy.reconstruct(frames, method="zero-filled", coil_axis=0)
    found = {type(each.message).__name__: each.message for each in caught}
    try:
        lrgreedy.AnalysisModel(*[Products(np.broadcast_to(1.0, (10**6, 10**6)))] * 2)
    except MemoryError as error:
        found["NotEnoughMemory"] = error.with_traceback(None)  # Dask would pickle that too
    assert len(found) == 5, found
    return found


def write_inputs(folder):
    np.save(folder / "M.npy", M)
    np.save(folder / "y.npy", Y)
    table = FRAME.iloc[:, 2:9].assign(kind=list("abc") * 4, y=M[:, [3, 8]] @ [2, -1] + M[:, 0] / 9)
    table.to_csv(folder / "table.csv", index=False)
    TABLE.assign(level=LEVEL, side=SIDE, count=COUNT).to_csv(folder / "rows.csv", index=False)
    SERIES.assign(day=DAYS).to_csv(folder / "days.csv", index=False)


def run_command(folder):
    """Writes OUTPUTS into the folder, and the JSON of each of REPORTS."""
    write_inputs(folder)

    def run(line):
        words = [str(folder / word) if word[-4:-3] == "." else word for word in line.split()]
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            assert not commands.run([*words, "--json"])
        return printed.getvalue()

    for name in OUTPUTS:
        run(f"{REPORTS['solve']} -o {name}")
    for name, line in REPORTS.items():
        (folder / f"{name}.json").write_text(run(line))
    for name in ("M.npy", "y.npy", "table.csv", "rows.csv", "days.csv"):
        (folder / name).unlink()
