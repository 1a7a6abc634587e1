"""Text files and the numbers in them, however an editor or a compiler spelt them."""

import json
import math
import os
import re
from decimal import Decimal
from typing import BinaryIO

from ..support.errors import InputError
from ..support.limits import MAX_TEXT_BYTES, check_size

_FORTRAN = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+))[dq]([+-]?\d+)|([+-]?(?:\d+\.\d*|\.\d+))([+-]\d{3})")
_NAN = re.compile(r"[+-]?(na|[qs]?nan[qs]?(\(\w*\))?|1\.#(qnan|snan|ind)0*(e\+0+)?)")
_INFINITY = re.compile(r"([+-]?)1\.#inf0*(e\+0+)?")


def decoded(file: BinaryIO) -> str:
    """The text of a file in UTF-8, UTF-16 or UTF-32, with every line ending as ``\\n``."""
    check_text_size(os.fstat(file.fileno()).st_size)
    data = file.read()
    try:
        text = data.decode(json.detect_encoding(data))
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"line {line}: not {error.encoding.upper()} text; if this is a text file, save it as UTF-8"
        ) from None
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(f"line {line}: has a NUL character, so the file is damaged or is not text")
    text = text.lstrip("\ufeff").removesuffix("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    if not text or text.isspace():
        raise InputError("the file is empty")
    return text


def check_text_size(size: int) -> None:
    """Refuse a text file of `size` bytes if that is beyond the limit."""
    check_size("the size in bytes, as text (.npz holds more),", size, MAX_TEXT_BYTES)


def exact_number(word: str) -> int | Decimal | float | None:
    """As `number`, but a plain decimal keeps every digit. Times need that, or two close ones would merge."""
    if re.fullmatch(r"[+-]?\d{1,40}", word, re.ASCII):
        return int(word)
    if re.fullmatch(r"[+-]?\d*\.\d+([eE][+-]?\d{1,3})?", word, re.ASCII):
        return Decimal(word)
    return number(word)


def number(word: str) -> float | None:
    """The value of a number as C or Fortran prints it, or ``None`` if `word` is not one."""
    if "_" in word or not word.isascii():
        return None
    try:
        return float(word)
    except ValueError:
        word = word.lower()
    if match := _FORTRAN.fullmatch(word):
        return float("e".join(filter(None, match.groups())))
    if match := _INFINITY.fullmatch(word):
        return float(match[1] + "inf")
    if _NAN.fullmatch(word):
        return math.nan
    try:
        return float.fromhex(word) if "0x" in word else None
    except (ValueError, OverflowError):
        return None
