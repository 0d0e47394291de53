"""Formats that are read through MNE have its values, events and positions."""

import sys
import time
import warnings
from functools import partial

import mne
import mne_bids
import numpy as np
import pytest

from hybridctl import HybridctlError, InputError, open_session
from hybridctl.sessions.formats.importers import mne_formats, pieces
from hybridctl.sessions.storage.marks import edit_log
from hybridctl.sessions.storage.writer import write_session
from support.formats import imported, notes, values
from support.mne_files import PLACES, START, TRIGGERS, VOLTS, laid_out, written
from support.mne_files.written import brainvision, fif, mne_raw

# The writer, and MNE's reader with what it must be told.
EEG = {
    "BrainVision": (brainvision, mne.io.read_raw_brainvision),
    "EEGLAB": (written.eeglab, mne.io.read_raw_eeglab),
    "EEGLAB, MATLAB 7.3": (partial(written.eeglab, fmt="v7.3"), mne.io.read_raw_eeglab),
    "FIF": (fif, mne.io.read_raw_fif),
    "FIF, packed": (partial(fif, name="r_raw.fif.gz"), mne.io.read_raw_fif),
    "GDF": (written.gdf, mne.io.read_raw_gdf),
    "GDF, version 1": (partial(written.gdf, version=1), mne.io.read_raw_gdf),
    "ANT": (written.ant, mne.io.read_raw_ant),
    "EGI": (written.egi_mff, mne.io.read_raw_egi),
    "MEF": (written.mef, mne.io.read_raw_mef),
    "EGI simple binary": (laid_out.egi_raw, mne.io.read_raw_egi),
    "Neuroscan": (laid_out.neuroscan, mne.io.read_raw_cnt),
    "Nihon Kohden": (laid_out.nihon_kohden, mne.io.read_raw_nihon),
    "Curry": (laid_out.curry, mne.io.read_raw_curry),
    "Neuroelectrics": (laid_out.neuroelectrics, mne.io.read_raw_nedf),
    "Persyst": (laid_out.persyst, lambda p, **k: mne.io.read_raw(p.with_suffix(".lay"), **k)),
    "Nexstim": (laid_out.nexstim, mne.io.read_raw_eximia),
    "Blackrock": (laid_out.blackrock, mne.io.read_raw_nsx),
    "Nicolet": (laid_out.nicolet, partial(mne.io.read_raw_nicolet, ch_type="eeg")),
    "KIT": (laid_out.kit, mne.io.read_raw_kit),
    "CTF": (laid_out.ctf, mne.io.read_raw_ctf),
}
OTHERS = {
    "NIRx": (laid_out.nirx, mne.io.read_raw_nirx),
    "Hitachi": (laid_out.hitachi, mne.io.read_raw_hitachi),
    "ISS Imagent": (laid_out.iss_imagent, mne.io.read_raw_boxy),
    "EyeLink": (laid_out.eyelink, lambda p, **_: mne.io.read_raw_eyelink(p)),
    "BCI2000": (laid_out.bci2000, mne.io.read_raw_bci2k),
}
WITH_PLACES = ("EEGLAB", "FIF", "EGI", "Neuroscan", "Curry")
NO_EVENTS = ("Blackrock", "Nicolet")  # MNE reads none from these


def marks(contents):
    return [(round(e.onset, 6), round(e.duration, 6), e.label) for e in contents.events]


def annotated(raw):
    return [
        (round(a["onset"] - raw.first_time, 6), round(a["duration"], 6), a["description"])
        for a in raw.annotations
    ]


def triggered(raw):
    """Nexstim's wires give their names. MNE calls both by their 5 V."""
    return [
        (round(sample / raw.info["sfreq"], 6), 0, line if line.startswith("Trig") else str(code))
        for line in ("STI 014", "Mark", "Trig1", "Trig2")
        if line in raw.ch_names
        for sample, _, code in mne.find_events(raw, line, verbose="error")
    ]


@pytest.fixture
def abroad(monkeypatch):
    """The computer that imports is in another time zone than the lab, and than UTC."""
    with monkeypatch.context() as patch:
        patch.setenv("TZ", "XYZ+5")
        time.tzset()
        yield
    time.tzset()


def test_every_format_has_a_file():
    assert {form.name for form in mne_formats.FORMATS} == {n.split(",")[0] for n in EEG | OTHERS}


@pytest.mark.parametrize("name", EEG | OTHERS)
def test_values_events_and_positions_are_mnes(tmp_path, monkeypatch, capsys, abroad, name):
    write, read = (EEG | OTHERS)[name]
    path = write(tmp_path)
    with warnings.catch_warnings(action="ignore"):
        raw = read(path, preload=True, verbose="error")
    monkeypatch.setattr(pieces, "PIECE_ROWS", 77)  # so that pieces end inside the format's blocks
    capsys.readouterr()
    contents = imported(path)
    write_session(tmp_path / "s.h5", contents)
    assert capsys.readouterr().out == ""

    theirs = {
        own["ch_name"].replace("_", "-").lower(): (own, samples)
        for own, kind, samples in zip(
            raw.info["chs"], raw.get_channel_types(), raw.get_data(), strict=True
        )
        if kind != "stim" or own["ch_name"] in ("BodyMovement", "RemovalMark", "PreScan")
    }
    places = contents.metadata.get("positions", {}).get("electrodes", {})
    with open_session(tmp_path / "s.h5") as session:
        for stream in session.streams.values():
            assert stream.rate == pytest.approx(raw.info["sfreq"])
            for channel, ours in zip(stream.channels, stream.data[:].T, strict=True):
                own, samples = theirs.pop(channel.replace("_", "-").lower())
                np.testing.assert_allclose(ours, samples, rtol=1e-6)
                if stream.kind == "eeg" and np.nan_to_num(own["loc"][:3]).any():
                    np.testing.assert_allclose(places[channel], own["loc"][:3], atol=1e-7)
        assert "Name" not in repr([session.subject, session.metadata])
    assert not theirs
    assert bool(places) == (name.split(",")[0] in WITH_PLACES)

    assert marks(contents) == (annotated(raw) or triggered(raw))
    assert len([e for e in contents.events if e.kind == "trial"]) == 2 * (name not in NO_EVENTS)
    start = contents.header.start_utc or contents.metadata["imported"].get("local_start")
    if start and not name.startswith(("GDF", "Hitachi")):  # dated now, and to the minute
        assert start.startswith(START.isoformat())


@pytest.mark.parametrize("name", EEG)
def test_eeg_has_the_volts_that_were_written_or_a_note_says_what_to_do(tmp_path, name):
    path = EEG[name][0](tmp_path)
    if name in ("GDF", "Nexstim"):  # MNE takes their microvolts for volts
        assert "add --unit uV" in notes(imported(path))
    stream = imported(path, unit="uV" if name in ("GDF", "Nexstim") else None).streams[0]
    order = {"MEF": [0, 2, 1]}.get(name, [0, 1, 2])
    step = 8e-7 if name == "Nihon Kohden" else 4e-8  # its codes are of 0.098 µV
    columns = slice(3, 6) if name == "Nexstim" else slice(3)
    np.testing.assert_allclose(values(stream)[:, columns], VOLTS.T[:, order], atol=step)


def test_positions_come_back_through_to_mne(tmp_path):
    write_session(tmp_path / "s.h5", imported(fif(tmp_path)))
    with open_session(tmp_path / "s.h5") as session:
        again = session.to_mne()["eeg"]
    np.testing.assert_allclose([own["loc"][:3] for own in again.info["chs"]], PLACES, atol=1e-7)


def test_codes_and_unnamed_light_are_not_passed_off_as_eeg_in_volts(tmp_path):
    codes = imported(laid_out.bci2000(tmp_path))
    assert (codes.streams[0].info.unit, "no known unit" in notes(codes)) == ("", True)
    assert {stream.info.kind for stream in imported(laid_out.iss_imagent(tmp_path)).streams} == {
        "aux"
    }


def test_a_package_that_mne_lacks_is_named(tmp_path, monkeypatch):
    path = written.ant(tmp_path)
    monkeypatch.setitem(sys.modules, "antio", None)
    with pytest.raises(HybridctlError, match=r"another package to read ANT.*pip install antio"):
        imported(path)


def test_the_wires_of_a_trigger_channel_give_no_second_events(tmp_path):
    info = mne.create_info(["C3", "STI001", "STI002", "STI101"], 100, ["eeg", *["stim"] * 3])
    rows = [VOLTS[0], 5 * (TRIGGERS & 1), 5 * (TRIGGERS >> 1), TRIGGERS]
    mne.io.RawArray(rows, info, verbose="error").save(tmp_path / "r_raw.fif", verbose="error")
    assert marks(imported(tmp_path / "r_raw.fif")) == [(2, 0, "1"), (5, 0, "2")]


def test_a_nirx_folder(tmp_path):
    folder = laid_out.nirx(tmp_path)
    raw = mne.io.read_raw_nirx(folder, verbose="error")
    for path in (folder, folder / "run.wl1"):
        contents = imported(path)
        (stream,) = contents.streams
        assert [name.replace("-", "_") for name in stream.info.channels] == raw.ch_names
        assert np.array_equal(values(stream), raw.get_data().T)
        assert stream.info.distances_mm == pytest.approx([30, 30, 8, 8], abs=1e-3)
        assert stream.info.optodes["D1"] == pytest.approx(raw.info["chs"][0]["loc"][6:9])
        assert marks(contents) == annotated(raw) == [(2.56, 1, "1.0"), (7.68, 1, "6.0")]
        assert set(contents.metadata["positions"]["landmarks"]) == {"Nasion", "LPA", "RPA"}
        assert "Name" not in repr([contents.header, contents.metadata])


def test_a_hitachi_table(tmp_path):
    path = laid_out.hitachi(tmp_path)
    raw, contents = mne.io.read_raw_hitachi(path, verbose="error"), imported(path)
    stream, flags = contents.streams
    assert flags.info.channels == ("BodyMovement", "RemovalMark", "PreScan")
    assert [name.replace("-", "_") for name in stream.info.channels] == raw.ch_names[:44]
    assert np.array_equal(values(stream), raw.get_data("fnirs").T)
    assert marks(contents) == [(2, 0, "1"), (6, 0, "2")]
    assert contents.header.subject == "P07"


@pytest.mark.parametrize("name", ["test.vhdr", "test.eeg", "test_bin_raw.fif"])
def test_the_real_brainvision_recording(data, name):
    folder = data / "formats/brainvision"
    raw, contents = mne.io.read_raw(folder / "test.vhdr", verbose="error"), imported(folder / name)
    np.testing.assert_allclose(values(contents.streams[0])[:, :26], raw.get_data()[:26].T, 1e-6)
    assert sum(len(stream.info.channels) for stream in contents.streams) == 32
    if name.endswith("fif"):
        assert marks(contents)[:3] == [(0.486, 0, "253"), (0.496, 0, "255"), (1.769, 0, "254")]
    else:
        assert marks(contents) == annotated(raw)


@pytest.mark.parametrize("form", ["BrainVision", "EDF"])
def test_a_run_that_mne_bids_wrote(tmp_path, form):
    where = mne_bids.BIDSPath("07", task="tap", run=1, root=tmp_path / "study", datatype="eeg")
    with warnings.catch_warnings(action="ignore"):
        mne_bids.write_raw_bids(mne_raw(), where, format=form, allow_preload=True, verbose="error")
    (events,), (channels,) = (tmp_path.rglob(f"*_{name}.tsv") for name in ("events", "channels"))
    events.write_text("onset\tduration\ttrial_type\n2\t1\tleft\n5.5\tn/a\tcorrected\n")
    channels.write_text(channels.read_text().replace("C4\tEEG", "C4\tEOG"))
    contents = imported(tmp_path / "study/sub-07")
    assert contents.header.subject == "07"
    assert marks(contents) == [(2, 1, "left"), (5.5, 0, "corrected")]
    assert contents.streams[0].info.channel_kinds == ("eeg", "eeg", "eog")
    assert contents.metadata["imported"]["mains_hz"] == 60
    np.testing.assert_allclose(list(contents.metadata["positions"]["electrodes"].values()), PLACES)
    write_session(tmp_path / "s.h5", contents)
    with open_session(tmp_path / "s.h5") as session:
        assert edit_log(session).channels == {"Cz": "bad"}
    events.with_name("sub-07_task-tap_run-2_eeg.edf").touch()
    with pytest.raises(InputError, match="holds 2 runs"):
        imported(tmp_path / "study")


def test_without_the_extra_the_format_and_the_command_are_named(tmp_path, monkeypatch):
    path = brainvision(tmp_path)
    monkeypatch.setitem(sys.modules, "mne", None)
    with pytest.raises(HybridctlError, match=r"BrainVision format.*pip install mne"):
        imported(path)


def test_a_missing_part_is_named_and_nothing_is_printed(tmp_path, capsys):
    path = fif(tmp_path).rename(tmp_path / "odd name.fif")
    assert "MNE says" not in notes(imported(path))
    brainvision(tmp_path).with_suffix(".eeg").unlink()
    with pytest.raises(InputError, match=r"as BrainVision.*r\.eeg"):
        imported(tmp_path / "r.vhdr")
    assert capsys.readouterr() == ("", "")
