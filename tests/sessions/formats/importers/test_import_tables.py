"""Tables and OpenBCI text, however they were saved."""

import re
from datetime import datetime, timedelta

import numpy as np
import pytest
from brainflow.board_shim import BoardIds, BoardShim
from brainflow.data_filter import DataFilter

from hybridctl import InputError, open_session
from hybridctl.sessions.formats.importers.typed_choices import channel_names, replay_choices
from support.formats import accel, eeg, exported, imported, light, notes, session, values

MICROVOLTS = np.random.default_rng(0).normal(0, 30, (600, 8)).round(3)
CODES = {100: 1, 300: 2, 450: 1}
MUSE = "timestamps,TP9,AF7,AF8,TP10,Marker\n" + "".join(
    f"{1486223115 + n / 256:.3f},{','.join(map(str, row[:4]))},{CODES.get(n, 0)}\n"
    for n, row in enumerate(MICROVOLTS)
)
GUI_TITLE = "%OpenBCI Raw EXG Data\n%Number of channels = 8\n%Sample Rate = 250.0 Hz\n"
INPUTS = ", ".join(f"EXG Channel {n}" for n in range(8))


def gui(tail, columns="", title=GUI_TITLE, lost=()):
    header = f"Sample Index, {INPUTS}, Accel Channel 0, Y, Z, {columns}\n" if columns else ""
    rows = (
        f"{n % 256}, {', '.join(map(str, row))}, {tail(n)}\n"
        for n, row in enumerate(MICROVOLTS)
        if n not in lost
    )
    return title + header + "".join(rows)


GUI = gui(lambda n: f"0.0, 0.0, 1.0, {1.6e9 + n / 250}, {CODES.get(n, 0)}.0", "Timestamp, Marker")


def separated(text, separator):
    return re.sub(", ?", separator, text)


def padded(text):
    width = max(line.count(",") for line in text.splitlines())
    return "".join(f"{line}{',' * (width + 2 - line.count(','))}\n" for line in text.splitlines())


SAVED = {
    "tabs": lambda text: separated(text, "\t").encode(),
    "bars": lambda text: separated(text, " | ").encode(),
    "semicolons": lambda text: f"sep=;\n{separated(text, ';')}".encode(),
    "decimal commas": lambda text: separated(text, ";").replace(".", ",").encode(),
    "tabs and decimal commas": lambda text: separated(text, "\t").replace(".", ",").encode(),
    "quoted decimal commas": lambda text: (
        re.sub(r"([^,\n]+)", r'"\1"', text).replace(".", ",").encode()
    ),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 with no mark": lambda text: text.encode("utf-16-be"),
    "a byte-order mark": lambda text: text.encode("utf-8-sig"),
    "a Windows title": lambda text: f"Müller – 2. März 2021, Raum 4\n\n{text}".encode("cp1252"),
    "CR LF": lambda text: text.replace("\n", "\r\n").encode(),
    "CR": lambda text: text.replace("\n", "\r").encode(),
    "upper case": lambda text: text.upper().encode(),
    "lower case": lambda text: text.lower().encode(),
    "empty rows": lambda text: text.replace("\n", "\n\n,,,\n").encode(),
    "padded": lambda text: padded(f"Pilot 2\n{text}").encode(),
    "a fence": lambda text: f"```\n{text}```\n".encode(),
    "a true minus": lambda text: text.replace("-", "−").encode(),
}


@pytest.fixture
def read(tmp_path):
    def read(content, **choices):
        (path := tmp_path / "r.csv").write_bytes(
            content if isinstance(content, bytes) else content.encode()
        )
        return imported(path, **choices)

    return read


def marks(contents):
    rate = contents.streams[0].info.rate
    return {round(event.onset * rate): event.label for event in contents.events}


@pytest.mark.parametrize("how", SAVED)
@pytest.mark.parametrize(("text", "rate", "count"), [(MUSE, 256, 4), (GUI, 250, 8)], ids="MG")
def test_every_way_of_saving_gives_the_same_session(read, how, text, rate, count):
    contents, clean = read(SAVED[how](text)), read(text)
    assert (contents.header, contents.events) == (clean.header, clean.events)
    assert [stream.info for stream in contents.streams] == [s.info for s in clean.streams]
    np.testing.assert_allclose(values(contents.streams[0]), MICROVOLTS[:, :count] * 1e-6)
    np.testing.assert_allclose(contents.streams[0].time, np.arange(600) / rate, atol=1e-12)
    assert marks(contents) == {row: str(code) for row, code in CODES.items()}


def table(heading, stamp, labels=lambda n: ""):
    rows = (f"{stamp(n)},{row[0]},{labels(n)}\n" for n, row in enumerate(MICROVOLTS))
    return f"{heading},C3 (µV),Event\n" + "".join(rows)


def moment(n):
    return datetime(2021, 3, 2, 14, 5, 9) + timedelta(seconds=n / 250)


TIMES = {
    "Time (s)": lambda n: n / 250,
    "time_ms": lambda n: 4 * n,
    "Time": lambda n: 4 * n + 500,
    "Timestamp": lambda n: 1614693909000 + 4 * n,
    "unix_time": lambda n: 1614693909000000 + 4000 * n,
    "Date time": lambda n: moment(n).isoformat(" ", "milliseconds"),
    "t": lambda n: moment(n).time().isoformat("milliseconds"),
}


@pytest.mark.parametrize("heading", TIMES)
def test_time_in_any_unit_with_a_gap_and_labels(read, heading):
    text = table(
        heading, lambda n: TIMES[heading](n + 100 * (n >= 400)), lambda n: "go" * (n == 450)
    )
    contents = read(text)
    (stream,) = contents.streams
    assert (stream.info.rate, stream.info.unit, stream.gaps.tolist()) == (250, "V", [[400, 100]])
    assert marks(contents) == {550: "go"}


def test_remarks_are_left_out_and_an_empty_cell_stays_empty(read):
    lines = [f"{line},checked" for line in MUSE.replace(str(MICROVOLTS[0, 0]), "").splitlines()]
    contents = read("\n".join([lines[0].replace("checked", "Remarks"), ",-,-,-,-,-,-", *lines[1:]]))
    (stream,) = contents.streams
    assert (stream.info.unit, np.argwhere(np.isnan(stream.data)).tolist()) == ("V", [[0, 0]])
    assert all(words in notes(contents) for words in ("'Remarks' holds no", "1 cell with no"))


def test_whole_seconds_show_no_false_gaps(read):
    rows = "".join(f"{1600000000 + (n + 40) // 100},{n}\n" for n in range(900))
    (stream,) = read(f"time,C3 (mV)\n{rows}").streams
    assert (stream.info.rate, len(stream.gaps), stream.time[-1]) == (100, 0, 8.99)


def test_a_rate_is_asked_for_given_or_corrected(read):
    text = "C3,C4\n" + "".join(f"{a},{b}\n" for a, b, *_ in MICROVOLTS)
    with pytest.raises(InputError, match="--rate HZ"):
        read(text)
    assert "--unit uV" in notes(read(text, rate=200))
    assert read(f"Sampling rate: 128 Hz\n{text}").streams[0].info.rate == 128
    assert read(MUSE, rate=128).streams[0].time[-1] == 599 / 128
    named = read(text.partition("\n")[2], rate=200, unit="uV", channels=("O1", "O2")).streams[0]
    assert (named.info.channels, named.info.rate) == (("O1", "O2"), 200)
    np.testing.assert_allclose(values(named), MICROVOLTS[:, :2] * 1e-6)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (table("time", lambda n: n), "samples, seconds or milliseconds"),
        (table("time", lambda n: "1.49E+09"), "does not advance"),
        (table("time", lambda n: -n / 250), "runs backwards"),
        (MUSE.replace(str(MICROVOLTS[7, 1]), "#VALUE!"), "line 9: '#VALUE!' in column AF7"),
        (MUSE.replace(str(MICROVOLTS[7, 1]), "1,5"), "line 9: it has 7 cells"),
        (MUSE[:-30], "cut short"),
        (table("time", lambda n: "01/02/2021 10:00"), "line 2: '01/02/2021 10:00' is not a time"),
        (GUI.replace("\n0, ", "\n#DIV/0!, ", 1), "line 5: '#DIV/0!'"),
        ("C3\tC4\n" + "1,234\t2,345\n" * 9, "could be decimal or part thousands"),
        ("1," * 600_000, "a line of over"),
    ],
    ids=lambda value: value[:12],
)
def test_what_is_ambiguous_or_damaged_is_named(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.parametrize("name", ["tables", "first.csv"])
def test_our_own_tables_come_back(tmp_path, name):
    streams = [eeg(lost=range(2000, 2100)), light(), accel()]
    source = session(tmp_path / "s.h5", streams, simulated=True)
    contents = imported(exported(source, "csv", tmp_path / name)[0])
    assert len(contents.streams) == (3 if name == "tables" else 1)
    for ours, first in zip(contents.streams, streams, strict=False):
        assert (ours.info.channels, ours.info.unit) == (first.info.channels, first.info.unit)
        assert ours.info.distances_mm == first.info.distances_mm
        assert ours.gaps.tolist() == first.gaps.tolist()
        np.testing.assert_allclose(values(ours), first.data, rtol=1e-9, atol=1e-14)
        np.testing.assert_allclose(ours.time, first.time, atol=1e-4)
    assert [(e.onset, e.label, e.kind) for e in contents.events] == [
        (1, "move", "trial"),
        (7.254, "Müller hustet", "marker"),
    ]
    header = contents.header
    assert (header.subject, header.simulated) == ("P01", True)
    assert header.start_utc == "2026-03-01T09:30:05.250Z"


def test_a_cyton_table_that_brainflow_wrote(tmp_path):
    rows = np.zeros((24, 600))
    rows[0], rows[1:9], rows[11], rows[12] = np.arange(600) % 256, MICROVOLTS.T, 1, 192
    rows[22], rows[23, 450] = 1.6e9 + np.ceil(np.arange(600) / 10) / 25, 7
    path = tmp_path / "r.csv"
    DataFilter.write_file(np.ascontiguousarray(np.delete(rows, [300, 301], 1)), str(path), "w")
    contents = imported(path, channels=("O1",))
    brain, moved = contents.streams
    assert (brain.info.channels[:2], brain.info.rate) == (("O1", "EXG1"), 250)
    assert (brain.gaps.tolist(), moved.info.kind, marks(contents)) == (
        [[300, 2]],
        "accel",
        {450: "7"},
    )
    np.testing.assert_allclose(values(brain)[:300], MICROVOLTS[:300] * 1e-6)
    with pytest.raises(InputError, match="does not fit ganglion"):
        imported(path, board="ganglion")
    assert list(BoardShim.get_board_presets(BoardIds.CYTON_BOARD)) == [0]  # for a live one, later


def test_openbci_3_states_no_number_of_channels(read):
    title = "%OpenBCI Raw EEG Data\n%\n%Sample Rate = 250.0 Hz\n%First Column = SampleIndex\n"
    (stream,) = read(gui(lambda n: "0.000, 0.000, 0.000, 10:00:00.000", title=title)).streams
    assert stream.data.shape == (600, 8)


def test_openbci_4_shows_a_lost_lap_in_its_last_column(read):
    text = gui(lambda n: f"0, 0, 1, 10:00:00.000, {1580551200000 + 4 * n}", lost=range(100, 400))
    contents = read(text)
    assert contents.streams[0].gaps.tolist() == [[100, 300]]
    assert contents.header.start_utc == "2020-02-01T10:00:00.000Z"


@pytest.mark.parametrize(
    ("gravity", "events"), [(0, {150: "D11", 350: "D11", 550: "D11"}), (1, {})]
)
def test_openbci_6_has_pins_unless_their_bytes_are_the_accelerometers(read, gravity, events):
    columns = "Not Used, Digital Channel 0 (D11), Analog Channel 0, Timestamp"
    contents = read(
        gui(lambda n: f"0, 0, {gravity}, 193, {int(n % 200 >= 150)}, 7, {1.6e9 + n / 250}", columns)
    )
    assert marks(contents) == events
    assert [stream.info.kind for stream in contents.streams] == ["eeg", ("aux", "accel")[gravity]]


def test_the_guis_synthetic_board_is_simulated(read):
    title = f"{GUI_TITLE}%Board = OpenBCI_GUI$BoardBrainFlowSynthetic\n"
    assert read(GUI.replace(GUI_TITLE, title)).header.simulated
    assert not read(GUI).header.simulated


def test_the_real_file_of_2016(data):
    path = data / "formats/openbci-gui2.txt"
    brain, moved = imported(path).streams
    np.testing.assert_allclose(values(brain), np.loadtxt(path, float, "%", ",")[:, 1:9] * 1e-6)
    assert (brain.gaps.tolist(), moved.info.unit) == ([[2047, 1]], "g")  # from 254 to 0


@pytest.mark.parametrize("run", range(1, 7))
def test_the_real_muse_runs(data, run):
    path = data / f"oddball-eeg/run{run}.csv"
    theirs, contents = np.loadtxt(path, delimiter=",", skiprows=1), imported(path)
    brain, other = contents.streams
    assert (brain.info.channels, other.info.kind) == (("TP9", "AF7", "AF8", "TP10"), "aux")
    assert (brain.info.rate, len(brain.gaps)) == (256, 0)
    np.testing.assert_allclose(values(brain), theirs[:, 1:5] * 1e-6)
    np.testing.assert_allclose(brain.time, theirs[:, 0] - theirs[0, 0], atol=0.0015)
    assert [(e.onset, e.label) for e in contents.events] == [
        (brain.time[row], f"{theirs[row, 6]:g}") for row in np.flatnonzero(theirs[:, 6])
    ]


@pytest.mark.parametrize(
    ("typed", "names"),
    [
        ("C3,,C4", ("C3", "-", "C4")),
        ("C3 C4", ("C3", "C4")),
        (" C3; Cz C4,", ("C3", "Cz", "C4")),
        ("S1-D1 760 S1-D1 850", ("S1-D1 760", "S1-D1 850")),
        ("EMG left,", ("EMG left",)),
        ("", ()),
    ],
)
def test_channels_as_people_type_them(typed, names):
    assert channel_names(typed) == names


def test_typed_names_reach_their_inputs_or_are_refused(read):
    channels = read(GUI, channels=channel_names("C3,,C4")).streams[0].info.channels
    assert channels[:4] == ("C3", "EXG1", "C4", "EXG3")
    for typed, message in [("EMG left", "one name or 2"), ("C3,c3", "twice")]:
        with pytest.raises(InputError, match=message):
            channel_names(typed)


def test_a_table_is_replayed(hybridctl, tmp_path):
    (tmp_path / "r.csv").write_text("C3,C4\n" + "".join(f"{a},{b}\n" for a, b, *_ in MICROVOLTS))
    assert "replay:FILE,rate=" in hybridctl.run("record -d replay:r.csv -o s.h5").stderr
    hybridctl.ok("record -d replay:r.csv,rate=200,unit=uV --speed 100 -o s.h5")
    with open_session(tmp_path / "s.h5") as replayed:
        np.testing.assert_allclose(replayed.streams["eeg0"].data, MICROVOLTS[:, :2] * 1e-6)


def test_a_replay_takes_the_options_of_an_import():
    path, choices = replay_choices("replay:a,b.csv,rate=250,unit=uV,channels=C3+C4")
    assert (str(path), choices.rate, choices.unit) == ("a,b.csv", 250, "uV")
    assert choices.channels == ("C3", "C4")
