"""The software that a run used, for its reports."""

import contextlib
import platform
from importlib import metadata

import numpy as np  # noqa: F401  (loads the BLAS that is reported)
from threadpoolctl import threadpool_info

_PACKAGES = (
    *("srifcheck", "numpy", "scipy", "python-flint", "mpmath", "numba"),
    *("filterpy", "gtsam", "kalman-py", "pykalman", "statsmodels"),
)


def environment() -> dict[str, str]:
    """The platform, the BLAS with its kernel, and the version of each package that is installed."""
    found = {"platform": f"{platform.system()} {platform.machine()}", "python": platform.python_version()}
    libraries = [
        " ".join(filter(None, (library["internal_api"], library["version"], library.get("architecture"))))
        for library in threadpool_info()
        if library["user_api"] == "blas"
    ]
    found["blas"] = ", ".join(sorted(set(libraries))) or "unknown"
    for package in _PACKAGES:
        with contextlib.suppress(metadata.PackageNotFoundError):
            found[package] = metadata.version(package)
    return found
