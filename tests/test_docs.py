"""The manual's commands run as written, and its links lead somewhere."""

import re
import shlex
import shutil
import subprocess
import sys

import pytest

from support import ROOT
from support.command import EXECUTABLE, MOTOR_RUN
from support.terminal import Terminal

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
NEEDS_HARDWARE = re.compile(r"/dev/|COM\d|bt://|ble://|lsl")
# Several pages begin with these recordings, so each is made once.
SHARED = {
    MOTOR_RUN: "motor",
    "record -d sim --protocol tapping --duration 45 --speed 100 --subject P01 -o first.h5": "tap",
}
OPENS_A_SCREEN = re.compile(r"hybridctl($| -d | demo| attach|.* --keys)")


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


def commands(page):
    lines = (
        line.partition("  #")[0].strip() for b in blocks(page, "sh") for line in b.splitlines()
    )
    return [x for x in lines if x.startswith("hybridctl") and not NEEDS_HARDWARE.search(x)]


def run_python(page, folder):
    """Returns how many examples ran."""
    examples = blocks(page, "python")
    for code in examples:
        subprocess.run([sys.executable, "-c", code], cwd=folder, check=True)
    return len(examples)


@pytest.mark.parametrize("page", list(filter(commands, PAGES)), ids=lambda page: page.name)
def test_commands_run_as_written(page, hybridctl, made_once):
    if page.name == "games.md":  # it starts from a model that the reader has
        shutil.copy(ROOT / "tests/compatibility/format-1/model.json", hybridctl.folder)
    for line in commands(page):
        arguments = line.removeprefix("hybridctl")
        if name := SHARED.get(arguments.strip()):
            shutil.copy(made_once(name, arguments) / "first.h5", hybridctl.folder)
            continue
        if not OPENS_A_SCREEN.match(line):
            done = hybridctl.run(arguments)
            assert done.returncode == 0, f"{line}\n{done.stderr}"
            assert "Traceback" not in done.stderr
            continue
        command = [EXECUTABLE, *shlex.split(arguments)]
        environment = hybridctl.environment | {"TERM": "xterm"}
        with Terminal(command, environment, hybridctl.folder) as terminal:
            terminal.shows("Quit")
            terminal.process.terminate()
            terminal.exit_code()
    run_python(page, hybridctl.folder)


def test_the_session_format_example_needs_only_h5py(motor_session, tmp_path):
    shutil.copy(motor_session, tmp_path / "first.h5")
    assert run_python(ROOT / "docs/session-format.md", tmp_path) == 1


def test_the_readme_lists_every_page():
    listed = re.findall(r"^\| \[.*?\]\(docs/(.*?)\)", PAGES[0].read_text(), re.MULTILINE)
    assert sorted(listed) == [page.name for page in PAGES[1:]]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
