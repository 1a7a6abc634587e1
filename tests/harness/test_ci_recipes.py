"""The commands of the recipes in docs/ci.md, run in a shallow clone as each service makes it."""

import os
import re
import shlex
import shutil
import subprocess
import textwrap
from pathlib import Path

import pytest
from commands import COMMAND, srifcheck
from test_bench import CASE, FILTERS
from test_bench_revision import commit

pytestmark = pytest.mark.skipif(not all(map(shutil.which, ("git", "bash"))), reason="needs git and bash")
PAGE = Path(__file__).parents[2] / "docs" / "ci.md"
GITHUB, GITLAB = re.findall(r"^```yaml\n(.*?)^```$", PAGE.read_text(), re.M | re.S)
ZEROS = "0" * 40
ADAPTER = f"{FILTERS.read_text()}\nrun = sound\n"
CONDITIONS = {
    "": {"request", "push", "first push"},
    "github.event_name == 'pull_request'": {"request"},
    "github.event_name == 'push' && !github.event.created": {"push"},
}
# One small case takes the place of the library and of the recipes' own.
REAL = f'srifcheck() {{ {shlex.join(COMMAND)} "${{@/mars-approach/{CASE}}}" --case {CASE}; }}'
SHOW_REVISION = """srifcheck() {
    while [ $# -gt 0 ]; do
        if [ "$1" = --against-rev ]; then git rev-parse --verify "$2^{commit}"; fi
        shift
    done
}"""


def git(folder, *words):
    identity = ["-c", "user.name=test", "-c", "user.email=test@example.invalid", "-c", "commit.gpgsign=false"]
    return subprocess.check_output(["git", "-C", folder, *identity, *words], text=True).strip()


def script(text):
    """A YAML value: the rest of its line, or the block under a bar."""
    return textwrap.dedent(text.removeprefix("|\n"))


def github(event, before):
    """The commands that run on this event, and their variables."""
    commands = []
    for step in re.split(r"^      - ", re.sub(r"^ *#.*\n", "", GITHUB, flags=re.M), flags=re.M)[1:]:
        run = re.fullmatch(r"(?:if: ([^\n]*)\n +)?run: (.*)", step, re.S)
        if run and event in CONDITIONS[run[1] or ""]:
            commands.append(script(run[2]))
    name = re.search(r"(\w+): \${{ github.event.before }}", GITHUB)[1]
    return commands, {name: before if event == "push" else ZEROS, "GITHUB_STEP_SUMMARY": "summary.md"}


def gitlab(event, before):
    block = re.search(r"^  script:\n((?:    .*\n)+)", re.sub(r"^ *#.*\n", "", GITLAB, flags=re.M), re.M)[1]
    variables = {"CI_COMMIT_BEFORE_SHA": before if event == "push" else ZEROS}
    if event == "request":
        variables["CI_MERGE_REQUEST_DIFF_BASE_SHA"] = before
    return list(map(script, re.split(r"^    - ", block, flags=re.M)[1:])), variables


@pytest.fixture(scope="module")
def baseline(tmp_path_factory):
    folder = tmp_path_factory.mktemp("baseline")
    (folder / "adapter.py").write_text(ADAPTER)
    srifcheck(
        "verify", "--impl", "adapter.py:run", "--case", CASE, "--save-baseline", "saved.json", cwd=folder
    )
    return (folder / "saved.json").read_text()


def run_job(folder, service, event, old_files, new_files, command):
    """Run a job on a change of three commits, and return it with the commit that the change builds on."""
    origin = folder / "origin"
    commit(origin, {"README": "0"} | old_files)
    before = git(origin, "rev-parse", "HEAD")
    for files in (new_files, {"README": "1"}, {"README": "2"}):
        commit(origin, files)
    if service is github and event == "request":
        merged = git(origin, "commit-tree", "-p", before, "-p", "HEAD", "-m", "Merge", "HEAD^{tree}")
        git(origin, "update-ref", "HEAD", merged)
    depth = re.search(r"fetch-depth: (\d+)", GITHUB)[1] if service is github else "1"
    git(folder, "clone", "-q", f"--depth={depth}", origin.as_uri(), "job")
    commands, variables = service(event, before)
    lines = [command, "pip() { :; }", *commands]
    environment = {name: value for name, value in os.environ.items() if not name.startswith("CI_")}
    done = subprocess.run(
        ["bash", "-ec", "\n".join(lines)],
        cwd=folder / "job",
        env=environment | variables,
        capture_output=True,
        text=True,
    )
    return done, before


@pytest.mark.parametrize("event", ["request", "push", "first push"])
@pytest.mark.parametrize("service", [github, gitlab])
def test_the_old_side_is_the_commit_that_the_change_builds_on(tmp_path, service, event):
    done, before = run_job(tmp_path, service, event, {}, {"new": ""}, SHOW_REVISION)
    assert done.returncode == 0, done.stderr
    assert done.stdout.split() == ([] if event == "first push" else [before])


@pytest.mark.parametrize(
    ("service", "event"),
    [
        (github, "request"),
        (gitlab, "push"),
        pytest.param(github, "push", marks=pytest.mark.slow),
        pytest.param(gitlab, "request", marks=pytest.mark.slow),
    ],
)
def test_the_change_that_adds_the_adapter_passes(tmp_path, baseline, service, event):
    done, _ = run_job(tmp_path, service, event, {}, {"adapter.py": ADAPTER, "baseline.json": baseline}, REAL)
    assert done.returncode == 0, done.stdout + done.stderr
    assert "Nothing to compare with." in done.stdout and (tmp_path / "job" / "report.html").exists()


@pytest.mark.slow
@pytest.mark.parametrize("event", ["request", "push"])
@pytest.mark.parametrize("service", [github, gitlab])
def test_a_later_change_that_slows_it_fails(tmp_path, baseline, service, event):
    old_files = {"adapter.py": ADAPTER, "baseline.json": baseline}
    done, _ = run_job(tmp_path, service, event, old_files, {"adapter.py": f"{ADAPTER}run = sleepy"}, REAL)
    assert done.returncode == 1 and "SLOWER" in done.stdout, done.stdout + done.stderr


def test_both_run_on_the_main_branch_and_the_cache_can_grow():
    assert re.match(r"on:\n  pull_request:\n  push:\n    branches: \[main\]", GITHUB)
    assert re.search(r"key: (\S+)\${{ github.sha }}\n +restore-keys: \1\n", GITHUB)
    assert "merge_request_event" in GITLAB and "$CI_COMMIT_BRANCH == $CI_DEFAULT_BRANCH" in GITLAB
