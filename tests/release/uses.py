"""What a program gets out of a stored object. This runs on the build of every release."""

import numpy as np
import pandas as pd

import lrgreedy

M = np.cos(np.outer(np.arange(1, 13), np.arange(1, 21)) ** 1.5)
Y = M[:, [3, 8, 15]] @ [[2, 1], [-1, 3], [1.5, -2]] + 0.01 * np.sin(np.arange(24)).reshape(12, 2)
FRAME = pd.DataFrame(M).add_prefix("f")
TABLE = pd.DataFrame(
    {
        "u": np.cos(np.arange(60) ** 1.5),
        "v": np.sin(np.arange(60) ** 1.7),
        "kind": pd.Series(["elm", "ash", "oak"] * 20, dtype=object),
    }
)


class Products:
    """A user's own operator."""

    def __init__(self, matrix):
        self.matrix, self.shape, self.dtype = matrix, matrix.shape, matrix.dtype

    def matvec(self, x):
        return self.matrix @ x

    def rmatvec(self, u):
        return self.matrix.T @ u


def numbers(stored):
    """As a dict of arrays."""
    names = (kind.__name__ for kind in type(stored).__mro__)
    use = next((USES[name] for name in names if name in USES), of_operator)
    return {key: np.asarray(value) for key, value in use(stored).items() if value is not None}


def fields(stored, names, prefix=""):
    """Those that the running release has."""
    return {prefix + name: getattr(stored, name, None) for name in names.split()}


def wave(length):
    return np.cos(np.arange(length) ** 2)


def of_result(result):
    x, support = result
    moves = [f"{m.move} {m.atom} {m.rss!r}" for m in result.history or ()]
    found = fields(result, "x support coef rss objective n_added n_removed stop_reason n_atoms")
    found |= fields(result, "certified lower_bound groups")
    found |= {"unpacked x": x, "unpacked support": support, "sparse": result.to_sparse().toarray()}
    return found | {"history": np.array(moves, str)}


def of_analysis_result(result):
    x, cosupport = result
    found = fields(result, "x support cosupport objective misfit n_added stop_reason n_rows")
    return found | {"unpacked x": x, "unpacked cosupport": cosupport}


def of_dictionary(atoms):
    y = wave(atoms.shape[0])
    y = y + 1j * y**3 if atoms.dtype.kind == "c" else y  # or conjugate atoms would tie
    both = np.c_[y, y * y].astype("F" if np.iscomplexobj(y) else "f")
    found = fields(atoms, "norms shape") | {"x": lrgreedy.fols(atoms, Y[:, 0], 1).rss}
    found |= fields(lrgreedy.iolsr(atoms, y, 2), "x rss", "one ")
    return found | fields(lrgreedy.omp(atoms, both, 1), "x rss", "two ")


def of_model(model):
    y = wave(model.shape[0])
    loose = lrgreedy.gals(model, y, k=0, noise_norm=0.9 * np.linalg.norm(y))
    found = fields(model, "shape n_rows") | {"objective": loose.objective, "repr": repr(model)}
    if "Fourier" in repr(model):  # whose image is real, so that most y are out of reach
        mask = lrgreedy.datasets.radial_mask(16, 9)
        y = np.fft.fft2(wave(256).reshape(16, 16), norm="ortho")[mask]
    elif len(y) == 16:
        y = np.fft.fft(wave(40), norm="ortho")[np.arange(40) % 5 < 2]
    found |= fields(lrgreedy.gals(model, y, k=2), "x support objective", "freed ")
    single = lrgreedy.gals(model, y.astype("F" if np.iscomplexobj(y) else "f"), k=0).x
    found |= {"single": np.zeros_like(single)}
    if model.shape == (400, 400):
        found |= fields(lrgreedy.galsr(model, y.reshape(20, 20), k=1), "x", "image ")
    return found


def of_frame(frame):
    return {f"frame {name}": column.to_numpy() for name, column in frame.items()}


def of_atom_fit(fit):
    found = fields(fit, "parameters parameter_std amplitudes amplitude_std fitted baseline")
    return found | fields(fit, "rss noise_std origin") | of_frame(fit.to_frame())


def of_segmentation(found):
    names = "changes times intervals fitted outliers shape autocorrelation noise_std"
    return fields(found, names) | of_frame(found.to_frame())


def of_posterior(found):
    numbers = fields(found, "x std probability support noise_std error")
    return numbers | ({"interval": found.interval()} if getattr(found, "_draws", None) else {})


def of_table_model(model):
    found = fields(model, "coef_ intercept_ n_iter_ n_nonzero_coefs_ ridge_ criterion_ classes_")
    found |= {"terms": model.term_names_.astype(str), "repr": repr(model)}
    found |= {"predicted": model.predict(TABLE[::-1]), "used": model.get_support()}
    if hasattr(model, "predict_proba"):
        found |= {"chances": model.predict_proba(TABLE[::-1])}
    if hasattr(model, "coef_interval"):
        found |= {"interval": model.coef_interval()}
    if hasattr(model, "coef_std_") or model._evidence.errors is not None:
        found |= of_frame(model.summary())
    return found


def of_regressor(model):
    if model.n_features_in_ == TABLE.shape[1]:
        return of_table_model(model)
    found = fields(model, "coef_ intercept_ n_iter_ n_nonzero_coefs_ certified_ ridge_ criterion_")
    found |= fields(model, "coef_std_ inclusion_probability_ noise_std_ error_")
    found |= {"predicted": model.predict(FRAME + 0.1), "repr": repr(model)}
    if hasattr(model, "transform"):
        found |= {"selected": model.get_feature_names_out().astype(str)}
        found |= {"kept": np.asarray(model.transform(FRAME))}
    if hasattr(model, "coef_std_"):
        return found | {"std": model.predict(FRAME + 0.1, return_std=True)[1]}
    again = type(model)(**model.get_params()).fit(FRAME, 2 * M[:, 8] + 5)
    return found | {"refitted": again.predict(FRAME)}


def of_operator(operator):
    rows, columns = operator.shape
    found = {"product": operator @ wave(columns), "adjoint": operator.H @ wave(rows)}
    found |= {"columns": operator @ np.eye(columns, 2), "repr": repr(operator)}
    return found | fields(operator, "shape image_shape order wrap mask real centered")


USES = {
    "Result": of_result,
    "Move": lambda move: fields(move, "move atom rss"),
    "Step": lambda step: fields(step, "move atom rss support"),
    "Path": lambda path: fields(path, "rss k_min") | {"x": [result.x for result in path]},
    "Posterior": of_posterior,
    "AtomFit": of_atom_fit,
    "Segmentation": of_segmentation,
    "AnalysisResult": of_analysis_result,
    "Reconstruction": lambda image: fields(image, "x method misfit support coil_images"),
    "Dictionary": of_dictionary,
    "AnalysisModel": of_model,
    "GreedyCoder": lambda coder: {"codes": coder.transform(FRAME + 0.1), "repr": repr(coder)},
    "RegressorMixin": of_regressor,
    "ClassifierMixin": of_table_model,
    "Exception": lambda error: {"name": type(error).__name__, "message": str(error)},
    "partial": lambda solver: {"x": solver(Y).x},
    "tuple": lambda problem: {"x": lrgreedy.fols(*problem, 3).x},
    "list": lambda functions: {"public": [f is getattr(lrgreedy, f.__name__) for f in functions]},
}
