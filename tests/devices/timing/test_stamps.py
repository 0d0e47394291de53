"""Clocks that step, are foreign or stamp wildly, and counters that restart."""

import numpy as np
import pytest

from hybridctl.devices.timing.counters import Counter, CounterReader
from hybridctl.devices.timing.sender_clock import SenderClock
from hybridctl.devices.timing.stamps import StampReader

RATE = 250
SENT = np.arange(3000)


def read(reader, data, stamps, arrivals=None, piece=10):
    runs = []
    for start in range(0, len(data), piece):
        rows = slice(start, start + piece)
        now = [] if arrivals is None else [arrivals[rows][-1] + 0.01]
        runs += reader.feed(data[rows, None], stamps[rows], *now)
    runs += reader.flush()
    assert np.array_equal(np.concatenate([run.data[:, 0] for run in runs]), data)
    index, time = (np.concatenate([getattr(run, key) for run in runs]) for key in ("index", "time"))
    return index, time, any(run.estimated for run in runs)


@pytest.mark.parametrize("step_s", [15, -15, 0.3, 3600, -2])
@pytest.mark.parametrize("at", [1000, 1005])
def test_a_step_of_the_clock_is_no_loss_and_markers_follow_it(step_s, at):
    reader, made = StampReader(RATE), 100 + SENT / RATE
    stamps = made + step_s * (at <= SENT)
    index, time, _ = read(reader, SENT, stamps, made)
    assert np.array_equal(index, SENT)
    assert time == pytest.approx(made, abs=1e-6)
    assert "had its clock set" in " ".join(reader.notes())
    for stamp in (stamps[2990], made[2990]):  # from the same program, and from another
        placed = SenderClock(0, 60).marker(stamp, made[2990] + 0.02, [reader.clock])
        assert placed == pytest.approx(made[2990], abs=1e-6)


def test_the_same_leap_after_a_silence_is_estimated_loss():
    kept = np.append(SENT[:1000], SENT[1000:] + 3750)
    reader = StampReader(RATE)
    index, _, estimated = read(reader, kept, kept / RATE, kept / RATE)
    assert np.array_equal(index, kept)
    assert estimated
    assert not list(reader.notes())


def test_a_backlog_with_a_hole_is_not_taken_for_another_clock():
    kept = np.delete(SENT, np.s_[1500:1600])
    reader, arrivals = StampReader(RATE, trusted_s=1), np.where(kept < 1000, kept / RATE, 12)
    index, time, _ = read(reader, kept, kept / RATE, arrivals)
    assert np.array_equal(index, kept)
    assert time == pytest.approx(kept / RATE, abs=1e-6)


@pytest.mark.parametrize("origin", [1.8e9, -5000, 3])
def test_a_sender_on_its_own_clock_may_restart_it(origin):
    kept = np.append(SENT[:1500], SENT[1500:] + 1000)
    made = kept / RATE
    stamps = origin + made - 500 * (kept >= 1500)
    index, time, _ = read(StampReader(RATE), kept, stamps, made)
    assert index[-1] == pytest.approx(kept[-1], abs=1)
    assert time == pytest.approx(made, abs=0.012)


@pytest.mark.parametrize("piece", [1, 10, 5000])
@pytest.mark.parametrize("row", [0, 1, 100, 1509, 2999])
@pytest.mark.parametrize("wild", [2e5, 0, np.nan])
def test_a_single_wild_stamp_is_replaced(row, wild, piece):
    reader, made = StampReader(RATE), 1000 + SENT[-2000 if piece == 1 else 0 :] / RATE
    stamps = made.copy()
    stamps[min(row, len(made) - 1)] = wild
    index, time, _ = read(reader, SENT[: len(made)], stamps, piece=piece)
    assert np.array_equal(index, SENT[: len(made)])
    assert time == pytest.approx(made, abs=1e-6)
    assert "far from their neighbours" in " ".join(reader.notes())


def test_a_stall_that_catches_up_slowly_is_no_loss():
    late = np.clip(0.8 - 0.4 * (SENT - 1000) / RATE, 0, None) * (SENT >= 1000)
    index, _, _ = read(StampReader(RATE), SENT, SENT / RATE + late)
    assert np.array_equal(index, SENT)


def test_a_change_of_rate_is_no_loss():
    stamps = np.cumsum(np.where(SENT < 1500, 1, 1.15)) / RATE
    index, _, _ = read(StampReader(RATE), SENT, stamps)
    assert np.array_equal(index, SENT)


@pytest.mark.parametrize("lap", [128, 250, 2**31])
def test_a_counter_channel_counts_what_jittery_stamps_hide(lap):
    kept = np.delete(SENT, [300, 700, 701, 1279, 1280, 2000])
    stamps = kept / RATE + np.random.default_rng(0).uniform(0, 0.02, len(kept))
    reader = StampReader(RATE, 0)
    index, _, estimated = read(reader, kept % lap, stamps)
    assert np.array_equal(index, kept)
    assert (reader.has_counter, estimated) == (True, False)


@pytest.mark.parametrize(
    ("at", "told"), [(1025, True), (1100, True), (1275, True), (1030, False), (1100, False)]
)
def test_a_counter_that_restarts_loses_nothing(at, told):
    reader = CounterReader(Counter(256), RATE, 0)
    if told:  # near its wrap, only the command tells it from a loss
        reader.note_command(at / RATE - 0.03)
    index, _, _ = read(reader, np.where(at > SENT, SENT, SENT - at) % 256, SENT / RATE)
    assert index[-1] == SENT[-1]
