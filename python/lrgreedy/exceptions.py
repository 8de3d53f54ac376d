"""The classes of the library's warnings, for use with Python's filters.

Each warning is also a `RuntimeWarning` or a `UserWarning`.

Examples
--------
>>> import warnings, lrgreedy
>>> with warnings.catch_warnings():
...     warnings.simplefilter("ignore", lrgreedy.exceptions.LimitWarning)
...     lrgreedy.fols([[1], [0]], [1, 1], eps=0).stop_reason
'rank'
"""

__all__ = ["ArgumentWarning", "LimitWarning", "LrgreedyWarning", "ModelWarning"]


class LrgreedyWarning(Warning):
    """The base of every warning that the library gives."""


class LimitWarning(LrgreedyWarning):
    """The time, the effort, the memory, the precision or the atoms ran out before the goal."""


class ModelWarning(LrgreedyWarning):
    """The model does not suit the data, so the answer may mislead."""


class ArgumentWarning(LrgreedyWarning):
    """An argument or a file looks unlike what it was taken for."""
