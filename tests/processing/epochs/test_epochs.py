import subprocess
import sys

import numpy as np
import pytest
from scipy import signal, stats

from hybridctl.processing.epochs.average import estimate, student_limit, weighted_sum
from hybridctl.processing.epochs.evoked import STRETCH_S, evoked_times, evoked_trial, sound_epochs
from hybridctl.processing.epochs.haemodynamic import BlockTiming, haemodynamic_trial
from hybridctl.processing.epochs.zero_phase import band_passed
from hybridctl.processing.spectra import periodogram


def test_they_load_no_scipy():
    names = "average, evoked, haemodynamic, rhythm"
    code = f"import sys; from hybridctl.processing.epochs import {names}; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "numpy" in loaded
    assert not {"scipy", "matplotlib"} & set(loaded)


def test_students_limit_is_scipys():
    freedom = np.array([1, 1.5, 2, 7.3, 30, 1e3, 1e7])
    assert student_limit(freedom) == pytest.approx(stats.t.ppf(0.975, freedom), rel=1e-7)


def test_equal_runs_pool_to_the_mean_of_all_their_trials():
    runs = np.random.default_rng(0).normal(size=(3, 400))
    found, whole = weighted_sum(list(map(estimate, runs)), [1 / 3] * 3), estimate(runs.ravel())
    assert (found.mean, found.low) == pytest.approx((whole.mean, whole.low), abs=1e-4)


def test_the_band_pass_is_butterworths_run_both_ways():
    values = np.random.default_rng(0).normal(size=(5003, 2))
    sections = np.vstack(
        [signal.butter(4, hz, kind, fs=500, output="sos") for hz, kind in [(2, "hp"), (20, "lp")]]
    )
    theirs = signal.sosfiltfilt(sections, values, axis=0)
    assert band_passed(values, 500, 2, 20)[1000:-1000] == pytest.approx(
        theirs[1000:-1000], abs=0.01
    )


@pytest.mark.parametrize("padded", [None, 250])
def test_the_periodogram_is_scipys(padded):
    segments = np.random.default_rng(0).normal(size=(3, 125)) + np.arange(125)
    theirs = signal.periodogram(segments, 250, "hann", padded, "linear")[1]
    assert periodogram(segments, 250, padded) == pytest.approx(theirs)


@pytest.mark.parametrize("rate", [128, 256, 500, 2048])
def test_a_peak_keeps_its_size_and_time_under_offset_drift_and_hum(rate):
    time = np.arange(round(STRETCH_S[0] * rate), round(STRETCH_S[1] * rate)) / rate
    peak = 10 * np.exp(-(((time - 0.3) / 0.05) ** 2) / 2)
    raw = peak + 30_000 + 40 * time + 500 * np.sin(2 * np.pi * 50 * time)
    epoch = evoked_trial(raw[:, None], rate)[:, 0]
    assert epoch.max() == pytest.approx(10, abs=0.5)
    assert evoked_times(rate)[epoch.argmax()] == pytest.approx(0.3, abs=0.008)


def test_a_blink_rejects_its_trial_and_a_wild_channel_only_itself():
    epochs = np.zeros((10, 5, 3))
    epochs[2, 1, 0], epochs[:8, 3, 2] = 101, 400
    trials, channels = sound_epochs(epochs)
    assert (np.flatnonzero(~trials).tolist(), channels.tolist()) == ([2], [True, True, False])


def test_a_block_keeps_its_response_and_loses_the_scalps():
    timing = BlockTiming(10)
    time = np.arange(*timing.stretch_s, 0.128)
    response, scalp = np.exp(-(((time - 10) / 4) ** 2)), np.sin(0.6 * time)
    stretch = np.stack([response + 2 * scalp, scalp], axis=1)[..., None] * [1, -0.3] + 7
    course = haemodynamic_trial(time, stretch, {0: 1}, timing)[:, 0]
    assert course[timing.times == 10][0] == pytest.approx([1, -0.3], abs=0.12)
