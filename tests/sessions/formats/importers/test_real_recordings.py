"""Real recordings import as MNE and scipy read them, and replay into sessions."""

import mne
import numpy as np
import pytest
import pyxdf
from scipy.io import loadmat

from hybridctl import open_session
from hybridctl.devices.feed import LiveFeed
from hybridctl.devices.replay import ReplayDevice
from hybridctl.sessions.formats.importers.formats import read_recording
from support.formats import exported, imported, session, values


def played(contents):
    """The first stream's values and all events, as a replay delivers them."""
    device = ReplayDevice("replay", 0, contents.streams, contents.events, simulated=False)
    feed, pieces, events, now = LiveFeed(device.describe()), [], [], 0.0
    while device.state != "ended":
        chunks, decoded = feed.feed(device.poll(now))
        pieces += [c.values for c in chunks if c.stream.name == contents.streams[0].info.name]
        events += decoded.events
        now += 7.3
    return np.vstack(pieces), events


def test_every_motor_eeg_file(data):
    paths = sorted(data.glob("motor-eeg/*.edf"))
    assert len(paths) >= 72
    for path in paths:
        raw, contents = mne.io.read_raw_edf(path, verbose="error"), read_recording(path)
        names = [name.upper() for name in contents.streams[0].info.channels]
        assert names == [name.strip(".").upper() for name in raw.ch_names]
        got, events = played(contents)
        np.testing.assert_allclose(got, raw.get_data().T, atol=1e-12)
        assert [event.label for event in events] == list(raw.annotations.description)
        np.testing.assert_allclose([event.onset for event in events], raw.annotations.onset)
        np.testing.assert_allclose(
            [e.duration for e in events], raw.annotations.duration, atol=0.01
        )


@pytest.mark.parametrize("person", [1, 2, 3])
def test_homer_files(hybridctl, data, tmp_path, person):
    path = data / f"tapping-nirs/person{person}.nirs"
    theirs = loadmat(path)
    hybridctl.ok("import -o imported.h5", path)
    hybridctl.ok("record --speed 1000 -o replayed.h5 -d", f"replay:{path}")
    for name in ("imported.h5", "replayed.h5"):
        with open_session(tmp_path / name) as session:
            (stream,) = [s for s in session.streams.values() if s.kind == "nirs"]
            assert np.array_equal(stream.data, theirs["d"])
            assert stream.channels[0] == "S1-D1 690"
            onsets = np.array([trial.onset for trial in session.trials]) - stream.time[0]
        time = theirs["t"].ravel()
        np.testing.assert_allclose(onsets, time[theirs["s"].any(axis=1)] - time[0], atol=1e-9)


def test_an_imported_session_replays_unchanged(hybridctl, data, tmp_path):
    hybridctl.ok("import -o first.h5", data / "motor-eeg/S001R03.edf")
    hybridctl.ok("record -d replay:first.h5 --speed 1000 -o second.h5")
    with (
        open_session(tmp_path / "first.h5") as first,
        open_session(tmp_path / "second.h5") as second,
    ):
        assert first.trials == second.trials
        assert np.array_equal(first.streams["eeg0"].data, second.streams["eeg0"].data)
        np.testing.assert_allclose(first.streams["eeg0"].time, second.streams["eeg0"].time)


def test_a_raw_capture_replays(hybridctl, data):
    hybridctl.ok("record --speed 10 -o s.h5 -d", f"replay:{data / 'm3ba/capture.bin'}")
    assert [s["samples"] for s in hybridctl.json("info s.h5")["streams"]] == [1598, 54, 159]


@pytest.mark.parametrize("name", ["Simple_Probe", "neuro_run01"])
def test_snirf_samples_import_as_mne_reads_them_and_go_out_again(data, tmp_path, name):
    path = data / f"formats/{name}.snirf"
    raw, contents = mne.io.read_raw_snirf(path, verbose="error"), read_recording(path)
    light = contents.streams[0]
    assert [channel.replace("-", "_") for channel in light.info.channels] == raw.ch_names
    assert np.array_equal(light.data, raw.get_data().T)
    assert light.info.rate == pytest.approx(raw.info["sfreq"])
    distances = mne.preprocessing.nirs.source_detector_distances(raw.info)
    np.testing.assert_allclose(light.info.distances_mm, 1000 * distances)
    # The file's clock starts one sample in. MNE moves the samples to 0 but not the markers.
    onsets = [event.onset + 1 / light.info.rate for event in contents.events]
    np.testing.assert_allclose(onsets, raw.annotations.onset, atol=1e-6)
    assert [event.label for event in contents.events] == list(raw.annotations.description)

    source = session(tmp_path / "s.h5", contents.streams, contents.events)
    again = imported(exported(source, "snirf")[0])
    assert again.events == contents.events
    for first, second in zip(contents.streams, again.streams, strict=True):
        assert np.array_equal(first.data, second.data)


@pytest.mark.parametrize(
    ("name", "markers"),
    [
        ("formats/minimal", 9),
        ("formats/clock_resets", 175),
        ("formats/empty_streams", 1),
        ("formats/twochannel_string_marker", 1),
        ("tapping-nirs/left-right", 36),  # sent on two streams
    ],
)
def test_xdf_samples_import_as_pyxdf_reads_them(data, name, markers):
    path = data / f"{name}.xdf"
    contents = read_recording(path)
    zero = contents.metadata["imported"]["clock_offset_s"]
    theirs = pyxdf.load_xdf(path, dejitter_timestamps=False)[0]
    theirs = [stream for stream in theirs if len(stream["time_stamps"])]
    texts = [stream for stream in theirs if isinstance(stream["time_series"], list)]
    numbers = [stream for stream in theirs if not isinstance(stream["time_series"], list)]
    for ours, stream in zip(contents.streams, numbers, strict=True):
        assert np.array_equal(ours.data, stream["time_series"])
        stamps = stream["time_stamps"] - zero
        assert np.percentile(np.abs(ours.time - stamps), 99) < 2 / ours.info.rate
        assert len(ours.gaps) == np.count_nonzero(pauses := np.diff(stamps) > 1.5)
        if len(stamps) > 1:
            assert 1 / ours.info.rate == pytest.approx(np.diff(stamps)[~pauses].mean(), rel=1e-3)
    assert len(contents.events) == markers
    assert [e.label for e in contents.events] == [", ".join(s) for s in texts[0]["time_series"]]
    onsets = [event.onset for event in contents.events]
    np.testing.assert_allclose(onsets, texts[0]["time_stamps"] - zero, atol=1e-6)


def test_an_edf_file_goes_out_again_without_rounding(data, tmp_path):
    path = data / "motor-eeg/S001R03.edf"
    contents = read_recording(path)
    written, notes = exported(session(tmp_path / "s.h5", contents.streams, contents.events), "edf")
    first, second = (mne.io.read_raw_edf(file, verbose="error") for file in (path, written))
    np.testing.assert_allclose(second.get_data(), first.get_data(), atol=1e-15)
    assert imported(written).events == contents.events
    assert notes == []


def test_the_openbci_recording(data):
    path = data / "artefacts-eeg/blinks-jaw-alpha.txt"
    brain, moved = read_recording(path).streams
    theirs = np.loadtxt(path, delimiter=",", skiprows=5, usecols=range(1, 12))
    np.testing.assert_allclose(values(brain), theirs[:, :8] * 1e-6)
    assert np.array_equal(values(moved), theirs[:, 8:])
    assert (brain.info.rate, len(brain.gaps)) == (250, 0)


def test_the_streams_of_a_raw_capture_share_the_clock_of_its_eeg(data):
    brain, *others = read_recording(data / "m3ba/capture.bin").streams
    np.testing.assert_allclose(np.diff(brain.time), 0.002)
    for stream in others:
        assert (np.diff(stream.time) > 0).all()
        np.testing.assert_allclose(
            stream.time[[0, -1]], brain.time[[0, -1]], atol=1.1 / stream.info.rate
        )
