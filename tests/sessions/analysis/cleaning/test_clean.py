import json
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.motion import artefact, gain_db, head_motion
from hybridctl.devices.base.events import Event
from hybridctl.processing.errors import InputError
from hybridctl.sessions.analysis.cleaning.clean import METHODS, clean_session
from hybridctl.sessions.storage.session import open_session, stream_info
from support.report import imported, pulsing_light, session, stream

PAIR = ["S1-D1 750", "S1-D1 850"]


def module(device=0, seconds=150, kind="nirs", keep=None):
    """One module's streams, with the true optical density and the artefact added to it."""
    rng = np.random.default_rng(device)
    truth = -np.log(pulsing_light(seconds, 2, seed=device))
    motion = head_motion(rng, seconds, "nods")
    added = artefact(rng, motion, np.arange(len(truth)) / 10, truth, 3)
    values = np.exp(-truth - added) if kind == "nirs" else truth + added
    light = stream(kind, PAIR, 10.0, values / 0.5, device, keep, scale=(0.5, 0.5))
    return [light, stream("accel", "xyz", 50.0, motion.accel, device)], truth, added


@pytest.mark.parametrize("kind", ["nirs", "od", "hb"])
def test_each_module_is_cleaned_by_its_own_accelerometer(tmp_path, kind):
    modules = [module(device, kind=kind) for device in (0, 1)]
    source = session(tmp_path / "in.h5", modules[0][0] + modules[1][0])
    record = clean_session(source, tmp_path / "out.h5")
    with open_session(tmp_path / "out.h5") as cleaned:
        for device, (_, truth, added) in enumerate(modules):
            values = cleaned.streams[f"{kind}{device}"].data
            assert (
                gain_db(added, (-np.log(values) if kind == "nirs" else values) - truth).min() > 15
            )
            sizes = [
                c["removed_rms"] for c in record["channels"] if c["stream"] == f"{kind}{device}"
            ]
            assert sizes == pytest.approx(added.std(axis=0), rel=0.1)


@pytest.mark.parametrize("method", METHODS)
def test_all_but_the_signal_is_kept_and_bad_light_does_not_spread(tmp_path, method):
    streams, _, _ = module(keep=np.arange(1500) // 100 != 7)
    streams[0].data[[0, 200, 300, 301], 0] = [0, -1, np.nan, np.inf]
    more = {"metadata": {"seed": 4}, "logs": {"games": [{"time": 1.0, "score": 2}]}}
    source = session(tmp_path / "in.h5", streams, [Event(3, 1, "tap", "trial", ("bad",))], **more)
    original = source.read_bytes()
    record = clean_session(source, tmp_path / "out.h5", method)
    assert source.read_bytes() == original
    with open_session(source) as before, open_session(tmp_path / "out.h5") as after:
        assert (after.events, after.log("games")) == (before.events, before.log("games"))
        assert after.metadata.items() >= before.metadata.items()
        assert after.metadata["cleaning"] == json.loads(json.dumps(record, allow_nan=False))
        for name, old in before.streams.items():
            assert stream_info(after.streams[name]) == stream_info(old)
            np.testing.assert_array_equal(after.streams[name].time, old.time)
            np.testing.assert_array_equal(after.streams[name].gaps, old.gaps)
        old, new = before.streams["nirs0"].data, after.streams["nirs0"].data
        sound = np.isfinite(old) & (old > 0)
        np.testing.assert_array_equal(new[~sound], old[~sound])
        assert 0.005 < np.abs(new[sound] / old[sound] - 1).max() < 0.3


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("rows", [1, 2, 12, 400])
def test_short_dark_or_constant_light_passes(tmp_path, method, rows):
    light = stream("nirs", PAIR, 10.0, np.tile([0.0, 0.1], (rows, 1)))
    source = session(tmp_path / "in.h5", [light, module()[0][1]])
    record = clean_session(source, tmp_path / "out.h5", method)
    assert [channel["removed_percent"] for channel in record["channels"]] == [0, 0]
    with open_session(tmp_path / "out.h5") as cleaned:
        np.testing.assert_allclose(cleaned.streams["nirs0"].data, light.data)


def test_blinks_leave_the_eeg_of_both_modules_and_alpha_stays(tmp_path):
    rng, time = np.random.default_rng(0), np.arange(150 * 250) / 250
    blinks = 200e-6 * np.exp(-0.5 * ((time % 3.7 - 1) / 0.07) ** 2)
    alpha = 10e-6 * np.sin(2 * np.pi * 10.5 * time)
    eeg = (
        blinks[:, None] * [1, 0.4, 0.1, 0.2]
        + alpha[:, None]
        + rng.normal(0.01, 1e-6, (len(time), 4))
    )
    streams = [
        stream("eeg", ["Fp1", "Fz"], 250.0, eeg[:, :2]),
        stream("eeg", ["Pz", "neck"], 250.0, eeg[:, 2:], 1, channel_kinds=("eeg", "ecg")),
    ]
    clean_session(session(tmp_path / "in.h5", streams), tmp_path / "out.h5")
    with open_session(tmp_path / "out.h5") as cleaned:
        after = np.hstack([each.data for each in cleaned.streams.values()])
    np.testing.assert_array_equal(after[:, [0, 3]], eeg[:, [0, 3]])
    left, before = (x[:, 1:3] - alpha[:, None] for x in (after, eeg))
    assert (left.std(axis=0) < 0.35 * before.std(axis=0)).all()


def test_real_blinks_are_removed_most_from_the_front(data, tmp_path):
    record = clean_session(imported(data / "motor-eeg/S001R01.edf", tmp_path), tmp_path / "out.h5")
    removed = {channel["name"]: channel["removed_rms"] for channel in record["channels"]}
    assert removed["Fz"] > removed["Cz"] > removed["O1"] > removed["Fp1"] == 0


def test_refusals_write_nothing(tmp_path):
    source, output = session(tmp_path / "in.h5", module()[0][:1]), tmp_path / "out.h5"
    eeg = session(tmp_path / "eeg.h5", [stream("eeg", ["C3"], 250.0, np.zeros((999, 1)))])
    (tmp_path / "link.h5").symlink_to(source)
    for arguments, message in [
        ((source, output, "tdr"), "Did you mean 'tddr'"),
        ((source, output, "blissa2rd"), "needs an accelerometer"),
        ((source, tmp_path / "link.h5", "tddr", True), "never changes the original"),
        ((source, eeg), "already exists"),
        ((eeg, output), "nothing to clean"),
    ]:
        with pytest.raises(InputError, match=message):
            clean_session(*arguments)
    assert not output.exists()


def test_the_command_says_that_it_used_tddr_and_what_it_removed(hybridctl, tmp_path):
    session(tmp_path / "in.h5", module()[0][:1])
    done = hybridctl.ok("clean in.h5 -o out.h5")
    assert "no accelerometer, so TDDR" in done.stderr
    assert [line.split()[2] for line in done.stdout.splitlines()[1:3]] == ["tddr", "tddr"]
    again = hybridctl.json("clean out.h5 -o again.h5 --method wavelet")
    assert (again["method"], again["earlier"]["method"]) == ("wavelet", "tddr")


def test_an_estimated_gap_stays_one_in_every_copy(tmp_path, hybridctl):
    keep = np.ones(1500, bool)
    keep[[100, 200, 201, 203, 900]] = False
    (light, accel), *_ = module(keep=keep)
    estimated = [False, True, True, False]
    source = session(
        tmp_path / "in.h5", [replace(light, gaps_estimated=np.array(estimated)), accel]
    )
    clean_session(source, tmp_path / "cleaned.h5")
    hybridctl.ok("record -d replay:in.h5 --speed 1000 -o replayed.h5")
    for name in ("cleaned.h5", "replayed.h5"):
        with open_session(tmp_path / name) as copy:
            assert copy.streams["nirs0"].gaps.tolist() == light.gaps.tolist()
            assert copy.streams["nirs0"].gaps_estimated.tolist() == estimated


def test_removing_more_than_a_channel_varied_is_explained(data, tmp_path):
    source = imported(data / "formats/neuro_run01.snirf", tmp_path)
    record = clean_session(source, tmp_path / "out.h5")
    count = sum(channel["removed_percent"] > 100.5 for channel in record["channels"])
    assert record["notes"][-1].startswith(f"Over 100 % was removed from {count} channels")
    assert "slow drift" in record["notes"][-1]
