"""Case and result files. The suffix of a path names its format."""

from .contents import read_case, read_result, write_case, write_result

__all__ = ["read_case", "read_result", "write_case", "write_result"]
