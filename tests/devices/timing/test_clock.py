"""The clock fit, on arrivals whose true times are known."""

import numpy as np
import pytest

from hybridctl.devices.feed import LiveFeed
from hybridctl.devices.m3ba.description import describe_module
from hybridctl.devices.timing.clock import ClockFit
from support.wire import LAYOUT, deliver, every, frames, stalled

RATE = 250.0


def arrivals(true, seed, burst_s=0.5):
    """Bursts at uneven times, each with a random delay."""
    rng = np.random.default_rng(seed)
    bursts = np.cumsum(rng.uniform(0.5, 1.5, int(2.1 * true[-1] / burst_s) + 2) * burst_s)
    delivered = np.maximum.accumulate(bursts + rng.exponential(0.02, len(bursts)))
    return delivered[np.searchsorted(bursts, true)]


def fitted(counts, arrived):
    fit = ClockFit(RATE)
    for start in range(0, len(counts), 2000):
        fit.add(counts[start : start + 2000], arrived[start : start + 2000])
    return fit


@pytest.mark.parametrize("error", [-0.01, -0.005, 0.0017, 0.005, 0.01])
def test_an_hour_of_bursts_and_dropouts_is_timed_within_3_ms(error):
    counts = np.arange(3600 * 250)
    counts = counts[counts % 100_000 < 93_000]
    true = 5 + counts / (RATE * (1 + error))
    fit = fitted(counts, arrivals(true, seed=1))
    worst = np.abs(fit.times(counts) - true).max()
    [segment] = fit.summary()
    assert worst < min(0.003, segment["uncertainty_s"])
    assert segment["rate_hz"] == pytest.approx(RATE * (1 + error), rel=2e-6)


def test_slow_drift_is_followed():
    counts = np.arange(0, 4 * 3600 * 250, 5)
    nominal = counts / RATE
    true = nominal * 1.003 + 0.1 * np.sin(2 * np.pi * nominal / 14_400)  # ±44 ppm
    assert np.abs(fitted(counts, arrivals(true, 2, 0.05)).times(counts) - true).max() < 0.004


@pytest.mark.parametrize("late", [slice(0, 80_000), slice(30_000, 90_000), slice(30_000, None)])
def test_a_long_spell_of_delay_does_not_bend_the_fit(late):
    counts = np.arange(0, 600_000, 5)
    true = counts / (RATE * 1.004)
    arrived = arrivals(true, 3, 0.05)
    arrived[late] += 3
    times = fitted(counts, np.maximum.accumulate(arrived)).times(counts)
    assert np.abs(times - true).max() < 0.01


@pytest.mark.parametrize(("speed", "believed"), [(0.5, True), (0.93, True), (20, False)])
def test_an_odd_rate_is_believed_unless_no_module_could_run_so(speed, believed):
    counts = np.arange(60 * 250)
    fit = fitted(counts, arrivals(counts / (RATE * speed), 4, 0.02))
    [segment] = fit.summary()
    assert segment["rate_measured"] == believed
    assert segment["rate_hz"] == pytest.approx(RATE * (speed if believed else 1), rel=1e-3)


def live(sent, arrival):
    feed, chunks, notes = LiveFeed(describe_module("wire", 0, LAYOUT, False)), [], []
    for packet in deliver(sent, arrival):
        fed, decoded = feed.feed([packet])
        chunks += fed
        notes += [note["text"] for _, note in decoded.notes]
    return feed, chunks, notes


def test_live_times_settle_on_the_truth_and_never_go_back():
    sent = frames(20, speed=0.995) + frames(10, start=23, speed=0.995)
    feed, chunks, notes = live(sent, every(0.5))
    for name, kind in [("eeg0", "E"), ("nirs0", "N"), ("accel0", "A")]:
        time = np.concatenate([chunk.time for chunk in chunks if chunk.stream.name == name])
        assert (np.diff(time) > 0).all()
        assert time[-1] == pytest.approx(max(f.time for f in sent if f.kind == kind), abs=0.006)
    assert feed.lost["eeg0"] == sum(c.missing for c in chunks if c.stream.kind == "eeg")
    assert feed.lost["eeg0"] == pytest.approx(3 * 497.5, abs=8)
    assert feed.measured_rate("nirs0") == pytest.approx(50 / 3 * 0.995, rel=1e-3)
    assert notes == []


def test_an_odd_rate_is_warned_of_once():
    _, _, notes = live(frames(20, nirs_hz=12.5), every(0.05))
    assert [note.partition(". ")[0] for note in notes] == ["nirs0 runs at 12.5 Hz, not 16.67 Hz"]


def test_a_lasting_lag_is_warned_of_once_and_a_passing_one_is_not():
    _, _, notes = live(frames(40), lambda time: every(0.1, 3 * (time > 8))(time))
    assert [note.partition(". ")[0] for note in notes] == [
        "Device 1 delivers its samples 3.0 s late"
    ]
    assert live(frames(25), stalled(5, 9, every(0.5)))[2] == []
