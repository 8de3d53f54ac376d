"""Things that users store, and the numbers that each of them gives."""

import contextlib
import functools
import io

import numpy as np
import pandas as pd
from scipy import sparse

import lrgreedy
from lrgreedy._cli import commands
from lrgreedy.sklearn import GreedyCoder, GreedyRegressor, GreedyRegressorCV

M = np.cos(np.outer(np.arange(1, 13), np.arange(1, 21)) ** 1.5)
Y = M[:, [3, 8, 15]] @ [[2, 1], [-1, 3], [1.5, -2]] + 0.01 * np.sin(np.arange(24)).reshape(12, 2)
FRAME = pd.DataFrame(M).add_prefix("f")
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
}


def objects():
    image = lrgreedy.datasets.shepp_logan(16)
    sampling = lrgreedy.FourierSampling(lrgreedy.datasets.radial_mask(16, 9), real=True)
    differences = lrgreedy.FiniteDifference((16, 16))
    kspace = np.fft.fft2(image, norm="ortho") * sampling.mask
    steps = []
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
        "functions": [lrgreedy.galsr, lrgreedy.path, lrgreedy.reconstruct, lrgreedy.build_info],
    }


def numbers(stored):
    """What a user would get out of a stored object, as a dict of arrays."""

    def fields(names):
        return {name: np.asarray(getattr(stored, name)) for name in names.split()}

    match stored:
        case lrgreedy.Result():
            moves = [f"{m.move} {m.atom} {m.rss!r}" for m in stored.history or ()]
            found = fields("x support coef rss n_added n_removed stop_reason n_atoms")
            found |= fields("certified lower_bound")
            if stored.groups is not None:
                found |= fields("groups")
            return found | {"history": np.array(moves, str)}
        case lrgreedy.Step():
            return fields("move atom rss support")
        case lrgreedy.Path():
            return fields("rss k_min") | {"x": np.array([result.x for result in stored])}
        case lrgreedy.AnalysisResult():
            return fields("x support cosupport objective misfit n_added stop_reason n_rows")
        case lrgreedy.Reconstruction():
            return fields("x method misfit coil_images")
        case lrgreedy.Dictionary():
            return fields("norms shape") | {"x": lrgreedy.fols(stored, Y[:, 0], 1).rss}
        case lrgreedy.AnalysisModel():
            y = np.cos(np.arange(stored.shape[0]) ** 2)
            fit = lrgreedy.gals(stored, y, k=0, noise_norm=0.9 * np.linalg.norm(y))
            return fields("shape n_rows") | {"objective": fit.objective}
        case GreedyCoder():
            return {"codes": stored.transform(FRAME + 0.1), "repr": repr(stored)}
        case GreedyRegressor() | GreedyRegressorCV():
            found = fields("coef_ intercept_ n_iter_ n_nonzero_coefs_")
            found |= {"selected": stored.get_feature_names_out().astype(str)}
            found |= {"kept": np.asarray(stored.transform(FRAME))}
            return found | {"predicted": stored.predict(FRAME + 0.1), "repr": repr(stored)}
        case functools.partial():
            return {"x": stored(Y).x}
        case tuple():
            return {"x": lrgreedy.fols(*stored, 3).x}
        case list():
            return {"public": [f is getattr(lrgreedy, f.__name__) for f in stored]}
        case _:
            return {"product": stored @ np.cos(np.arange(stored.shape[1]) ** 2)}


def run_command(folder):
    """Writes OUTPUTS into the folder, and the JSON of each of REPORTS."""
    np.save(folder / "M.npy", M)
    np.save(folder / "y.npy", Y)
    table = FRAME.iloc[:, 2:9].assign(kind=list("abc") * 4, y=M[:, [3, 8]] @ [2, -1] + M[:, 0] / 9)
    table.to_csv(folder / "table.csv", index=False)

    def run(line):
        words = [str(folder / word) if "." in word else word for word in line.split()]
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            assert not commands.run([*words, "--json"])
        return printed.getvalue()

    for name in OUTPUTS:
        run(f"{REPORTS['solve']} -o {name}")
    for name, line in REPORTS.items():
        (folder / f"{name}.json").write_text(run(line))
    for name in ("M.npy", "y.npy", "table.csv"):
        (folder / name).unlink()
