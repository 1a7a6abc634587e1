"""Spell a command so that the user can paste it into the shell that started srifcheck."""

import functools
import re
import shlex
import sys
from collections.abc import Callable, Sequence

import psutil

Spelling = Callable[[Sequence[str]], str]

# On Windows these need no quotes. PowerShell cuts a word such as -a.b in two, so an option must be simple.
_BARE = re.compile(r"--?\w[\w-]*|[\w./\\][\w./\\:+-]*", re.ASCII)
# PowerShell takes typographic quotes for plain ones.
_SINGLE_QUOTE = re.compile("['\u2018-\u201b]")
_SPECIAL_IN_DOUBLE_QUOTES = re.compile('[$`"\u201c-\u201e]')


def command_line(words: Sequence[str]) -> str:
    """The text that runs a command in the user's shell: a POSIX one, cmd.exe or PowerShell.

    Args:
        words: The program and its arguments, each as the program is to receive it.
    """
    return _users_spelling(sys.platform)(words)


def for_cmd(words: Sequence[str]) -> str:
    """For the prompt of cmd.exe, which has no way to put a line break in a word."""
    return " ".join(word if _BARE.fullmatch(word) else _quoted_for_cmd(word) for word in words)


def for_powershell(words: Sequence[str]) -> str:
    """For PowerShell 7.3 and later."""
    line = " ".join(word if _BARE.fullmatch(word) else _quoted_for_powershell(word) for word in words)
    return f"& {line}" if line.startswith(("'", '"')) else line  # or it is a string, and not a command


def for_windows_powershell(words: Sequence[str]) -> str:
    """For Windows PowerShell 5, which leaves it to the user to escape a word for the program."""
    return for_powershell([_escaped_for_the_program(word) for word in words])


_POSIX_SHELLS = dict.fromkeys(("sh", "bash", "dash", "ksh", "zsh"), shlex.join)
_SHELLS: dict[str, Spelling] = {**_POSIX_SHELLS, "pwsh": for_powershell}
_WINDOWS_SHELLS: dict[str, Spelling] = {
    **{f"{name}.exe": spelling for name, spelling in _SHELLS.items()},
    "cmd.exe": for_cmd,
    "powershell.exe": for_windows_powershell,
}


@functools.cache
def _users_spelling(platform: str) -> Spelling:
    """That of the nearest shell among this process's ancestors, or else of the system's usual one."""
    on_windows = platform == "win32"
    shells = _WINDOWS_SHELLS if on_windows else _SHELLS
    try:
        for ancestor in psutil.Process().parents():
            name = ancestor.name().lower()
            if name in shells:
                return shells[name]
    except (psutil.Error, OSError):
        pass
    return for_cmd if on_windows else shlex.join


def _quoted_for_cmd(word: str) -> str:
    """cmd.exe expands %NAME% even inside quotes, so each % goes outside them, escaped.

    A quote is doubled, since cmd.exe would take one after a backslash for the end of the quotation.
    """
    if not word:
        return '""'
    pieces = []
    for piece in word.split("%"):
        escaped = re.sub(r'(\\+)(?="|\Z)', r"\1\1", piece).replace('"', '""')
        pieces.append(f'"{escaped}"' if piece else "")
    return "^%".join(pieces)


def _quoted_for_powershell(word: str) -> str:
    """In double quotes where they will do, so that the usual command suits cmd.exe as well."""
    if _SPECIAL_IN_DOUBLE_QUOTES.search(word):
        return "'" + _SINGLE_QUOTE.sub(r"\g<0>\g<0>", word) + "'"
    return f'"{word}"'


def _escaped_for_the_program(word: str) -> str:
    """Windows PowerShell drops an empty word, and puts quotes round one with a space, escaping nothing."""
    if not word:
        return '""'
    escaped = re.sub(r'(\\*)"', r'\1\1\\"', word)
    if re.search(r"\s", word):
        return re.sub(r"(\\+)\Z", r"\1\1", escaped)
    return escaped
