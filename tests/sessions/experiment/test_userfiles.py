"""Protocol, montage and settings files as people really save and mistype them."""

import codecs
import tomllib
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hybridctl.devices.base.montage import Montage
from hybridctl.processing.errors import InputError
from hybridctl.sessions.experiment.protocols.model import Protocol
from hybridctl.sessions.experiment.protocols.schedule import expand
from hybridctl.sessions.experiment.settings import Settings
from hybridctl.sessions.experiment.userfiles import read_model

PROTOCOL = """description = "Füße – 5 µV"
active = ["move"]
[trial.move]
steps = [
    { label = "baseline", seconds = 5 },
    { seconds = 1.5, picture = "hand", action = "move" },
]
[trial.rest]
seconds = 4
[[sequence]]
trials = ["move", "rest"]
repeat = 2
"""
MONTAGE = """description = "Füße – 5 µV"
[[module]]
eeg = ["C3", "FC3"]
kinds = ["eeg", "eeg"]
nirs = ["S1-D2"]
nirs_distance_mm = 32.5
[[module]]
eeg = ["C4", "Cz"]
"""
SETTINGS = """montage = "Füße – 5 µV.toml"
devices = ["sim"]
[haemoglobin]
dpf = 5.5
"""
FILES = {Protocol: PROTOCOL, Montage: MONTAGE, Settings: SETTINGS}
SAVED_AS = {
    "bom": lambda text: codecs.BOM_UTF8 + text.encode(),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16-be": lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
    "utf-16 unmarked": lambda text: text.encode("utf-16-le"),
    "code page": lambda text: text.encode("cp1252"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "spaces": lambda text: text.replace('["', '[ " ').replace('"\n', ' " \t\n  ').encode(),
    "no-break spaces": lambda text: text.replace(" = ", "\u00a0=\u00a0").encode(),
    "case": lambda text: (
        text.replace("FC3", "fc3").replace("Cz", "CZ").replace('"eeg"', '"EEG"').encode()
    ),
    "versioned": lambda text: f"format_version = 1\n{text}".encode(),
}


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("files") / "mine.toml"

    def read(model, content):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_model(path, model)

    return read


def refusal(read, model, content):
    with pytest.raises(InputError) as caught:
        read(model, content)
    assert "mine.toml" in str(caught.value)
    return str(caught.value)


@pytest.mark.parametrize("model", FILES)
@pytest.mark.parametrize("way", SAVED_AS)
def test_however_it_was_saved_it_reads_the_same(read, model, way):
    found = read(model, SAVED_AS[way](FILES[model]))
    assert found == read(model, FILES[model])
    assert "Füße – 5 µV" in found.model_dump_json()


@pytest.mark.parametrize(
    ("model", "right", "wrong", "line", "advice"),
    [
        (Protocol, "repeat", "repaet", 12, "Did you mean 'repeat'?"),
        (Protocol, "seconds = 1.5", "secnds = 1.5", 6, "Did you mean 'seconds'?"),
        (Protocol, "seconds = 4", "Seconds = 4", 9, "Did you mean 'seconds'?"),
        (Protocol, "steps =", "step =", 4, "Did you mean 'steps'?"),
        (Protocol, "[[sequence]]", "[[sequences]]", 10, "Did you mean 'sequence'?"),
        (Protocol, '"move", "rest"', '"move", "rset"', 11, "Did you mean 'rest'?"),
        (Protocol, '["move"]', '["moev"]', 2, "Did you mean 'move'?"),
        (Protocol, '"hand"', '"hands"', 6, "Did you mean 'hand'?"),
        (Protocol, 'action = "move"', 'action = "mvoe"', 6, "Did you mean 'move'?"),
        (Protocol, "1.5", "-1.5", 6, "negative. Make it at least"),
        (Protocol, "= 4", "= -4", 9, "negative"),
        (Protocol, "= 4", "= nan", 9, "finite"),
        (Protocol, "= 4", "= true", 9, "Write a number"),
        (Protocol, "= 4", "= 4,5", 9, "Write 4.5"),
        (Protocol, "1.5", "1,5", 6, "Write 1.5"),
        (Protocol, "1.5", '"1,5"', 6, "Write 1.5"),
        (Protocol, "1.5", "[1,5, 2,5]", 6, "with a point"),
        (Protocol, "1.5", "[3, 2]", 6, "the shortest and the longest"),
        (Protocol, "= 4", "= 4-6", 9, "[4, 6]"),
        (Protocol, "= 4", "= 4 s", 9, "without 's'"),
        (Protocol, '"hand"', "“hand”", 6, "curly quotes"),
        (Protocol, '"hand"', "hand", 6, 'as in "hand"'),
        (Protocol, "[trial.rest]", "[trial.move]", 8, "given twice"),
        (Protocol, "repeat = 2", "repeat = 2\nrepeat = 3", 13, "given twice"),
        (Protocol, 'label = "baseline", ', "", 3, "exactly one step"),
        (Protocol, '"baseline"', '"rest"', 5, "names a trial"),
        (Protocol, "seconds = 4", "", 8, "'seconds' is missing"),
        (Montage, "FC3", "FC33", 3, "Did you mean 'FC3'?"),
        (Montage, '"C4"', '"c3"', 8, "'C3'"),
        (Montage, "nirs_distance_mm", "nirs_distance", 6, "Did you mean 'nirs_distance_mm'?"),
        (Montage, "32.5", "32,5", 6, "Write 32.5"),
        (Montage, "32.5", "-30", 6, "negative"),
        (Settings, "devices", "device", 2, "Did you mean 'devices'?"),
        (Settings, "dpf", "dfp", 4, "dpf"),
        (Settings, "5.5", "5,5", 4, "Write 5.5"),
    ],
)
def test_a_mistake_gets_its_line_and_a_suggestion(read, model, right, wrong, line, advice):
    message = refusal(read, model, FILES[model].replace(right, wrong))
    assert f"line {line}" in message
    assert advice in message
    assert message.count("mine.toml") == 1


@pytest.mark.parametrize("model", FILES)
def test_a_newer_format_asks_for_an_upgrade_before_its_new_keys_are_blamed(read, model):
    message = refusal(read, model, f"format_version = 2\nnovelty = 1\n{FILES[model]}")
    assert "Upgrade hybridctl" in message
    assert "novelty" not in message


@pytest.mark.parametrize(
    "words",
    [
        "Сожмите".encode("cp1251"),
        "握手".encode("gbk"),
        "手を握る".encode("cp932"),
        b"F\xc3\xbc\xdfe",
    ],
)
def test_a_participant_is_never_shown_text_in_a_wrongly_guessed_encoding(read, words):
    plain = PROTOCOL.split("\n", 1)[1].encode()
    assert "line 1: this text" in refusal(read, Protocol, b'name = "%s"\n%s' % (words, plain))
    assert read(Protocol, b"# %s\n%s" % (words, plain)) == read(Protocol, plain)


@pytest.mark.parametrize("entry", ["rest * 3", "rest*3", "rest × 3", "rest x 3"])
def test_a_count_may_be_written_as_people_do(read, entry):
    run = expand(read(Protocol, PROTOCOL.replace('"move", "rest"', f'"{entry}"')), 0)
    assert [item.name for item in run] == ["rest"] * 6


def nested_groups(depth, repeat):
    inner = ["rest", *(f"g{level}" for level in range(depth))]
    groups = "".join(
        f'[group.g{level}]\ntrials = "{inner[level]}"\nrepeat = {repeat}\n'
        for level in range(depth)
    )
    return PROTOCOL.replace('"move", "rest"', f'"{inner[-1]}"') + groups


@pytest.mark.parametrize(
    ("content", "advice"),
    [
        (nested_groups(8, 20_000), "limit of 20000 steps"),
        (nested_groups(2000, 1), "8 deep"),
        (PROTOCOL.replace('"rest"]', f'"rest * {"9" * 50}"]'), "limit of 20000 steps"),
        (PROTOCOL.replace("= 4", "= 50000"), "24 hours"),
        (nested_groups(2, 1).replace('= "rest"', '= "g1"'), "plays itself"),
        ("a = " + "[" * 100_000, "nests more than"),
        ("a" + ".a" * 100_000 + " = 1", "nests more than"),
        ("a = " + "9" * 100_000, "not valid TOML"),
        ("#" * 300_000, "256 KiB"),
        (b"\x89HDF\r\n\x1a\n\0\0\0", "not a text file"),
        ("", "'trial' is missing"),
    ],
    ids=lambda value: str(value)[-20:],
)
def test_what_is_past_a_limit_is_refused_unexpanded(read, content, advice):
    assert advice in refusal(read, Protocol, content)


@given(st.sampled_from(list(FILES)), st.data())
def test_any_value_anywhere_is_read_or_refused_cleanly(read, model, data):
    lines = FILES[model].split("\n")
    place = data.draw(st.sampled_from([n for n, line in enumerate(lines) if " = " in line]))
    values = [
        '""',
        "[]",
        "{}",
        "[[]]",
        "[{}]",
        "0",
        "1e999",
        "true",
        "2020-01-01",
        '["", 1]',
        '"x"',
    ]
    lines[place] = f"{lines[place].split(' = ')[0]} = {data.draw(st.sampled_from(values))}"
    with suppress(InputError):
        found = read(model, "\n".join(lines))
        assert tomllib.loads("\n".join(lines))
        assert model is not Protocol or expand(found, 0)
