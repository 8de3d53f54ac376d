"""Things that users store, and the numbers that each of them gives."""

import functools
import subprocess
import sys

import numpy as np
import pandas as pd
from scipy import sparse

import lrgreedy
from lrgreedy.sklearn import GreedyCoder, GreedyRegressor, GreedyRegressorCV

M = np.cos(np.outer(np.arange(1, 13), np.arange(1, 21)) ** 1.5)
Y = M[:, [3, 8, 15]] @ [[2, 1], [-1, 3], [1.5, -2]] + 0.01 * np.sin(np.arange(24)).reshape(12, 2)
FRAME = pd.DataFrame(M).add_prefix("f")
STEPS = np.repeat([1.0, 4.0], 10)
OUTPUTS = ["x.npy", "x.mat", "x.csv", "x.cfl"]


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
            return found | {"predicted": stored.predict(FRAME + 0.1), "repr": repr(stored)}
        case functools.partial():
            return {"x": stored(Y).x}
        case list():
            return {"public": [f is getattr(lrgreedy, f.__name__) for f in stored]}
        case _:
            return {"product": stored @ np.cos(np.arange(stored.shape[1]) ** 2)}


def run_command(folder):
    """Writes OUTPUTS and solve.json into the folder."""
    np.save(folder / "M.npy", M)
    np.save(folder / "y.npy", Y)
    command = [sys.executable, "-m", "lrgreedy", "solve", "M.npy", "y.npy", "-k", "3", "--json"]
    for name in OUTPUTS:
        printed = subprocess.check_output([*command, "-o", name], cwd=folder)
    (folder / "solve.json").write_bytes(printed)
    (folder / "M.npy").unlink()
    (folder / "y.npy").unlink()
