"""Formats that are read through MNE have its values, events and positions."""

import sys
import warnings

import eeglabio.raw
import mne
import mne_bids
import numpy as np
import pybv
import pytest

from hybridctl import HybridctlError, InputError, open_session
from hybridctl.sessions.storage.marks import edit_log
from hybridctl.sessions.storage.writer import write_session
from support.formats import imported, notes, values
from support.makers_files import write_gdf, write_hitachi, write_nirx

NAMES = ["C3", "Cz", "C4"]
CODES = np.random.default_rng(0).integers(-300, 300, (1000, 3))
VOLTS = CODES.T * 1e-7
PLACES = np.array([[-0.06, 0.01, 0.07], [0.0, 0.01, 0.1], [0.06, 0.01, 0.07]])
LIGHT = 1 + np.random.default_rng(0).random((2, 100, 22))


def with_mne():
    raw = mne.io.RawArray(VOLTS, mne.create_info(NAMES, 100, "eeg"), 500, verbose="error")
    fiducials = {"nasion": [0, 0.1, 0], "lpa": [-0.08, 0, 0], "rpa": [0.08, 0, 0]}
    places = dict(zip(NAMES, PLACES, strict=True))
    raw.set_montage(mne.channels.make_dig_montage(places, **fiducials, coord_frame="head"))
    raw.info["bads"], raw.info["line_freq"] = ["Cz"], 60
    return raw.set_annotations(mne.Annotations([2, 5], [1, 0], ["left", "right"]))


def brainvision(folder):
    events = np.array([[200, 1], [500, 2]])
    pybv.write_brainvision(
        data=VOLTS, sfreq=100, ch_names=NAMES, fname_base="r", folder_out=folder, events=events
    )
    return folder / "r.vhdr"


def eeglab(folder, **options):
    places = PLACES[:, [1, 0, 2]] * [1000, -1000, 1000]
    events = [["left", "right"], np.array([2.0, 5.0]), np.array([1.0, 0.0])]
    eeglabio.raw.export_set(str(folder / "r.set"), VOLTS, 100, NAMES, places, events, **options)
    return folder / "r.set"


def fif(folder, name="r_raw.fif"):
    with_mne().save(folder / name, verbose="error")
    return folder / name


WRITERS = {
    "brainvision": (brainvision, mne.io.read_raw_brainvision),
    "eeglab": (eeglab, mne.io.read_raw_eeglab),
    "eeglab 7.3": (lambda folder: eeglab(folder, fmt="v7.3"), mne.io.read_raw_eeglab),
    "fif": (fif, mne.io.read_raw_fif),
    "packed fif": (lambda folder: fif(folder, "r_raw.fif.gz"), mne.io.read_raw_fif),
    "gdf": (
        lambda folder: write_gdf(folder / "r.gdf", NAMES, CODES, 100, [(200, 769), (500, 770)]),
        mne.io.read_raw_gdf,
    ),
}


def marks(contents):
    return [(round(e.onset, 6), round(e.duration, 6), e.label) for e in contents.events]


def annotated(raw):
    return [
        (round(a["onset"] - raw.first_time, 6), round(a["duration"], 6), a["description"])
        for a in raw.annotations
    ]


@pytest.mark.parametrize("name", WRITERS)
def test_eeg_has_the_values_events_and_positions_that_mne_reads(tmp_path, name):
    write, read = WRITERS[name]
    path = write(tmp_path)
    raw, contents = read(path, verbose="error"), imported(path)
    (stream,) = contents.streams
    assert (stream.info.kind, list(stream.info.channels), stream.info.rate) == ("eeg", NAMES, 100)
    assert np.array_equal(values(stream), raw.get_data().T)
    np.testing.assert_allclose(values(stream), VOLTS.T, atol=1e-10)
    assert marks(contents) == annotated(raw)
    assert [event.onset for event in contents.events] == [2, 5]
    assert "Name" not in contents.header.subject
    if raw.get_montage():
        write_session(tmp_path / "s.h5", contents)
        with open_session(tmp_path / "s.h5") as session:
            again = session.to_mne()["eeg"]
        for ours, theirs in zip(again.info["chs"], raw.info["chs"], strict=True):
            np.testing.assert_allclose(ours["loc"][:3], theirs["loc"][:3], atol=1e-7)
    assert ("positions" in contents.metadata) == ("eeglab" in name or "fif" in name)


def test_a_nirx_folder(tmp_path):
    folder = write_nirx(tmp_path / "run", LIGHT[:, :, :2], [(20, 1), (60, 6)])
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
    path = write_hitachi(tmp_path / "r.csv", np.hstack(LIGHT), {20: 1, 60: 2})
    raw, contents = mne.io.read_raw_hitachi(path, verbose="error"), imported(path)
    (stream,) = contents.streams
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
        mne_bids.write_raw_bids(with_mne(), where, format=form, allow_preload=True, verbose="error")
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
