import subprocess
import sys

import numpy as np
import pytest

from benchmarks.motion import STYLES, artefact, gain_db, head_motion, real_density
from hybridctl.processing.cleaning.blissa2rd import blissa2rd_artefact
from hybridctl.processing.cleaning.eyes import eye_derivations
from hybridctl.processing.cleaning.live import LiveCleaner
from hybridctl.processing.cleaning.regression import motion_artefact
from hybridctl.processing.cleaning.tddr import tddr
from hybridctl.processing.wavelets import wavelet_smooth
from support.report import pulsing_light


@pytest.fixture(scope="module", params=[1, 2, 3])
def real(request, data):
    time, density, _ = real_density(data / f"tapping-nirs/person{request.param}.nirs", every=11)
    return time, density


def moving(seconds=120, channels=3, rate=10.0):
    rng = np.random.default_rng(1)
    density = -np.log(pulsing_light(seconds, channels, rate))
    time, motion = np.arange(len(density)) / rate, head_motion(rng, seconds, "nods")
    return time, density, motion, artefact(rng, motion, time, density, 2)


def pooled_db(added, left):
    return -10 * np.log10(np.mean(10 ** (-gain_db(added, left) / 10)))


@pytest.mark.parametrize("style", STYLES)
def test_the_default_cleans_real_light_and_never_harms_it(real, style):
    (time, truth), rng = real, np.random.default_rng(7)
    motion = head_motion(rng, time[-1], style)
    assert not motion_artefact(time, truth, 5, motion.time, motion.accel).any()
    for size, least_db in [(0.1, 0), (0.5, 10), (4, 20)]:
        added = artefact(rng, motion, time, truth, size)
        found = motion_artefact(time, truth + added, 5, motion.time, motion.accel)
        assert pooled_db(added, added - found) >= least_db


@pytest.mark.parametrize("noise_g", [0, 0.004, 0.1])
def test_an_accelerometer_that_is_only_noisy_changes_nothing(real, noise_g):
    time, truth = real
    accel_time = np.arange(0, time[-1], 0.02)
    accel = np.random.default_rng(0).normal([0, 0, 1], noise_g, (len(accel_time), 3))
    assert not motion_artefact(time, truth, 5, accel_time, accel).any()


def test_the_live_form_gains_6_db_on_real_light(real):
    (time, truth), rng = real, np.random.default_rng(7)
    motion = head_motion(rng, time[-1], "nods")
    added = artefact(rng, motion, time, truth, 1)
    cleaner = LiveCleaner(5, truth.shape[1])
    cleaner.add_motion(motion.time, motion.accel)
    assert pooled_db(added, cleaner.clean(time, truth + added)[1] - truth) >= 6


def test_axes_may_reach_a_channel_by_different_delays():
    time, truth, motion, _ = moving()
    pitch, roll = (
        np.interp(time - d, motion.time, x) for d, x in zip((0.1, 1.2), motion.tilt.T, strict=True)
    )
    added = 0.2 * np.tile(pitch - roll, (3, 1)).T
    found = motion_artefact(time, truth + added, 10, motion.time, motion.accel)
    assert pooled_db(added, added - found) > 20


def test_a_single_movement_is_enough():
    time, truth, _, _ = moving()
    accel_time = np.arange(0, 120, 0.02)
    tilt = 0.3 * np.exp(-0.5 * (accel_time - 50) ** 2)
    accel = np.random.default_rng(0).normal(0, 0.005, (len(tilt), 3)) + tilt[:, None] * [1, 0, 0]
    added = np.interp(time - 0.5, accel_time, tilt)[:, None] * [0.05, 0.3, 2]
    found = motion_artefact(time, truth + added, 10, accel_time, accel)
    assert gain_db(added, added - found).min() > 15


def test_only_channels_with_artefact_change_despite_gaps_and_missing_values():
    time, truth, motion, added = moving(channels=5)
    added[:, 1] = 0
    density = truth + added
    density[::17, 0], density[:, 2], density[:, 3] = np.nan, np.nan, 1.0
    light, seen = (time < 50) | (time > 60), (motion.time < 90) | (motion.time > 95)
    motion.accel[::100] = np.nan
    found = motion_artefact(time[light], density[light], 10, motion.time[seen], motion.accel[seen])
    assert found.any(axis=0).tolist() == [True, False, False, False, True]
    assert pooled_db(added[light][:, [0, 4]], (added[light] - found)[:, [0, 4]]) > 10


def streamed(time, density, motion, step_s, accel_late_s=0.0):
    cleaner, parts = LiveCleaner(10, density.shape[1]), []
    for start in np.arange(0, time[-1] + 2, step_s):
        edges = np.array([start, start + step_s]) - 1e-6
        accel = slice(*np.searchsorted(motion.time, edges - accel_late_s))
        cleaner.add_motion(motion.time[accel], motion.accel[accel])
        light = slice(*np.searchsorted(time, edges))
        parts.append(cleaner.clean(time[light], density[light])[1])
    return np.vstack(parts)


@pytest.mark.parametrize(("step_s", "accel_late_s"), [(0.05, 0), (0.37, 0), (7, 0), (0.25, 0.5)])
def test_the_live_form_ignores_how_its_input_is_chunked(step_s, accel_late_s):
    time, truth, motion, added = moving(60)
    whole = streamed(time, truth + added, motion, 100)
    assert np.abs(whole - truth - added).max() > 1e-3
    np.testing.assert_allclose(
        streamed(time, truth + added, motion, step_s, accel_late_s), whole, atol=1e-9
    )


def test_the_live_form_never_looks_ahead():
    time, truth, motion, added = moving(60)
    before = streamed(time, truth + added, motion, 100)
    motion.accel[motion.time > 45] *= -3
    after = streamed(time, np.where(time[:, None] > 45, 0, truth + added), motion, 100)
    np.testing.assert_allclose(after[time <= 45], before[time <= 45], atol=1e-12)


def test_light_passes_when_the_accelerometer_is_absent_or_falls_silent():
    time, truth, motion, _ = moving(20)
    np.testing.assert_array_equal(LiveCleaner(10, 3).clean(time, truth)[1], truth)
    cleaner = LiveCleaner(10, 3)
    cleaner.add_motion(motion.time[:100], motion.accel[:100])
    assert cleaner.clean(time, truth)[0][-1] >= time[-1] - 1.1


def test_the_live_form_needs_only_numpy():
    code = "import sys, hybridctl.processing.cleaning.live; sys.exit('scipy' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)


def test_tddr_agrees_with_mne(real):
    import mne

    _, density = real
    names = [f"S1_D1 {nm}" for nm in (690, 830)]
    raw = mne.io.RawArray(
        density[:, :2].T.copy(), mne.create_info(names, 5.0, "fnirs_od"), verbose=False
    )
    for channel, nm in zip(raw.info["chs"], (690, 830), strict=True):
        channel["loc"][9] = nm
    theirs = mne.preprocessing.nirs.tddr(raw, verbose=False).get_data().T
    assert np.abs(theirs - density[:, :2]).max() > 1e-3
    np.testing.assert_allclose(tddr(density[:, :2], 5.0), theirs, atol=1e-8)


def test_blissa2rd_cleans_and_is_unchanged_by_separating_sources_first():
    time, truth, motion, added = moving(300, channels=8)
    found = blissa2rd_artefact(time, truth + added, 10, motion.time, motion.accel)
    assert pooled_db(added, added - found) > 5
    unmixing = np.random.default_rng(0).normal(size=(8, 8))
    of_sources = blissa2rd_artefact(time, (truth + added) @ unmixing, 10, motion.time, motion.accel)
    np.testing.assert_allclose(of_sources @ np.linalg.inv(unmixing), found, atol=1e-8)


@pytest.mark.parametrize("rate", [5, 7.81, 16.67])
def test_wavelets_keep_the_response_and_drop_the_pulse(rate):
    time = np.arange(0, 300, 1 / rate)
    slow, pulse = np.sin(2 * np.pi * 0.03 * time), np.sin(2 * np.pi * 1.1 * time)
    assert (wavelet_smooth(slow + pulse, rate) - slow).std() < 0.05
    assert wavelet_smooth(np.ones((5, 2)), rate) == pytest.approx(1)


@pytest.mark.parametrize(
    ("channels", "kinds", "expected"),
    [
        (["Fp1", "Fp2", "F7", "F8"], (), [[0.5, 0.5, 0, 0], [0, 0, 1, -1]]),
        (["Cz", "FP2", "F7"], (), [[0, 1, 0]]),
        (["Fp1", "left"], ("eeg", "eog"), [[0, 1]]),
        (["C3", "C4"], (), []),
    ],
)
def test_eye_signals_come_from_eog_or_else_the_forehead(channels, kinds, expected):
    assert eye_derivations(channels, kinds).T.tolist() == expected
