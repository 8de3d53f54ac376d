"""Arrays in files, for the command line."""

from . import bart
from .output import Output
from .reading import read_array

__all__ = ["Output", "bart", "read_array"]
