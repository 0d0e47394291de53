"""Arguments as people type them."""

from unittest.mock import patch

import pytest
import typer
from typer.testing import CliRunner

from hybridctl import InputError
from hybridctl.console.cli import app
from hybridctl.console.commands.command_group import with_home_expanded
from hybridctl.devices.base.names import parse_name
from hybridctl.sessions.common.typed_values import parse_duration
from hybridctl.sessions.ipc.commands import Mark, Pause

DURATIONS = {
    "90": 90, "1.5": 1.5, "1,5": 1.5, "0,250": 0.25, "1e3": 1000, " 90 s ": 90, "250ms": 0.25,
    "5m": 300, "5 Min.": 300, "5\u00a0minutes": 300, "1,5h": 5400, "1h30m": 5400, "1h30": 5400,
    "1 h 2 min 3 s": 3723, "2m30": 150, "5:00": 300, "90:00": 5400, "1:30:00": 5400,
    "0:01,5": 1.5, "５ｍ": 300,
}  # fmt: skip


@pytest.mark.parametrize(("typed", "seconds"), DURATIONS.items())
def test_durations(typed, seconds):
    assert parse_duration(typed) == seconds


@pytest.mark.parametrize(
    "typed", ["", "soon", "nan", "inf", "1e999", "5:75", "1:99:00", "5s3m", "5 5", "5x", "1.2.3"]
)
def test_what_is_no_duration_is_refused(typed):
    with pytest.raises(InputError, match="Write it as"):
        parse_duration(typed)


def test_a_comma_that_may_part_thousands_is_named():
    with pytest.raises(InputError, match=r"could mean 1500 or 1\.5"):
        parse_duration("1,500")


@pytest.mark.parametrize(
    "line",
    ["record --duration", "monitor --model m --duration", "play runner --duration",
     "check --seconds", "identify --seconds", "scan --seconds", "import a b -o c --offset"],
)  # fmt: skip
def test_every_command_takes_them(line):
    name, *words = line.split()
    command = typer.main.get_command(app).commands[name]
    assert command.make_context(name, [*words, "1:30"]).params[words[-1][2:]] == 90


def test_the_home_folder_is_understood_in_paths_but_not_in_text(monkeypatch):
    monkeypatch.setenv("HOME", "/h")
    typed = ["record", "--output=~/b.h5", "-o~/c/", "~/d", "--subject", "~/x", "~$lock.h5"]
    meant = ["record", "--output=/h/b.h5", "-o/h/c/", "/h/d", "--subject", "~/x", "~$lock.h5"]
    assert with_home_expanded(typed) == meant
    assert with_home_expanded(["mark", "~", "5 s"]) == ["mark", "~", "5 s"]


@pytest.mark.parametrize(
    ("line", "sent"),
    [("mark Door opened", (Mark, "Door opened")), ("Control Pause", (Pause, None))],
)
def test_words_need_no_quotes_and_no_particular_case(line, sent):
    with patch("hybridctl.console.headless.recorders.recording") as recording:
        assert CliRunner().invoke(app, line).exit_code == 0
    (asked,) = recording().client.__enter__().request.call_args.args
    assert (type(asked), getattr(asked, "text", None)) == sent


def test_the_whole_row_through_the_installed_command(hybridctl, tmp_path):
    line = "record -d SIM --montage motor-left --duration 0:02 --speed 50,5 --output=~/b.h5"
    done = hybridctl.ok(line, env=hybridctl.environment | {"HOME": str(tmp_path)})
    assert done.stdout.strip() == str(tmp_path / "b.h5")
    assert parse_name("LSL:Amp") == ("lsl", "Amp")
