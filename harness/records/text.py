"""Users' text made safe to show, and figures with their units."""

import re

_CONTROL = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")

_LOG_COMMAND = re.compile(r"^([^\S\n]*):(?=:)|#(?=#\w*\[)", re.MULTILINE)
"""What CI services obey in a log: ``::error::`` at the start of a line, and ``##[error]`` anywhere."""


def plain(text: str) -> str:
    """`text` with some characters spelt out, so that it cannot steer a terminal or a CI job, or break XML."""
    text = _CONTROL.sub(lambda match: ascii(match[0])[1:-1], text)
    return _LOG_COMMAND.sub(lambda match: f"{match[1] or ''}\\x{ord(match[0][-1]):x}", text)


def one_line(text: str) -> str:
    """The same for a name, which must not start a line of its own either."""
    return plain(text).replace("\n", "\\n").replace("\t", "\\t")


def shortened(text: str, most: int) -> str:
    """`text`, cut to `most` characters."""
    return text if len(text) <= most else f"{text[: most - 1]}…"


def count(number: int, noun: str) -> str:
    """Such as ``1 case`` or ``2 cases``."""
    return f"{number} {noun}{'' if number == 1 else 's'}"


def duration(seconds: float) -> str:
    """Such as ``25 µs``."""
    return _in_units(seconds, {"s": 1, "ms": 1e-3, "µs": 1e-6, "ns": 1e-9})


def memory_size(count_of_bytes: int) -> str:
    """Such as ``15.3 MB``."""
    return _in_units(count_of_bytes, {"GB": 1e9, "MB": 1e6, "kB": 1e3, "B": 1})


def _in_units(value: float, units: dict[str, float]) -> str:
    """`value` to three figures, in the first unit that it reaches, or else in the last."""
    rounded = float(f"{value:.3g}")
    reached = [name for name, size in units.items() if rounded >= size]
    name = reached[0] if reached else list(units)[-1]
    return f"{rounded / units[name]:g} {name}"
