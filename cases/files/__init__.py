"""Case and result files. The suffix of a path names its format."""

from .contents import read_case, write_case
from .results import read_result, write_result

__all__ = ["read_case", "read_result", "write_case", "write_result"]
