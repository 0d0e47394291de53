"""Whatever is mistyped, the error is in our words and not in a library's."""

import json
import re

import pytest
import typer
from typer.testing import CliRunner

from hybridctl import InputError
from hybridctl.console.cli import app
from hybridctl.devices.base.montage import Montage
from hybridctl.sessions.analysis.decoding.model import load_model
from hybridctl.sessions.experiment.protocols.model import Protocol
from hybridctl.sessions.experiment.settings import Settings
from hybridctl.sessions.experiment.subjects import _Subjects
from hybridctl.sessions.experiment.userfiles import read_model
from support import ROOT

LIBRARY = re.compile(
    r"Value error|Assertion|should (be|have|match)|Field required|Extra inputs|pydantic|"
    r"Expected |Expecting |Invalid (?!value for)|Illegal |Unterminated|Unclosed|\(char \d|"
    r"could not convert|invalid literal|not supported between|object |recursion|unpack"
)
WRONG = ['"x"', '""', "-1", "0", "1e99", "nan", "true", "[]", '[1, "x"]', "[[1]]", "{ a = 1 }",
         "2026-01-01", "", '"x', "[1", "{ a = 1", "1 2", "'x"]  # fmt: skip
STORED = ROOT / "tests/compatibility"
FILES = [
    (model, path)
    for model, name in [
        (Protocol, "protocol"), (Montage, "montage"), (Settings, "settings"),
        (_Subjects, "hybridctl-subjects"),
    ]
    for path in sorted(STORED.glob(f"*/{name}.toml"))
]  # fmt: skip


def slips(text):
    """The file with each key in turn given each wrong value, and with its headings broken."""
    lines, seen = text.splitlines(), set()
    for number, line in enumerate(lines):
        key, is_pair, _ = line.partition(" = ")
        if key not in seen:
            seen.add(key)
            wrong = [f"{key} = {value}" for value in WRONG] if is_pair else [line[:-1], "?", "a b"]
            yield from ("\n".join([*lines[:number], w, *lines[number + 1 :]]) for w in wrong)


@pytest.mark.parametrize(
    ("model", "path"), FILES, ids=[f"{p.parent.name}/{p.name}" for _, p in FILES]
)
def test_in_files_that_users_write(model, path, tmp_path):
    messages = []
    for text in slips(path.read_text()):
        (tmp_path / "a.toml").write_text(text)
        try:
            read_model(tmp_path / "a.toml", model)
        except InputError as error:
            messages.append(str(error))
    assert len(messages) > len(WRONG)
    assert not [message for message in messages if LIBRARY.search(message)]


@pytest.mark.parametrize(
    "text",
    ['{"format": "hybridctl-model", ', '"hybridctl-model"', '["hybridctl-model", 1]',
     '["hybridctl-model",' + "[" * 100_000,
     '{"format": "hybridctl-model", "format_version": "1", "software": 1, "checksum": 1}'],
    ids=lambda text: text[:40],
)  # fmt: skip
def test_in_models(text, tmp_path):
    (tmp_path / "m.json").write_text(text)
    with pytest.raises(InputError, match=r"is damaged: it is cut or garbled\. Use a good copy"):
        load_model(tmp_path / "m.json")


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("record --seed x", "'x' cannot be used. Write a whole number"),
        ("protocols show motor --seed 1.5", "'1.5' cannot be used. Write a whole number"),
        ("record --seed -1", "Make it at least 0."),
        ("export a -o b --to snif", "Did you mean 'snirf'? The choices are snirf, bdf,"),
        ("control it's", "The choices are pause, resume,"),
    ],
)
def test_on_the_command_line(line, said):
    done = CliRunner().invoke(app, line.split())
    assert done.exit_code == 2
    assert said in done.stderr


def test_in_every_option_of_every_command():
    refused, group = [], typer.main.get_command(app)
    for name, command in group.commands.items():
        for flag in (each.opts[0] for each in command.params if each.opts[0].startswith("--")):
            try:
                command.make_context(name, [flag, "?"])
            except typer.BadParameter:  # so the command itself cannot run
                with pytest.raises(typer.BadParameter) as caught:
                    group.main([name, flag, "?"], standalone_mode=False)
                refused.append(caught.value.format_message())
            except typer.TyperException:  # a flag that takes no value
                pass
    assert len(refused) > 20
    assert not [message for message in refused if LIBRARY.search(message)]


@pytest.mark.parametrize(
    ("options", "cause"),
    [("", "device"), ("-d sim --montage nosuch", "nosuch"), ("--seed x", "whole number"),
     ("--nosuch", "--nosuch")],
)  # fmt: skip
def test_a_check_that_cannot_be_made_still_prints_json(options, cause):
    done = CliRunner().invoke(app, f"check --json {options}")
    printed = json.loads(done.stdout)
    assert done.exit_code != 0
    assert printed["ok"] is False
    assert cause in printed["error"]


def test_help_has_none_of_typers_notation():
    def lines(command, path=()):
        yield [*path, "--help"]
        for name, below in getattr(command, "commands", {}).items():
            yield from lines(below, (*path, name))

    for line in lines(typer.main.get_command(app)):
        text = CliRunner().invoke(app, line).stdout
        assert text.startswith("Usage:")
        assert not re.search(r"<(list|path|str|int|float)|x[<>]=|\{\w+\.*\}", text), line
