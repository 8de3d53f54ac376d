"""The losses of numbers, by name."""

from typing import Literal, TypeAlias

from .huber import Huber
from .likelihoods import Poisson
from .loss import Loss, Squared

LossName: TypeAlias = Literal["squared", "huber", "poisson"]
LOSSES: dict[str, Loss] = {"squared": Squared(), "huber": Huber(), "poisson": Poisson()}
