"""What the loops are compiled for: the width of the processor's vectors, and whether bounds are checked."""

from typing import Any

from numba.core import config
from numba.core.codegen import get_host_cpu_features

_config: Any = config
_FEATURES = get_host_cpu_features() if _config.CPU_FEATURES is None else _config.CPU_FEATURES

LANES = 8 if "+avx512f" in _FEATURES.split(",") else 4
"""The entries of one vector register. A product keeps eight sums of this width, which must not spill."""

CHECKED = bool(_config.BOUNDSCHECK)
"""The tests set numba's own ``NUMBA_BOUNDSCHECK=1``, and the lanes then check their bounds too."""
