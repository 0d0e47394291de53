"""What has been released keeps working: `surface.txt` lists it, and may only grow."""

import inspect
import json
from pathlib import Path
from typing import get_args, get_type_hints

import pytest
import typer
from typer.testing import CliRunner

import hybridctl as package
from hybridctl.console.cli import app
from hybridctl.sessions.analysis.report.numbers import Numbers

HERE = Path(__file__).parent
STORED = HERE / "format-1"
EXTENDED = HERE / "version-0.2"
REPLAY = f"-d replay:{STORED / 'session.h5'} --speed 1000"
JSON_COMMANDS = {
    "annotate": f"annotate {STORED / 'session.h5'} --json",
    "check": "check -d sim --montage motor-left --speed 100 --json",
    "clean": f"clean {STORED / 'session.h5'} -o clean.h5 --json",
    "doctor": "doctor --json",
    "evaluate": f"evaluate {STORED / 'session.h5'} --model {STORED / 'model.json'} --json",
    "info": f"info {STORED / 'session.h5'} --json",
    "monitor": f"monitor {REPLAY} --model {STORED / 'model.json'}",
    "montages": "montages --json",
    "play": f"play circles {REPLAY} --model {STORED / 'model.json'} --json",
    "protocols": "protocols --json",
    "report": f"report {STORED / 'session.h5'} {STORED / 'session.h5'} --json",
    "scan": "scan --seconds 1 --json",
    "status": "status --json",
}
# Under these, the keys are data, or depend on the machine.
NOT_FIXED = ("scan devices[]", ".held_s.", " events.", "trials.", ".optodes.")


def listed(kind):
    return {
        line for line in (HERE / "surface.txt").read_text().splitlines() if line.startswith(kind)
    }


def assert_unchanged(kind, found):
    assert not listed(kind) - found, "released, and now gone"
    assert not found - listed(kind), "new: add these to surface.txt, for good"


def python_surface():
    def described(name, item):
        yield f"python {name}"
        if inspect.isfunction(item):
            for place, parameter in enumerate(inspect.signature(item).parameters):
                yield f"python {name} {place}:{parameter}"

    for name in package.__all__:
        item = getattr(package, name)
        yield from described(name, item)
        if inspect.isclass(item):
            for member in {*vars(item), *inspect.get_annotations(item)}:
                if not member.startswith("_"):
                    yield from described(f"{name}.{member}", getattr(item, member, None))
    with package.open_session(STORED / "session.h5") as session:
        for name, instance in [("Session", session), ("Stream", session.streams["eeg0"])]:
            yield from (f"python {name}.{key}" for key in vars(instance) if not key.startswith("_"))


def all_commands(command, name="hybridctl"):
    yield name, command
    for own_name, subcommand in getattr(command, "commands", {}).items():
        yield from all_commands(subcommand, f"{name} {own_name}")


def command_surface():
    for name, command in all_commands(typer.main.get_command(app)):
        yield f"command {name}"
        yield from (f"command {name} {flag}" for each in command.params for flag in each.opts)


def key_paths(content, path=""):
    if isinstance(content, dict):
        for key, value in content.items():
            yield f"{path}.{key}".lstrip(".")
            yield from key_paths(value, f"{path}.{key}")
    elif isinstance(content, list):
        for item in content:
            yield from key_paths(item, f"{path}[]")


def report_rows():
    """No one short session fills every list, so the rows' keys are read from their types."""
    for name, rows in get_type_hints(Numbers).items():
        for level in ("sessions[]", "group", "group.subjects[]"):
            yield f"json report {level}.{name}"
            for key in get_args(rows)[0].__struct_fields__:
                yield f"json report {level}.{name}[].{key}"


def further_json(hybridctl):
    """Keys that only a failure, a certain method or a fuller session brings out."""
    short = "--montage motor-left --protocol imagery --duration 150 --speed 1000 --seed 1"
    hybridctl.ok(f"record -d sim {short} --subject P01 -o a.h5")
    lines = [f"evaluate a.h5 --method {method}" for method in ("per-site", "hybrid", "ranked-lda")]
    lines += [f"report a.h5 {STORED / 'session.h5'} --analysis rhythms", "check --seed x"]
    lines += [f"{command} {EXTENDED / 'session.h5'}" for command in ("info --verify", "annotate")]
    for line in lines:
        words = [*line.replace("a.h5", str(hybridctl.folder / "a.h5")).split(), "--json"]
        content = json.loads(CliRunner().invoke(app, words, catch_exceptions=False).stdout)
        yield from (f"json {words[0]} {path}" for path in key_paths(content))


def json_surface(hybridctl):
    yield from report_rows()
    yield from further_json(hybridctl)
    hybridctl.ok("record -d sim --montage motor-left --protocol motor --detach")
    for name, line in JSON_COMMANDS.items():
        done = hybridctl.run(line)
        assert done.stdout, f"{line}: {done.stderr}"
        for text in done.stdout.splitlines() if name == "monitor" else [done.stdout]:
            yield from (f"json {name} {path}" for path in key_paths(json.loads(text)))


def test_python_api():
    assert_unchanged("python ", set(python_surface()))


def test_commands_and_flags():
    assert_unchanged("command ", set(command_surface()))


def test_json_keys(hybridctl):
    found = {line for line in json_surface(hybridctl) if not any(x in line for x in NOT_FIXED)}
    assert_unchanged("json ", found)


def test_every_commands_help_has_an_example():
    commands = all_commands(typer.main.get_command(app))
    assert not [name for name, command in commands if "Example" not in (command.help or "")]


@pytest.mark.parametrize(
    ("typed", "offered"),
    [
        ("rec", "record recover"),
        ("record --protocol m", "motor mine.toml"),
        ("montages show motor-l", "motor-left"),
        ("check -d si", "sim"),
        ("play r", "runner"),
    ],
)
def test_shell_completion(hybridctl, typed, offered):
    (hybridctl.folder / "mine.toml").touch()
    asked = {
        "_HYBRIDCTL_COMPLETE": "complete_bash",
        "COMP_WORDS": f"hybridctl {typed}",
        "COMP_CWORD": str(len(typed.split())),
    }
    assert hybridctl.ok("", env=hybridctl.environment | asked).stdout.split() == offered.split()
