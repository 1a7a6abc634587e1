"""A printed command gives its program the same words in each shell. The Windows ones are modelled here."""

import json
import re
import shlex
import shutil
import subprocess
import sys
from types import SimpleNamespace

import pytest

from srifcheck.harness.judging.options import repeat_command
from srifcheck.harness.records import shell
from srifcheck.harness.records.result import Settings
from srifcheck.harness.running.subject import Subject

WORDS = [
    *("--exec", "./srif {case} {result}", r'"C:\Program Files\srif.exe" {case} {result}', "{case}"),
    *(r"C:\it's\a.py:run", "my cases\\", "cases\\", r"\\server\share", r"a\"b", '"', '"a & b" c', ""),
    *("general-*", "[ab]?", "~", "$HOME", "$(a)", "`a`", "%PATH%", "%PATH:a=b%", "5%%", "a\\%", "!a!"),
    *(
        "a&b|c",
        "<a>",
        "a^b",
        "(a)",
        "a;b",
        "a,b",
        "@a",
        "#a",
        "-a.b",
        "1e-4",
        "srif+rts",
        "Φ",
        "\u2019$\u201d",
    ),
]
ECHO = [sys.executable, "-c", "import json, sys; print(json.dumps(sys.argv[1:]))"]


def through_cmd(line):
    """What cmd.exe passes on. It expands a variable anywhere, and acts on its operators outside quotes."""
    assert not re.search(r"%PATH(:[^%]*)?%", line)
    passed = ""
    for quoted, escaped, other in re.findall(r'("[^"]*")|\^(.)|(.)', line):
        assert other not in set('&|<>()"')
        passed += quoted + escaped + other
    return passed


def windows_arguments(line):
    """How a program splits its command line, by the rules of Microsoft's C runtime."""
    words = [""]
    inside = False
    while line:
        if run := re.match(r'(\\+)"', line):
            pairs, odd = divmod(len(run[1]), 2)
            words[-1] += "\\" * pairs + '"' * odd
            line = line[len(run[1]) + odd :]
            continue
        if inside and line.startswith('""'):
            words[-1] += '"'
            line = line[1:]
        elif line[0] == '"':
            inside = not inside
        elif line[0] == " " and not inside:
            words.append("")
        else:
            words[-1] += line[0]
        line = line[1:]
    return words


def test_cmd():
    assert windows_arguments(through_cmd(shell.for_cmd(WORDS))) == WORDS
    assert windows_arguments(through_cmd(shlex.join(WORDS[:2]))) != WORDS[:2]


def powershell_words(line):
    found = re.findall(r"""'((?:[^'\u2019]|['\u2019]{2})*)'|"([^"$`\u201d]*)"|([\w./\\:+-]+)|(\S)""", line)
    assert not any(stray for *_, stray in found)
    return [re.sub("(['\u2019]){2}", r"\1", single) + double + bare for single, double, bare, _ in found]


def test_powershell():
    assert powershell_words(shell.for_powershell(WORDS)) == WORDS
    assert shell.for_powershell(["my program", "-a.b"]) == '& "my program" "-a.b"'


def test_windows_powershell():
    words = powershell_words(shell.for_windows_powershell(WORDS))
    assert windows_arguments(" ".join(f'"{word}"' if " " in word else word for word in words)) == WORDS


@pytest.mark.parametrize(("name", "spelling"), [("sh", shlex.join), ("pwsh", shell.for_powershell)])
def test_a_real_shell_is_recognised_and_gets_the_words_whole(name, spelling):
    if shutil.which(name) is None:
        pytest.skip(f"{name} is not installed")

    def output(line):
        return subprocess.check_output([name, "-c", f"{line}; exit"], text=True).strip()

    code = f"import sys, {shell.__name__} as shell; print(shell.command_line(sys.argv[1:]))"
    printed = output(spelling([sys.executable, "-c", code, *ECHO, *WORDS]))
    assert printed == spelling([*ECHO, *WORDS])
    assert json.loads(output(printed)) == WORDS


@pytest.mark.parametrize(
    ("platform", "ancestors", "quoted"),
    [
        ("win32", ["srifcheck.exe", "CMD.EXE", "pwsh.exe"], '"a ""$b"""'),
        ("win32", ["python.exe", "pwsh.exe", "cmd.exe"], """'a "$b"'"""),
        ("win32", ["powershell.exe"], r"""'a \"$b\"'"""),
        ("win32", ["bash.exe", "cmd.exe"], """'a "$b"'"""),
        ("win32", ["explorer.exe"], '"a ""$b"""'),
        ("linux", [], """'a "$b"'"""),
    ],
)
def test_a_repeat_command_is_for_the_nearest_shell(monkeypatch, platform, ancestors, quoted):
    parents = [SimpleNamespace(name=name.__str__) for name in ancestors]
    monkeypatch.setattr(shell.psutil.Process, "parents", lambda _: parents)
    monkeypatch.setattr(shell, "sys", SimpleNamespace(platform=platform))
    monkeypatch.setattr(shell, "_users_spelling", shell._users_spelling.__wrapped__)
    row = SimpleNamespace(verdict="fail", recurrence=None, timed_out=False)
    command = repeat_command(row, Subject("f.py:run"), 'a "$b"', Settings(), 1)
    assert command == f"srifcheck verify --impl f.py:run --case {quoted}"
