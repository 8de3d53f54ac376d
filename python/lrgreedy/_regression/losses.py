"""The losses of numbers, by name."""

from .huber import Huber
from .likelihoods import Poisson
from .loss import Loss, Squared

LOSSES: dict[str, Loss] = {"squared": Squared(), "huber": Huber(), "poisson": Poisson()}
