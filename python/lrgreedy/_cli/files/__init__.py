"""Arrays and tables in files, for the command line."""

from . import bart
from .output import Output
from .reading import files_of, read_array, read_named_columns, read_pair

__all__ = ["Output", "bart", "files_of", "read_array", "read_named_columns", "read_pair"]
