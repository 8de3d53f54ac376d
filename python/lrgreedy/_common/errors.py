"""Errors and warnings that other code tells apart by their class, never by their text."""

from __future__ import annotations

import re
import sys
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from .. import exceptions


class NamesArguments(Exception):
    """Its message marks the arguments that it names, as in "give `k`".

    An estimator or the command can then show its own words for them.
    """

    def __init__(self, marked: str) -> None:
        self.marked = marked
        super().__init__(self.worded({}))

    def worded(self, words: Mapping[str, str]) -> str:
        return re.sub(r"`([\w=]+)`", lambda name: words.get(name[1], name[1]), self.marked)


class ArgumentError(NamesArguments, ValueError):
    pass


class ArgumentTypeError(NamesArguments, TypeError):
    pass


# The public classes say the cause. Those that are raised add the built-in class, since a filter
# that makes an error of every RuntimeWarning must not meet the ones that are only advice.


class ArgumentWarning(NamesArguments, exceptions.ArgumentWarning, RuntimeWarning):
    pass


class LimitWarning(NamesArguments, exceptions.LimitWarning, RuntimeWarning):
    pass


class ModelWarning(NamesArguments, exceptions.ModelWarning, RuntimeWarning):
    pass


class ArgumentAdvice(exceptions.ArgumentWarning, UserWarning):
    pass


class ModelAdvice(NamesArguments, exceptions.ModelWarning, UserWarning):
    pass


class LacksPrecision(ArithmeticError):
    """The normal equations are singular, or too nearly so."""


class Undetermined(ValueError):
    """Some x has both M x = 0 and Omega x = 0."""

    @staticmethod
    def with_detail(detail: str = "") -> Undetermined:
        return Undetermined(
            f"M and Omega have a common null space{detail}, so x is not determined: some x has "
            "M x = 0 and Omega x = 0"
        )


@contextmanager
def known_as(**words: str) -> Iterator[None]:
    """The names of arguments, for the errors that are raised within."""
    try:
        yield
    except NamesArguments as error:
        error.args = (error.worded(words),)
        raise


def warn(warning: exceptions.LrgreedyWarning) -> None:
    """At the line that called the package."""
    frame: Any = sys._getframe()
    level = 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("lrgreedy."):
        frame, level = frame.f_back, level + 1
    warnings.warn(warning, stacklevel=level)
