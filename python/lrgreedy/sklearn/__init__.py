"""Estimators for scikit-learn. They need the extra ``sklearn``."""

from .._common.system import import_optional

import_optional("sklearn", "sklearn")

from ._bayes import BayesianSubsetRegressor  # noqa: E402
from ._classifier import GreedyClassifier, GreedyClassifierCV  # noqa: E402
from ._coder import GreedyCoder  # noqa: E402
from ._regressor import GreedyRegressor  # noqa: E402
from ._selection import GreedyRegressorCV  # noqa: E402

__all__ = [
    "BayesianSubsetRegressor",
    "GreedyClassifier",
    "GreedyClassifierCV",
    "GreedyCoder",
    "GreedyRegressor",
    "GreedyRegressorCV",
]
