"""Exports, read back with MNE and other independent readers."""

import csv
from dataclasses import replace
from datetime import UTC, datetime

import edfio
import h5py
import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from mne.preprocessing import nirs

from hybridctl import Event, HybridctlError, InputError, open_session
from hybridctl.sessions.formats.exporters import table
from hybridctl.sessions.formats.exporters.edf_scaling import fit_scaling
from hybridctl.sessions.formats.exporters.mne_raw import to_mne
from hybridctl.sessions.storage.grid import on_grid
from support.formats import (
    EVENTS,
    accel,
    eeg,
    exported,
    imported,
    light,
    session,
    sine,
    stream,
    values,
)

FILES = ["bdf", "edf", "snirf"]


def read_back(source, to):
    return mne.io.read_raw(exported(source, to)[0], preload=True, verbose="warning")


def spans(raw, start):
    return [
        (a["onset"], a["onset"] + a["duration"])
        for a in raw.annotations
        if a["description"].startswith(start)
    ]


def read_csv(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


@pytest.fixture
def path(tmp_path):
    return tmp_path / "s.h5"


@pytest.mark.parametrize("speed", [1.0, 1.005])
@pytest.mark.parametrize("to", [*FILES, "csv"])
def test_a_50_microvolt_sine_is_50e_6_volts(path, to, speed):
    session(path, [eeg(speed=speed), light(speed=speed)])
    if to == "csv":
        rows = read_csv(exported(path, to)[0])
        time, got = (np.array([float(row[key]) for row in rows]) for key in ("time", "C3"))
    else:
        raw = read_back(path, to)
        time, got = raw.times, raw.get_data()[0]
    expected = 0.1 + 50e-6 * sine(time, 1.0) if to == "snirf" else 50e-6 * sine(time)
    np.testing.assert_allclose(got[:-2], expected[:-2], atol=1e-8, rtol=0)


def test_snirf_time_is_even_from_zero_and_markers_keep_their_samples(path):
    time = 3.02 + np.delete(np.arange(300), np.s_[100:130]) * 0.06
    time += np.random.default_rng(0).uniform(-0.01, 0.01, len(time))
    pulse = 1 + np.exp(-(((time - 15) / 0.3) ** 2))[:, None] * np.ones(4)
    session(path, [replace(light(), time=time, data=pulse)], [Event(15.0, 0.0, "pulse")])
    raw = read_back(path, "snirf")
    with h5py.File(path.with_suffix(".snirf")) as file:
        written = file["nirs/data1/time"][()]
    assert written.dtype == np.float64
    np.testing.assert_allclose(written, np.arange(len(written)) * 0.06, atol=1e-12)
    events, _ = mne.events_from_annotations(raw, verbose="error")
    assert events[:, 0].tolist() == [raw.get_data()[0].argmax()]
    np.testing.assert_allclose(spans(raw, "BAD"), [(0, 3.0), (9.0, 10.8)], atol=0.07)


@pytest.mark.parametrize("to", FILES)
def test_gaps_are_filled_and_marked_bad(path, to, monkeypatch):
    monkeypatch.setattr(table, "_BLOCK_VALUES", 100)  # so that whole blocks lie inside the gap
    session(path, [eeg(lost=[700, *range(1500, 4500)]), light(lost=[25, *range(50, 150)])])
    raw = read_back(path, to)
    assert np.isfinite(raw.get_data()).all()
    single = (1.5, 1.56) if to == "snirf" else (1.4, 1.402)
    np.testing.assert_allclose(spans(raw, "BAD_gap"), [single, (3, 9)], atol=1e-6)
    if to == "snirf":
        assert np.abs(nirs.optical_density(raw).get_data()).max() < 1e-3


def test_values_that_are_not_numbers_are_gaps_of_their_channel_only(path):
    source = light()
    data = np.array(source.data)
    data[50:60, 0], data[:, 3] = np.nan, np.nan
    _, notes = exported(session(path, [replace(source, data=data)]), "snirf")
    raw = mne.io.read_raw_snirf(path.with_suffix(".snirf"), verbose="warning")
    assert np.isfinite(raw.get_data()).all()
    np.testing.assert_allclose(spans(raw, "BAD_gap S1-D1 750"), [(3, 3.6)])
    assert len(spans(raw, "BAD")) == 1
    assert any("no values" in note and "S1-D2 850" in note for note in notes)


@pytest.mark.parametrize("to", FILES)
def test_a_time_zone_becomes_utc(path, to):
    session(path, [eeg(), light()], start="2026-03-01T00:30:05+02:00")
    assert read_back(path, to).info["meas_date"] == datetime(2026, 2, 28, 22, 30, 5, tzinfo=UTC)
    assert imported(path.with_suffix(f".{to}")).header.start_utc == "2026-02-28T22:30:05.000Z"


@pytest.mark.parametrize("to", FILES)
def test_a_subject_gets_a_safe_id_that_tells_people_apart(tmp_path, to):
    ids = []
    for number, name in enumerate(["Müller 李", "Müller 王"]):
        path = session(tmp_path / f"{number}.h5", [eeg(), light()], subject=name)
        ids.append(read_back(path, to).info["subject_info"]["his_id"])
        with open_session(path) as opened:
            assert opened.subject == name
    assert all(id_.isascii() and id_.startswith("Muller") and " " not in id_ for id_ in ids)
    assert ids[0] != ids[1]


@pytest.mark.parametrize("placed", [True, False])
def test_names_distances_and_signals_match_despite_order_and_unused_optodes(path, placed):
    channels = ("S4-D5 850", "S2-D1 750", "S4-D1 850", "S4-D5 750", "S4-D1 750", "S2-D1 850")
    distances = (8.0, 35.0, 28.0, 8.0, 28.0, 35.0)
    places = np.random.default_rng(1).uniform(0, 0.05, (5, 3)).tolist()
    optodes = dict(zip(["S2", "S3", "S4", "D1", "D5"], places, strict=True)) if placed else {}
    source = light(channels=channels, distances_mm=distances, optodes=optodes)
    raw = read_back(session(path, [source]), "snirf")
    assert raw.ch_names == [name.replace("-", "_") for name in channels]
    np.testing.assert_allclose(1000 * nirs.source_detector_distances(raw.info), distances, 1e-5)
    assert np.array_equal(raw.get_data().T, source.data)
    assert np.isfinite(nirs.beer_lambert_law(nirs.optical_density(raw)).get_data()).all()


@pytest.mark.parametrize("speed", [1.0, 0.997])
def test_bdf_holds_a_large_offset_a_flat_channel_and_an_odd_length(path, speed):
    def signal(time):
        return np.column_stack([0.03 + 10e-6 * sine(time), 0 * time, 0 * time - 0.1875])

    raw = read_back(
        session(path, [eeg(signal, ["C3", "C4", "Cz"], seconds=9.99, speed=speed)]), "bdf"
    )
    np.testing.assert_allclose(raw.get_data().T[:4994], signal(raw.times[:4994]), 0, 1e-9)
    np.testing.assert_allclose(spans(raw, "BAD"), [(9.99, 10)], atol=0.0021)


def test_edf_says_how_coarse_it_is(path):
    source = eeg(lambda t: 0.03 * (t > 5) + 10e-6 * sine(t))
    written, notes = exported(session(path, [source]), "edf")
    error = np.abs(mne.io.read_raw_edf(written, verbose="warning").get_data().T - source.data).max()
    assert 0.2e-6 < error < 0.46e-6 / 2 * 1.01
    assert "steps of up to 0.46 µV" in notes[0]
    assert exported(path, "bdf")[1] == []


@given(st.floats(-1e9, 1e9), st.floats(0, 1e9), st.integers(-15, 0), st.sampled_from(["V", "%"]))
def test_any_range_fits_an_edf_header(low, span, power, unit):
    low, high = low * 10.0**power, (low + span) * 10.0**power
    scaling = fit_scaling(table.Channel("x", "aux", unit, 0.0), low, high, 16)
    first, last = (float(text) / scaling.factor for text in scaling.physical)
    assert max(map(len, scaling.physical)) <= 8
    assert first < last
    assert first - 1e-12 * abs(low) - 1e-30 <= low <= high <= last + 1e-12 * abs(high) + 1e-30


def test_template_positions_are_called_so(path):
    with h5py.File(exported(session(path, [light()]), "snirf")[0]) as file:
        assert b"not measured" in file["nirs/probe/coordinateSystemDescription"][()]
    assert imported(path.with_suffix(".snirf")).streams[0].info.optode_frame == "template"


def test_unknown_distances_are_noted_with_a_remedy_that_works(path):
    target, notes = exported(session(path, [light(optodes={}, distances_mm=())], []), "snirf")
    assert "distance of 2 pairs is not known" in notes[-1]
    density = nirs.optical_density(mne.io.read_raw_snirf(target, verbose="error"), verbose="error")
    names = {"beer_lambert_law": nirs.beer_lambert_law, "density": density}
    blood = eval(notes[-1].split("`")[1], names).get_data()
    assert 1e-10 < np.ptp(blood) < 1e-6


def test_a_pulse_on_two_drifting_clocks_meets_its_marker_an_hour_later(path):
    def pulse(time):
        return 1e-4 * np.exp(-(((time - 3590) / 0.02) ** 2))

    modules = [
        eeg(pulse, [name], 250.0, seconds=3600, device=device, speed=speed)
        for device, (name, speed) in enumerate([("C3", 1.005), ("C4", 0.996)])
    ]
    raw = read_back(session(path, modules, [Event(3590.0, 0.0, "pulse")]), "bdf")
    events, _ = mne.events_from_annotations(raw, verbose="error")
    assert raw.get_data().argmax(axis=1).tolist() == [events[0, 0]] * 2 == [3590 * 250] * 2


@pytest.mark.parametrize("to", FILES)
def test_export_then_import_returns_signals_gaps_and_events(path, to):
    if to == "snirf":
        second = light(channels=["S2-D3 750", "S2-D3 850"], device=1, optodes={})
        sources = [light(lost=range(25, 30)), second, accel(lost=[9]), accel(device=1)]
    else:
        kinds = {"channel_kinds": ("eeg", "ecg"), "seconds": 9.5}
        sources = [
            eeg(lost=range(800, 900), **kinds),
            eeg(channels=["Cz", "chest"], device=1, **kinds),
        ]
    events = [replace(EVENTS[0], flags=("incomplete", "gap")), EVENTS[1]]
    back = imported(exported(session(path, sources, events, simulated=True), to)[0])
    assert (back.header.subject, back.header.simulated) == ("P01", True)
    assert back.events == [replace(event, kind="trial") for event in events]
    for got, source in zip(back.streams, sources, strict=True):
        for key in ("name", "channels", "unit", "channel_kinds"):
            assert getattr(got.info, key) == getattr(source.info, key)
        assert got.info.rate == pytest.approx(source.info.rate)
        assert got.info.distances_mm == pytest.approx(source.info.distances_mm)
        assert np.array_equal(got.gaps, source.gaps)
        np.testing.assert_allclose(got.time, source.time, atol=1e-9)
        np.testing.assert_allclose(values(got), source.data, atol=1e-9 if to == "edf" else 1e-11)


@pytest.mark.parametrize(
    ("kind", "channels", "types"),
    [
        ("od", ["S1-D1 750", "S1-D1 850"], ["fnirs_od"] * 2),
        ("hb", ["S1-D1 HbO", "S1-D1 HbR"], ["hbo", "hbr"]),
    ],
)
def test_processed_light_keeps_its_kind(path, kind, channels, types):
    source = light(lambda t: 1e-6 * sine(t, 1.0), channels, kind)
    raw = read_back(session(path, [source]), "snirf")
    with open_session(path) as opened:
        direct = to_mne(opened)[kind]
    for got in (raw, direct):
        assert got.get_channel_types() == types
        assert np.array_equal(got.get_data().T, source.data)
    back = imported(path.with_suffix(".snirf")).streams[0].info
    assert (back.kind, back.unit, back.channels) == (kind, source.info.unit, tuple(channels))


@pytest.mark.parametrize("rate", [1000 / 60, 92.934369, 0.5])
def test_edf_takes_any_rate_and_many_awkward_markers(path, rate):
    labels = ["a\nb", "x\x14y", "李" * 90, "", *(f"m{n}" for n in range(300))]
    events = [Event(n / 10, 0.0, label) for n, label in enumerate(labels)]
    source = eeg(
        lambda t: 1e-4 * sine(t, 0.02),
        ["a very long name, left", "a very long name, right"],
        rate,
        seconds=60,
    )
    raw = read_back(session(path, [source], events), "edf")
    assert raw.info["sfreq"] == pytest.approx(rate, rel=1e-6)
    np.testing.assert_allclose(
        raw.get_data(tmax=55)[0],
        1e-4 * sine(raw.times[raw.times < 55], 0.02)[: raw.time_as_index(55)[0]],
        atol=1e-8,
    )
    strict = edfio.read_edf(path.with_suffix(".edf"))
    assert strict.is_continuous
    texts = [a.text for a in strict.annotations if not a.text.startswith("BAD")]
    assert texts == ["a b", "x y", "李" * 90, "unnamed", *labels[4:]]


def test_the_accelerometer_joins_the_eeg_only_without_fnirs(tmp_path):
    alone = session(tmp_path / "a.h5", [eeg(), accel()])
    hybrid = session(tmp_path / "b.h5", [eeg(), light(), accel()])
    assert read_back(alone, "bdf").ch_names[2:] == ["ACCEL_X", "ACCEL_Y", "ACCEL_Z"]
    back = imported(alone.with_suffix(".bdf")).streams[1]
    assert back.info.kind == "accel"
    np.testing.assert_allclose(values(back)[::10], accel().data, atol=1e-6)
    assert "nirs0, accel0" in exported(hybrid, "bdf")[1][0]


def test_csv_holds_everything_and_no_formula(path, tmp_path):
    attacks = ["=1+1", "+cmd", "-2+3", "@SUM(A1)", "\t=1", '"=1"', "a;=1"]
    events = [Event(1.0, 0.5, label, "trial", ("gap",)) for label in [*attacks, "-1"]]
    streams = [eeg(lost=[5]), light(), accel(), stream("aux", ["=x"], 5.0, sine)]
    logs = {"impedance": [{"time": -1.0, "kohm": {"C3": 4.5, "C4": None}}]}
    session(path, streams, events, subject="=me", simulated=True, logs=logs)
    folder, _ = exported(path, "csv", tmp_path / "out")
    tables = {file.stem: read_csv(file) for file in folder.iterdir()}
    cells = [
        text for rows in tables.values() for row in rows[:20] for text in [*row, *row.values()]
    ]
    for text in (part.lstrip(' "') for cell in cells for part in cell.split(";")):
        assert not text.startswith(("=", "+", "@"))
        assert not text.startswith("-") or np.isfinite(float(text))
    assert list(tables["events"][-1].values()) == ["1", "0.5", "-1", "trial", "gap"]
    assert [row["bad"] for row in tables["eeg"][4:7]] == ["0", "1", "0"]
    assert [len(tables[kind]) for kind in ("eeg", "nirs", "accel", "auxiliary")] == [
        5000,
        167,
        500,
        50,
    ]
    assert [row["impedance_kohm"] for row in tables["impedances"]] == ["4.5", ""]
    assert tables["session"][0]["simulated"] == "true"


def test_one_call_gives_mne_objects(path):
    sources = [
        eeg(channels=["C3", "heart"], channel_kinds=("eeg", "ecg"), lost=[9]),
        light(),
        accel(),
    ]
    with open_session(session(path, sources, simulated=True)) as opened:
        raws = to_mne(opened)
    assert list(raws) == ["eeg", "nirs", "accel"]
    assert raws["eeg"].get_channel_types() == ["eeg", "ecg"]
    assert np.array_equal(np.delete(raws["eeg"].get_data().T, 9, axis=0), sources[0].data)
    assert list(raws["eeg"].annotations.description) == ["BAD_gap", "move", "Müller hustet"]
    assert raws["eeg"].get_montage().get_positions()["ch_pos"]["C3"][0] < -0.05
    assert raws["eeg"].info["meas_date"] == datetime(2026, 3, 1, 9, 30, 5, 250000, UTC)
    assert all("SIMULATED" in raw.info["description"] for raw in raws.values())
    np.testing.assert_allclose(nirs.source_detector_distances(raws["nirs"].info), 0.03)
    assert "hbo" in nirs.beer_lambert_law(nirs.optical_density(raws["nirs"]))


def test_spans_of_the_grid_join_exactly_even_inside_a_gap(path):
    with open_session(session(path, [eeg(speed=1.004, lost=range(1000, 4000))])) as opened:
        whole = on_grid(opened, "eeg", 0, 10)
        parts = [on_grid(opened, "eeg", start, start + 0.5) for start in np.arange(0, 10, 0.5)]
    np.testing.assert_allclose(np.vstack([p.values for p in parts]), whole.values, atol=1e-15)
    assert np.array_equal(np.vstack([p.valid for p in parts]), whole.valid)


@pytest.mark.parametrize("to", [*FILES, "csv", "bids"])
def test_a_failed_export_leaves_nothing(path, tmp_path, to):
    def fail(step, done):
        if step.startswith("Writing"):
            raise OSError(28, "No space left on device")

    with pytest.raises(HybridctlError, match="No space left"):
        exported(session(path, [eeg(), light()]), to, tmp_path / "out", progress=fail)
    assert list(tmp_path.iterdir()) == [path]


def test_refusals(path, tmp_path):
    source = eeg()
    session(path, [source])
    broken = session(tmp_path / "b.h5", [replace(source, time=np.append(source.time[1:], 1e12))])
    exported(path, "bdf")
    for arguments, message in [
        ((path, "bdf"), "already exists"),
        ((path, "snirf"), "has no fNIRS"),
        ((path, "edf", tmp_path / "x.bdf"), "Correct --to"),
        ((path, "edf", path), "the session itself"),
        ((broken, "edf"), "probably damaged"),
    ]:
        with pytest.raises(InputError, match=message):
            exported(*arguments)
    assert sorted(file.name for file in tmp_path.iterdir()) == ["b.h5", "s.bdf", "s.h5"]
