"""Find the built-in implementations by their file names, without importing them."""

import pkgutil
from pathlib import Path

DEFAULT = ("numpy", "appendix-b")
_GROUPS = ("textbook", "peers")


def builtin_modules() -> dict[str, str]:
    """Each built-in's name and module: the packages here, and the public modules of each group."""
    here = Path(__file__).parent
    found = [
        info.name for info in pkgutil.iter_modules([str(here)]) if info.ispkg and info.name not in _GROUPS
    ]
    for group in _GROUPS:
        modules = pkgutil.iter_modules([str(here / group)])
        found += [f"{group}.{info.name}" for info in modules if not info.name.startswith("_")]
    return {path.split(".")[-1].replace("_", "-"): f"{__package__}.{path}" for path in found}
