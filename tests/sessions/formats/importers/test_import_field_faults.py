"""What real files and public bug reports have shown that other programs write."""

import numpy as np
import pytest
from scipy.io import savemat

from hybridctl import InputError
from hybridctl.sessions.formats.importers import merge
from hybridctl.sessions.formats.importers.source import Choices
from hybridctl.sessions.storage.writer import write_session
from support import formats
from support.formats import imported, notes, snirf_tree, values, xdf_stream

NOISE = np.random.default_rng(0).normal(0, 20, (60, 100)).round()
ONSETS = [2, 3, 4, 12, 13, 21, 29, 30, 38, 45]
SECONDS = np.arange(6000) / 100
PLAIN = snirf_tree()


@pytest.fixture
def edf(tmp_path):
    def write(*others, records=60, name="r.edf", **header):
        signals = [{"label": "C3", "data": NOISE}][: records == 60] + list(others)
        return formats.write_edf(tmp_path / name, signals, records, **header)

    return write


@pytest.fixture
def xdf(tmp_path):
    return lambda *streams, name="r.xdf": formats.write_xdf(tmp_path / name, *streams)


@pytest.fixture
def snirf(tmp_path):
    return lambda changes: formats.write_snirf(tmp_path / "r.snirf", PLAIN | changes)


def amplifier(time, other=None, described="", number=1):
    own = "<channel><label>C3</label><unit>microvolts</unit></channel>"
    samples = np.column_stack([np.resize(NOISE, len(time)), *([] if other is None else [other])])
    chunks = xdf_stream(number, "EEG", 100, time, samples, f"<channels>{own}{described}</channels>")
    return chunks.replace(f"EEG{number}<".encode(), b"amp0<")


def cues(zero=1000.0, rate=0, labels="ABABABABAB"):
    return xdf_stream(9, "Markers", rate, np.add(ONSETS, zero), list(labels))


def marks(contents, kind="trial"):
    return [(round(e.onset, 3), e.label) for e in contents.events if e.kind == kind]


CUES = list(zip(ONSETS, "ABABABABAB", strict=True))


def test_xdf_markers_that_declare_a_rate(xdf):
    assert marks(imported(xdf(amplifier(1000 + SECONDS), cues(rate=1)))) == CUES
    coded = cues(rate=100, labels=[[1]] * 10)
    assert marks(imported(xdf(amplifier(1000 + SECONDS), coded))) == [(t, "1") for t in ONSETS]


@pytest.mark.parametrize(
    ("rest", "field"), [(-1, "<type>Markers</type>"), (0, "<label>Trigger</label>")]
)
def test_xdf_trigger_channels(xdf, rest, field):
    codes = np.full(6000, rest)
    codes[np.multiply(ONSETS, 100)] = 2
    path = xdf(amplifier(1000 + SECONDS, codes, f"<channel>{field}</channel>"))
    assert marks(imported(path)) == [(t, "2") for t in ONSETS]


def test_xdf_with_a_short_dropout_or_a_wild_stamp(xdf):
    (stream,) = imported(xdf(amplifier(1000 + np.delete(SECONDS, np.s_[3000:3050])))).streams
    assert (stream.gaps.tolist(), stream.time[3050]) == ([[3000, 50]], pytest.approx(31))
    contents = imported(xdf(amplifier(1000 + SECONDS + 2e5 * (SECONDS == 30))))
    np.testing.assert_allclose(contents.streams[0].time, SECONDS, atol=1e-6)
    assert "were replaced" in notes(contents)


def test_a_restarted_sender_is_one_stream_and_twins_are_two(xdf):
    first = amplifier(1000 + SECONDS[:3000])
    (stream,) = imported(xdf(amplifier(1035 + SECONDS[:3000], number=2), first)).streams
    assert (stream.gaps.tolist(), stream.time[-1]) == ([[3000, 500]], pytest.approx(64.99))
    assert len(imported(xdf(first, amplifier(1001 + SECONDS[:3000], number=2))).streams) == 2


@pytest.mark.parametrize(("samples", "markers"), [(1.7e9, 1000.0), (1000.0, 1.7e9)])
def test_markers_on_another_clock_are_set_aside_until_an_offset_ties_them(xdf, samples, markers):
    path = xdf(amplifier(samples + SECONDS), cues(markers))
    contents = imported(path)
    assert (contents.events, contents.streams[0].time[-1]) == ([], pytest.approx(59.99))
    assert all(word in notes(contents) for word in ("Unix time", "LSL", "--offset"))
    assert len(contents.metadata["imported"]["events_left_out"]) == 10
    assert marks(imported(path, offset_s=2.0)) == CUES


def test_a_stream_on_another_clock_makes_no_session_of_54_years(xdf):
    other = xdf_stream(2, "NIRS", 10, 1.7e9 + SECONDS[::10], [[1.0]] * 600)
    path = xdf(amplifier(1000 + SECONDS), other, cues())
    assert "--offset" in notes(imported(path))
    contents = imported(path, offset_s=1.5)
    assert [s.time[0] for s in contents.streams] == pytest.approx([0, 1.5], abs=1e-5)
    assert marks(contents) == CUES


def status(codes):
    return {"label": "Status", "unit": "Boolean", "data": np.asarray(codes, int) ^ 1 << 20}


def test_biosemi_status_words(edf):
    held = imported(edf(status(np.repeat([11, 13, 15] * 2, 1000)), bdf=True))
    assert [label for _, label in marks(held)] == ["11", "13", "15"] * 2
    codes = np.zeros(6000, int)
    codes[1000:1100], codes[1040:1060] = 5, 5 | 256  # a button during the code
    codes[:100] = codes[3000:3100] = 1 << 16
    codes[4000:4500] = 1 << 20
    contents = imported(edf(status(codes), bdf=True))
    assert marks(contents) == [(10, "5")]
    spans = [(e.onset, e.duration) for e in contents.events if e.kind == "system"]
    assert spans == [(30, 0), (40, 5)]


@pytest.mark.parametrize(
    ("codes_per_uv", "unit", "sd"), [(1, None, 20), (44.7, None, 20), (1, "uV", 0.45)]
)
def test_the_openbci_gui_stores_microvolts_as_codes(tmp_path, codes_per_uv, unit, sd):
    signal = {"label": "EEG 1", "low": -187500, "high": 187500, "data": NOISE * codes_per_uv}
    contents = imported(formats.write_edf(tmp_path / "r.bdf", [signal], 60, bdf=True), unit=unit)
    assert values(contents.streams[0]).std() == pytest.approx(sd * 1e-6, rel=0.03)


def test_emotivs_version_field_and_housekeeping(edf):
    codes = 8 * (SECONDS % 20 == 10)
    others = [{"label": name, "data": NOISE} for name in ("COUNTER", "RAW_CQ", "TIME_STAMP_s")]
    path = edf(*others, {"label": "MARKER", "data": codes})
    path.write_bytes(b"20160817" + path.read_bytes()[8:])
    contents = imported(path)
    assert [s.info.channels for s in contents.streams if s.info.kind == "eeg"] == [("C3",)]
    assert marks(contents) == [(10, "8"), (30, "8"), (50, "8")]


@pytest.mark.parametrize("date", ["99-XXX-0000", "02-MAR-0000", "", "2021/03/02"])
def test_a_nonsense_date_leaves_the_older_field(edf, date):
    facts = imported(edf(recording=f"Startdate {date} 1 X X")).metadata["imported"]
    assert facts["local_start"] == "2021-03-02T14:05:09"


def annotations(start, extra=lambda record: b"", records=60):
    texts = [b"+%d\x14\x14\0" % start(r) + extra(r) for r in range(records)]
    return {"label": "EDF Annotations", "data": texts}


def test_a_continuous_file_whose_records_pause(edf):
    go = annotations(lambda r: r + 100 * (r >= 30), lambda r: b"+135\x14go\x14\0" * (r == 35))
    contents = imported(edf(go))
    assert (contents.streams[0].gaps.tolist(), marks(contents)) == ([[3000, 10000]], [(135, "go")])
    assert not len(imported(edf(annotations(lambda r: 0))).streams[0].gaps)


@pytest.mark.parametrize("variant", ["", "EDF+C"])
@pytest.mark.parametrize(
    ("patient", "subject"),
    [
        ("P07 F 02-MAY-1951 Test_Name", "P07"),
        ("X F 02-MAY-1951 Test_Name", ""),
        ("Test_Name F 02-MAY-1951 Test_Name", ""),
        ("P07 Test Name 02.05.1951", "P07"),
        ("Name, Test 02.05.1951", ""),
        ("Name19510502", ""),
        ("Subject 7", "Subject 7"),
    ],
)
def test_only_a_code_becomes_the_subject(edf, patient, subject, variant):
    contents = imported(edf(patient=patient, variant=variant))
    assert contents.header.subject == subject
    assert not any(word in repr(contents.metadata) for word in ("Name", "1951"))


def test_a_condition_that_homer_left_twice(snirf):
    twice = {"stim01/name": "tap", "stim01/data": [[5.0, 3, 1], [12.0, 2, -1]]}
    contents = imported(snirf(twice))
    assert [(e.onset, e.duration, e.flags) for e in contents.events] == [
        (5, 3, ()),
        (12, 2, ("rejected",)),
    ]
    assert "2 events twice" in notes(contents)


def test_stimuli_are_in_seconds_however_long_a_file_in_ms_is(snirf):
    changes = {"metaDataTags/TimeUnit": "ms", "data1/time": [0, 200.0]}
    changes["data1/dataTimeSeries"] = np.ones((6000, 4))
    changes["stim1/data"] = [[100, 10, 1], [600, 10, 1], [1100, 10, 1]]
    events = imported(snirf(changes)).events
    assert [(e.onset, e.duration) for e in events] == [(100, 10), (600, 10), (1100, 10)]


@pytest.mark.parametrize(
    "changes",
    [
        {"aux1/timeOffset": [1580551200.0]},
        {"aux1/timeOffset": [50709.0]},
        {"metaDataTags/TimeUnit": "ms", "data1/time": [0, 100.0]},
        {"metaDataTags/TimeUnit": "ms"},
        {"data1/time": [0, 100.0]},
    ],
)
def test_snirf_clocks_and_time_units(snirf, changes):
    other = {"aux1/name": "pulse", "aux1/dataTimeSeries": np.ones(2000), "aux1/time": [0, 0.01]}
    contents = imported(snirf(other | changes))
    ends = [(s.info.rate, s.time[0], s.time[-1]) for s in contents.streams]
    np.testing.assert_allclose(ends, [(10, 0, 19.9), (100, 0, 19.99)])
    assert marks(contents) == [(5, "tap"), (12, "tap")]


def test_a_doubtful_length_is_named_and_an_impossible_one_mended(snirf):
    def distance(path, **choices):
        return imported(path, **choices).streams[0].info.distances_mm[0]

    path = snirf({"probe/detectorPos3D": [[5.5, 0, 10], [0, 3, 10]]})
    assert "--length-unit cm" in notes(imported(path))
    assert [distance(path), distance(path, length_unit="cm")] == pytest.approx([5.5, 55])
    assert distance(snirf({"metaDataTags/LengthUnit": "m"})) == pytest.approx(30)
    assert distance(snirf({"metaDataTags/LengthUnit": None}), length_unit="mm") == pytest.approx(30)


def test_events_outside_the_signal_and_a_corrected_rate(snirf):
    path = snirf({"stim1/data": [[5.0, 2, 1], [30, 2, 1], [900, 2, 1]]})
    contents = imported(path)
    assert "1 event long after" in notes(contents)
    assert "1 of its 2 events fall" in notes(contents)
    slower = imported(path, rate=5)
    assert (slower.streams[0].info.rate, slower.events[0].onset) == (5, 10)


def test_homer_codes_and_what_its_user_excluded(tmp_path):
    codes, included = np.zeros((200, 1)), np.ones((200, 1))
    codes[[25, 75, 125, 175], 0], included[100:110] = (1, 2, 1, -2), 0
    layout = {"SrcPos": [[0, 0, 0]], "DetPos": [[30, 0, 0], [0, 30, 0]], "Lambda": [760, 850]}
    layout |= {"MeasList": [[1, d, 1, w] for w in (1, 2) for d in (1, 2)], "SpatialUnit": "mm"}
    variables = {"d": PLAIN["data1/dataTimeSeries"], "t": PLAIN["data1/time"], "s": codes}
    variables |= {"SD": layout | {"MeasListAct": [1, 0, 1, 0]}, "tIncMan": included}
    savemat(tmp_path / "r.nirs", variables)
    contents = imported(tmp_path / "r.nirs")
    assert marks(contents) == [(2.5, "1"), (7.5, "2"), (12.5, "1"), (17.5, "2")]
    assert contents.events[-1].flags == ("rejected",)
    assert marks(contents, "system") == [(10, "BAD_excluded")]
    assert "as bad, and so does the session: S1-D2." in notes(contents)


def joined(*paths, offset_s=None):
    return merge.read_run(list(paths), Choices(), offset_s)


def test_markers_alone_in_xdf_or_edf_join_their_run(xdf, edf):
    alone = xdf(cues(), name="cues.xdf")
    assert marks(joined(alone, xdf(amplifier(1000 + SECONDS)))) == CUES
    with pytest.raises(InputError, match="--offset"):
        joined(edf(), alone)
    assert marks(joined(edf(), alone, offset_s=2.0)) == CUES
    with pytest.raises(InputError, match="markers but no samples"):
        joined(alone)
    stages = annotations(lambda r: 0, lambda r: b"+5\x14wake\x14\0", records=1)
    later = edf(stages, records=1, name="stages.edf", record_s=0, time="14.05.19")
    assert marks(joined(edf(), later)) == [(15, "wake")]


@pytest.mark.parametrize(
    "text",
    [
        "onset\tduration\ttrial_type\tvalue\n2\tn/a\tA\t1\n30.5\t1\tB\t2\n",
        "Label;Time (ms)\nA;2000\nB;30500\n",
        "time,marker\n2000,A\n30500,B\n",
        "sample,event\n200,A\n3050,B\n",
        "timestamp,event\n1614693911,A\n1614693939.5,B\n",
        "2,0\t2,0\tA\n30,5\t30,5\tB\n",
    ],
)
def test_a_table_of_markers_joins_its_run(edf, tmp_path, text):
    (path := tmp_path / "markers.csv").write_text(text)
    assert marks(joined(path, edf())) == [(2, "A"), (30.5, "B")]


@pytest.mark.parametrize("to", ["bdf", "snirf", "csv"])
def test_a_recording_read_in_pieces_is_the_same(tmp_path, monkeypatch, to):
    lost = {"lost": range(20_000, 20_100)}
    streams = [
        formats.light(seconds=2400, **lost) if to == "snirf" else formats.eeg(seconds=80, **lost)
    ]
    path = formats.exported(formats.session(tmp_path / "s.h5", streams), to)[0]
    (whole,) = imported(path).streams
    monkeypatch.setattr(merge, "_HELD_BYTES", 0)
    steps = set()
    contents = imported(path, progress=lambda step, done: steps.add(step.split()[0]))
    (stream,) = contents.streams
    assert not isinstance(stream.data, np.ndarray)
    assert stream.gaps.tolist() == [[20_000, 100]]
    assert np.array_equal(stream.data[19_990:33_000], whole.data[19_990:33_000])
    write_session(tmp_path / "again.h5", contents)
    assert "Writing" in steps
