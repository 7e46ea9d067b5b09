"""Runs the examples in the README and the manual, and checks that what they name exists."""

import re
import shlex
import shutil
import subprocess
import sys
from itertools import pairwise
from pathlib import Path

import click
import pytest

import csccodec
from csccodec.cli.decode_page import WEB_FOLDERS
from csccodec.cli.main import csc as group
from tests.cli.conftest import csc  # noqa: F401
from tests.manual_inputs import make_input
from tests.test_public_surface import commands
from tests.training.conftest import small_steps  # noqa: F401

ROOT = Path(__file__).parents[1]
PAGES = {
    page: page.read_text(encoding="utf-8") for page in sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")])
}

WALKTHROUGHS = ("archive",)  # pages whose examples follow on from each other
OUTPUT_OPTIONS = ("-o", "--plot", "--trace", "--codes", ">")
OTHER_PROGRAMS_OPTIONS = {"--help", "--fit", "--memory-limit", "--only", "--save", "--set"}
# Added to the lines that would take minutes.
SHORTCUTS = {
    "learn-basis": "--steps 1 -j 1",
    "compare report/results.json": "",
    "compare": "-e 1 -j 1",
    "apps parts": "--side 48",
    "apps motifs": "--count 1",
}


def found_on_pages(pattern, flags):
    found = []
    for page, text in PAGES.items():
        examples = re.findall(pattern, text, flags)
        examples = ["".join(examples)] if examples and page.stem in WALKTHROUGHS else examples
        found += [pytest.param(each, id=f"{page.stem}-{number}") for number, each in enumerate(examples)]
    return found


@pytest.fixture
def photograph(astronaut):
    return astronaut[80:152, 190:254]


@pytest.mark.parametrize("code", found_on_pages(r"```python\n(.*?)```", re.DOTALL))
def test_python_examples_run(code, photograph, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    if "matplotlib" in code:
        pytest.importorskip("matplotlib")
    exec(code, {"pixels": photograph} | ({} if "import " in code else {"csccodec": csccodec}))


@pytest.mark.usefixtures("small_steps")
@pytest.mark.parametrize(
    "block", found_on_pages(r"(?<=\n\n)(?:    (?:csc|cat|ffmpeg) .*\n)+|(?<=```sh\n)(?:csc .*\n)+", 0)
)
def test_shell_examples_run(block, csc, photograph, tmp_path, monkeypatch):  # noqa: F811
    """A line gets what the lines above it wrote, and stand-ins for its other inputs."""
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path / "data"))
    monkeypatch.setenv("CSC_VIEWER", "true")
    monkeypatch.setenv("CSC_PLAYER", "true")
    monkeypatch.setattr("csccodec.desktop.programs._SOON", 0.0)
    monkeypatch.setenv("PYTHONPATH", str(Path(csccodec.__file__).parents[1]))
    for line in block.splitlines():
        words = shlex.split(line, comments=True)
        if "--scheduler" in words:  # tests/cluster has a real one
            group.get_command(None, words[1]).make_context(words[1], words[2:])
            continue
        if words[1:3] == ["desktop", "install"] and not shutil.which("update-mime-database"):
            pytest.skip("shared-mime-info is not installed")
        if words[1] == "decode" and words[-1].endswith(".html") and not any(map(Path.is_dir, WEB_FOLDERS)):
            pytest.skip("make web has not been run")
        for name in inputs_of(words):
            if not Path(name).exists():
                make_input(Path(name), photograph)
        if words[0] == "csc" and "|" not in words and "*" not in line:
            command = " ".join(words[1:])
            shortcut = next((more for start, more in SHORTCUTS.items() if command.startswith(start)), "")
            code, _, errors = csc("", *words[1:], *shortcut.split())
        else:
            code, errors = run_in_shell(line)
        assert code == 0, f"{line}\n{errors}"


def inputs_of(words):
    """The words that name files or folders to read."""
    for before, word in pairwise(words):
        is_path = re.search(r"\.[a-z]\w{2,3}$|/$", word) or before == "-r"
        is_in_then_out = Path(before).suffix and before.endswith(".csc") != word.endswith(".csc")
        if is_path and before not in OUTPUT_OPTIONS and not is_in_then_out:
            yield word.rpartition("=")[2]


def run_in_shell(line):
    if re.search(r"\bff(mpeg|play)\b", line) and not shutil.which("ffmpeg"):
        pytest.skip("FFmpeg is not installed")
    script = f"""
        set -o pipefail
        csc() {{ {shlex.quote(sys.executable)} -m csccodec "$@"; }}
        ffplay() {{ ffmpeg -i "$1" -f null -; }}
        {line}"""
    done = subprocess.run(["bash", "-c", script], stdin=subprocess.DEVNULL, capture_output=True, text=True)
    return done.returncode, done.stderr


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\((?!https?:)([\w./-]*)(?:#([\w-]+))?\)", PAGES[page]):
        target = (page.parent / name).resolve() if name else page
        assert target.exists(), name
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings]


def options():
    """The spellings of each option of each command."""
    return [
        each.opts for _, command in commands() for each in command.params if isinstance(each, click.Option)
    ]


def test_every_option_is_in_the_manual():
    named = set(re.findall(r"(?<![\w-])--?[a-z][\w-]*", "\n".join(PAGES.values())))
    assert [spellings for spellings in options() if named.isdisjoint(spellings)] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_options_exist(page):
    named = set(re.findall(r"`(--[a-z][\w-]*)", PAGES[page]))
    assert named - {name for spellings in options() for name in spellings} <= OTHER_PROGRAMS_OPTIONS


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_source_files_exist(page):
    """A page may leave out the folders that a path starts with."""
    for name in re.findall(r"`([\w/*]+\.(?:py|sh))`", PAGES[page]):
        folders = ["tests", "tools", "benchmarks", "csccodec"]
        assert (ROOT / name).exists() or any(any((ROOT / each).rglob(name)) for each in folders), name
