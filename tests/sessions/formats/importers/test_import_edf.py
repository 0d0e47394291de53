"""EDF and BDF, as amplifiers and converters write them."""

import edfio
import mne
import numpy as np
import pytest

from hybridctl import Event, InputError
from support.formats import exported, imported, notes, session, values, write_edf

CODES = np.arange(-150, 150).reshape(3, 100)
STAMPS = [b"+0\x14\x14\0", b"+1\x14\x14\0", b"+2\x14\x14\0"]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "r.edf"


def test_mixed_rates_and_offsets_match_an_independent_writer(path):
    rng = np.random.default_rng(0)
    signals = [
        edfio.EdfSignal(rng.normal(900, 20, 3 * rate), rate, label=label, physical_dimension=unit)
        for label, rate, unit in [
            ("EEG Fpz-Cz", 100, "uV"),
            ("EMG chin", 200, "mV"),
            ("Resp", 1, "%"),
        ]
    ]
    edfio.Edf(signals).write(path)
    streams = imported(path).streams
    assert [(s.info.name, s.info.rate, s.info.unit, s.info.channels) for s in streams] == [
        ("eeg0", 100, "V", ("Fpz-Cz",)),
        ("eeg1", 200, "V", ("chin",)),
        ("aux0", 1, "%", ("Resp",)),
    ]
    for stream, signal, size in zip(
        streams, edfio.read_edf(path).signals, [1e-6, 1e-3, 1], strict=True
    ):
        np.testing.assert_allclose(values(stream)[:, 0], signal.data * size, rtol=1e-9)


@pytest.mark.parametrize(
    ("label", "unit", "expected"),
    [
        ("EEG FP1-REF", "uV", ("Fp1", "eeg", "V", 1e-6)),
        ("Fc3.", "µV", ("FC3", "eeg", "V", 1e-6)),
        ("Cz", "\x83\xcaV", ("Cz", "eeg", "V", 1e-6)),
        ("Cz\0\0", "UV", ("Cz", "eeg", "V", 1e-6)),
        ("EEG 001", "microV", ("EEG 001", "eeg", "V", 1e-6)),
        ("EKG1", "mV", ("EKG1", "ecg", "V", 1e-3)),
        ("VEOG", "nV", ("VEOG", "eog", "V", 1e-9)),
        ("Cz", "", ("Cz", "eeg", "", 1)),
        ("Resp oro-nasal", "mV", ("Resp oro-nasal", "aux", "mV", 1)),
        ("Temp", "°C", ("Temp", "aux", "°C", 1)),
        ("count", "1", ("count", "aux", "1", 1)),
    ],
)
def test_odd_names_and_units(path, label, unit, expected):
    (stream,) = imported(
        write_edf(path, [{"label": label, "unit": unit, "data": CODES}], 3)
    ).streams
    info = stream.info
    assert (info.channels[0], info.kind_of(0), info.unit, info.scale[0]) == expected
    assert stream.data.dtype == np.int16
    assert np.array_equal(stream.data[:, 0], CODES.ravel())


def test_a_missing_unit_is_reported_and_can_be_given(path):
    write_edf(path, [{"label": "C3", "unit": "", "data": CODES}] * 2, 3)
    assert "--unit uV" in notes(imported(path))
    info = imported(path, unit="uV").streams[0].info
    assert (info.unit, info.scale, info.channels) == ("V", (1e-6, 1e-6), ("C3", "C3-2"))


def test_decimal_commas_and_inverted_or_absent_calibration(path):
    inverted = {"low": "0,5", "high": "-0,5", "low_code": -500, "high_code": 500}
    signals = [{"label": "C3", **inverted}, {"label": "x", "low": 0, "high": 0}]
    contents = imported(write_edf(path, [s | {"data": CODES} for s in signals], 3, record_s="0,5"))
    np.testing.assert_allclose(values(contents.streams[0])[:, 0], CODES.ravel() * -1e-9)
    assert (contents.streams[0].info.rate, contents.streams[1].info.unit) == (200, "")
    assert "no calibration" in notes(contents)


def test_discontinuous_records_become_gaps(path):
    stamps = [
        b"+0.25\x14\x14\0",
        b"+1.25\x14\x14\0+2\x159\x14long\x14\0",
        b"+10.25\x14\x14tap\x14\0",
    ]
    signals = [{"label": "C3", "data": CODES}, {"label": "EDF Annotations", "data": stamps}]
    contents = imported(write_edf(path, signals, 3, variant="EDF+D"))
    (stream,) = contents.streams
    assert stream.gaps.tolist() == [[200, 800]]
    assert stream.time[[0, 200]].tolist() == [0, 10]
    assert contents.events == [
        Event(1.75, 9, "long", "trial", ("gap",)),
        Event(10, 0, "tap", "trial"),
    ]


def test_several_annotation_channels_and_bad_spans(path):
    first = [STAMPS[0] + b"+0.5\x151\x14a\x14b\x14\0", *STAMPS[1:]]
    second = [
        b"+1\x150.2\x14BAD_blink\x14\0",
        b"+2\x14Ger\xe4usch\x14\0",
        "+2.5\x14李\x14\0".encode(),
    ]
    signals = [{"label": "EDF Annotations", "data": data} for data in (first, second)]
    events = imported(write_edf(path, [{"label": "C3", "data": CODES}, *signals], 3)).events
    assert [(e.onset, e.label, e.kind, e.flags) for e in events] == [
        (0.5, "a", "trial", ("bad span",)),
        (0.5, "b", "trial", ("bad span",)),
        (1, "BAD_blink", "system", ()),
        (2, "Geräusch", "trial", ()),
        (2.5, "李", "trial", ()),
    ]


@pytest.mark.parametrize("idle", [0, 0xFF00])
def test_a_biosemi_status_channel_gives_events(tmp_path, idle):
    status = np.full(300, -0x700000 + idle)  # the amplifier's own bits
    status[50:60] += 5
    status[120:130] += 200
    status[200:] += 0x10000
    limits = {"low": -262144, "high": 262143}
    signals = [{"label": "A1", "data": CODES * 50_000, **limits}]
    signals += [{"label": "Status", "unit": "Boolean", "data": status}]
    path = write_edf(tmp_path / "r.bdf", signals, 3, bdf=True, variant="24BIT")
    contents, raw = imported(path), mne.io.read_raw_bdf(path, verbose="error")
    assert [(event.onset, event.label) for event in contents.events] == [(0.5, "5"), (1.2, "200")]
    (stream,) = contents.streams
    np.testing.assert_allclose(values(stream)[:, 0], raw.get_data()[0], atol=1e-12)


def test_a_date_with_no_zone_is_not_called_utc(path, tmp_path):
    contents = imported(write_edf(path, [{"label": "C3", "data": CODES}], 3))
    assert (contents.header.subject, contents.header.start_utc) == ("P07", "")
    source = session(tmp_path / "s.h5", contents.streams, start="", metadata=contents.metadata)
    again = imported(exported(source, "edf")[0])
    assert again.header.start_utc == ""
    assert again.metadata["imported"]["local_start"] == "2021-03-02T14:05:09"


@pytest.mark.parametrize(("claimed", "cut"), [(3, 1), (3, 200), (-1, 7), (99999999, 0)])
def test_a_file_that_is_cut_short_needs_salvage(path, claimed, cut):
    whole = write_edf(path, [{"label": "C3", "data": CODES}], 3, claimed=claimed).read_bytes()
    path.write_bytes(whole[: len(whole) - cut])
    with pytest.raises(InputError, match=r"cut short.*--salvage"):
        imported(path)
    contents = imported(path, salvage=True)
    assert len(contents.streams[0].time) == (200 if cut else 300)
    assert "cut short" in notes(contents)


def test_a_file_that_was_never_closed_is_read_whole(path):
    contents = imported(write_edf(path, [{"label": "C3", "data": CODES}], 3, claimed=-1))
    assert len(contents.streams[0].time) == 300
