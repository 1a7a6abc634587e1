"""Case and result files. The suffix of a path names its format."""

from .contents import read_case, read_result, write_case, write_result
from .formats import CASE_SUFFIXES, FORMATS
from .version import FORMAT_VERSION

__all__ = [
    "CASE_SUFFIXES",
    "FORMATS",
    "FORMAT_VERSION",
    "read_case",
    "read_result",
    "write_case",
    "write_result",
]
