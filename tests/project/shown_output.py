"""Whether a command printed what the manual shows. docs/extending.md states the tolerances."""

import math
import re

NUMBER = r"-?\d+(?:\.\d+)?(?:e[-+]?\d+)?"
FIGURE = re.compile(rf"(?<![\w.+-])({NUMBER})(?![\d-]|\.\d)")
"""A number that is not part of a name, as that of ``lauchli-1e-4`` is."""
DIGITS_APART = 1.0
RATIOS_APART = 10.0
VALUES_APART = 1e-4


def is_as_shown(printed, shown):
    """An ellipsis in `shown` stands for anything. Figures, and the spaces that align them, may vary."""
    printed = printed.strip()
    passages = re.split(r"\n?…\n?", shown.strip())
    position = 0
    for index, passage in enumerate(passages):
        start = r"\A" if index == 0 else ""
        end = r"\Z" if index == len(passages) - 1 else ""
        position = _end_of(passage, printed, position, start, end)
        if position is None:
            return False
    return True


def _end_of(passage, printed, position, start, end):
    """Where the first stretch of `printed` from `position` on that agrees with `passage` ends, if any."""
    pieces = FIGURE.split(passage)
    texts = pieces[::2]
    figures = pieces[1::2]
    spaced = [re.sub(r"(\\ )+", " +", re.escape(text)) for text in texts]
    pattern = re.compile(start + rf"(?<![\d.])({NUMBER})(?!\.?\d)".join(spaced) + end)
    while found := pattern.search(printed, position):
        if all(map(_is_near, found.groups(), figures, texts, texts[1:])):
            return found.end()
        position = found.start() + 1
    return None


def _is_near(printed, shown, before, after):
    """The text `before` and `after` a figure, and its decimals, say what kind it is."""
    if re.match(r"s\b", after):
        return True  # A time.
    if re.search(r"\b(ratio|score)( of| is)? $", before):
        return float(shown) / RATIOS_APART <= float(printed) <= float(shown) * RATIOS_APART
    if re.fullmatch(r"-?\d+", shown):
        return printed == shown
    if re.fullmatch(r"-?\d+\.\d", shown):
        return round(abs(float(printed) - float(shown)), 1) <= DIGITS_APART
    return math.isclose(float(printed), float(shown), rel_tol=VALUES_APART)
