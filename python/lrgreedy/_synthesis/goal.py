"""The options of a synthesis call once checked, and the combinations that are refused."""

from __future__ import annotations

import math
import numbers
import sys
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .. import _core
from .._common import arguments
from .._common.deadline import Deadline
from .._common.errors import ArgumentError
from .._common.goal import Goal
from .._common.types import Array
from .groups import Grouping
from .options import SIZE_ONLY, Costs, Options

_MOST_RIDGE = 1e12


@dataclass(frozen=True)
class SynthesisGoal(Goal):
    """With a grouping, k and the lists count groups."""

    nonneg: bool = False
    grouping: Grouping | None = None
    certify: bool = False
    deadline: Deadline = field(default_factory=Deadline)
    own_include: Array | None = None  # masks with a column for each signal
    own_exclude: Array | None = None
    ridge: float = 0.0
    proof_work: float = math.inf
    penalty: float = 0.0
    total: float | None = None
    relaxed: bool = False
    surcharges: Array | None = None  # what each atom costs on top of the penalty
    costs: Costs | None = None

    @property
    def has_masks(self) -> bool:
        return self.own_include is not None or self.own_exclude is not None

    def one_of(self, count: int) -> SynthesisGoal:
        """With a fair share of the time, for the first of so many runs."""
        return replace(self, deadline=self.deadline.share(count))

    def options(self, **more: Any) -> _core.Options:
        more["groups"] = [] if self.grouping is None else self.grouping.of_columns.tolist()
        more |= {"penalty": self.penalty, "total": self.total, "relaxed": self.relaxed}
        more |= {"seconds": self.deadline.seconds}
        if self.surcharges is not None:
            more["surcharges"] = self.surcharges.tolist()
        elif self.costs is not None:
            more["surcharges"] = (self.costs.of_atoms / self.costs.rows).tolist()
            more["relative_surcharges"] = True
        return super().options(nonneg=self.nonneg, ridge=self.ridge, **more)

    def excluded_columns(self) -> Array:
        """Those that no signal may use."""
        mask = self.own_exclude
        own: list[int] = [] if mask is None else np.flatnonzero(mask.all(axis=1)).tolist()
        if self.grouping is None:
            return np.array([*self.exclude, *own], np.intp)
        return self.grouping.columns(np.array([*self.exclude, *self.grouping.numbers(own)], int))

    def most_atoms(self, shape: tuple[int, int]) -> int:
        """That can be independent. With a ridge all are, and a total is one more equation."""
        return shape[1] if self.ridge else min(shape[0] + (self.total is not None), shape[1])

    def least_size(self) -> int:
        """That every signal allows."""
        if self.own_include is None:
            return self.start_size
        return max(self.of_signal(c).start_size for c in range(self.own_include.shape[1]))

    def of_signal(self, column: int) -> SynthesisGoal:
        if not self.has_masks:
            return self
        lists = []
        for shared, mask in ((self.include, self.own_include), (self.exclude, self.own_exclude)):
            own = [] if mask is None else np.flatnonzero(mask[:, column]).tolist()
            lists.append((*shared, *(self.grouping.numbers(own) if self.grouping else own)))
        init = tuple(atom for atom in self.init if atom not in lists[0])
        return replace(
            self, include=lists[0], exclude=lists[1], init=init, own_include=None, own_exclude=None
        )


def checked_goal(
    options: Options, atoms: int, signals: int = 1, *, joint: bool = False
) -> SynthesisGoal:
    method, k = options.method, options.k
    if not options.has_size and method in SIZE_ONLY:
        raise TypeError(f"{method} needs k, the size of the support, or a penalty; got None")
    if not options.has_size and options.eps is None and options.rtol is None:
        raise ValueError(
            f"{method} needs a stopping rule: give at least one of k, eps and rtol, or a penalty"
        )
    grouping = None if options.groups is None else Grouping.checked(options.groups, atoms)
    included, own_include = _list_or_mask("include", options.include, atoms, signals, joint)
    excluded, own_exclude = _list_or_mask("exclude", options.exclude, atoms, signals, joint)
    relaxed = _is_relaxed(options)
    initial = arguments.indices("init", None if relaxed else options.init, atoms)
    if grouping is not None:
        included, excluded, initial = map(grouping.numbers, (included, excluded, initial))
    effort = arguments.tolerance("effort", options.effort)
    penalty, surcharges = _prices(options.penalty, atoms, grouping)
    goal = SynthesisGoal(
        method,
        None if k is None else arguments.count("k", k),
        arguments.tolerance("eps", options.eps),
        arguments.tolerance("rtol", options.rtol),
        tuple(included),
        tuple(excluded),
        tuple(atom for atom in initial if atom not in included),
        1 if effort is None else effort,
        arguments.flag("nonneg", options.nonneg),
        grouping,
        arguments.flag("certify", options.certify),
        Deadline.after(options.time_limit),
        own_include,
        own_exclude,
        checked_ridge(options.ridge),
        options.proof_work,
        penalty,
        _checked_total(options.total),
        relaxed,
        surcharges,
        options.costs,
    )
    _require_supported(goal, joint and signals > 1, options.callback is not None)
    _require_reachable(goal)
    _require_consistent(goal, "")
    for column in _suspects(goal, atoms, signals):
        _require_consistent(goal.of_signal(column), f" (column {column} of y)")
    return goal


def checked_ridge(value: object) -> float:
    ridge = arguments.amount("ridge", value)
    if ridge > _MOST_RIDGE:
        raise ValueError(
            f"ridge must be at most {_MOST_RIDGE:g}, got {ridge:g}; it is relative to the squared "
            "norm of each column, so 1 already halves a coefficient"
        )
    return ridge


def _prices(value: object, atoms: int, grouping: Grouping | None) -> tuple[float, Array | None]:
    """The least price, and what each atom costs beyond it. A group costs the sum of its columns."""
    if not arguments.is_listed(value):
        return 0.0 if value is None else arguments.amount("penalty", value), None
    prices = arguments.amounts("penalty", value, atoms, len(grouping.labels) if grouping else None)
    if grouping is not None and len(prices) == atoms:
        prices = np.minimum(np.bincount(grouping.of_columns, prices), np.finfo(float).max)
    least = float(prices.min())
    if least == prices.max():
        return least, None
    return max(least, sys.float_info.min), prices - least  # for the core, 0 is no penalty at all


def _is_relaxed(options: Options) -> bool:
    if not isinstance(options.init, str):
        return False
    arguments.choice("init", options.init, ("relaxed",))
    if options.method not in {"olsr", "iolsr"}:
        raise ValueError(f'init="relaxed" is for olsr and iolsr, not for {options.method}')
    return True


def _checked_total(value: object) -> float | None:
    if value is None:
        return None
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"total must be one real number, got {value!r}")
    if not math.isfinite(value):
        raise ValueError(f"total must be finite, got {value}")
    return float(value)


def _require_reachable(goal: SynthesisGoal) -> None:
    if not goal.total:
        return
    if goal.k == 0:
        raise ArgumentError(f"`total`={goal.total:g} needs an atom, but `k`=0")
    has_free_sign = goal.include or (goal.own_include is not None and goal.own_include.any(0).all())
    if goal.nonneg and goal.total < 0 and not has_free_sign:
        raise ArgumentError(f"`nonneg` rules out a negative `total`, got {goal.total:g}")


def _list_or_mask(
    name: str, value: Any, atoms: int, signals: int, joint: bool
) -> tuple[list[int], Array | None]:
    is_nested = isinstance(value, list | tuple) and all(
        isinstance(row, list | tuple | np.ndarray) for row in value
    )
    if not (getattr(value, "ndim", 0) == 2 or (is_nested and value and np.ndim(value[0]) == 1)):
        return arguments.indices(name, value, atoms), None
    wanted = (
        f"{name} must be a list of integer indices, or a boolean array of shape {atoms, signals}"
    )
    if len({len(row) for row in value} if is_nested else ()) > 1:
        raise TypeError(f"{wanted}, got lists of unequal length")
    mask = np.asarray(value)
    if mask.dtype != bool:
        raise TypeError(f"{wanted}, got a 2-D array of {mask.dtype}")
    if mask.shape not in {(atoms, signals), (atoms, 1)}:
        raise ValueError(f"{wanted}, with a column for each signal; got {mask.shape}")
    if (mask == mask[:, :1]).all():
        return np.flatnonzero(mask[:, :1]).tolist(), None
    if joint:
        raise ValueError(f"with joint=True all signals need the same {name}")
    return [], mask


def _require_supported(goal: SynthesisGoal, joint: bool, is_watched: bool) -> None:
    given = {
        "nonneg": goal.nonneg,
        "certify": goal.certify,
        "groups": goal.grouping is not None,
        "joint": joint,
        "penalty": goal.penalty > 0 or goal.k is None,
        "prior": goal.costs is not None,
        "total": goal.total is not None,
        "init": goal.relaxed,
        "callback": is_watched,
    }
    for option, others in {
        "nonneg": ("groups", "joint"),
        "certify": ("nonneg", "groups", "joint", "penalty", "prior", "total"),
        "total": ("groups", "joint", "callback"),
        "init": ("groups", "joint"),
    }.items():
        for other in others:
            if given[option] and given[other]:
                which = '="relaxed"' * (option == "init")
                raise ArgumentError(f"`{option}`{which} cannot be combined with `{other}`")


def _suspects(goal: SynthesisGoal, atoms: int, signals: int) -> list[int]:
    """The signals whose own lists may clash, found without a loop over all of them."""
    if not goal.has_masks:
        return []
    if goal.grouping is not None:
        return list(range(signals))
    held, barred = np.zeros((2, atoms, 1), bool)
    held[[*goal.include, *goal.init]], barred[list(goal.exclude)] = True, True
    held = held if goal.own_include is None else held | goal.own_include
    barred = barred if goal.own_exclude is None else barred | goal.own_exclude
    too_long = held.sum(axis=0) > (atoms if goal.k is None else goal.k)
    return [int(column) for column in np.flatnonzero((held & barred).any(axis=0) | too_long)]


def _require_consistent(goal: SynthesisGoal, where: str) -> None:
    grouping = goal.grouping
    for name, listed in (("include", goal.include), ("init", goal.init)):
        if both := set(listed) & set(goal.exclude):
            what = f"group {grouping.labels[min(both)]}" if grouping else f"index {min(both)}"
            raise ValueError(f"{name} and exclude overlap: both have {what}{where}")
    if goal.k is not None and goal.start_size > goal.k:
        included = len(goal.include)
        name = "include" if included > goal.k else "init with include" if included else "init"
        count = f"{goal.start_size} {'groups' if grouping else 'indices'}"
        raise ArgumentError(f"{name} is longer than `k`: {count}, but `k`={goal.k}{where}")
