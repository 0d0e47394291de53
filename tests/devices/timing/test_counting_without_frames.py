"""Loss and time for sources that give stamps (LSL) or one short counter (BrainFlow)."""

import numpy as np
import pytest
import pyxdf

from hybridctl.devices.timing.counters import Counter, CounterReader
from hybridctl.devices.timing.dejitter import Dejitter

RATE = 250


def through(counting, data, stamps, chunk=7):
    runs = [
        run
        for at in range(0, len(data), chunk)
        for run in counting.feed(data[at : at + chunk], stamps[at : at + chunk])
    ]
    runs += counting.flush()
    assert np.array_equal(np.concatenate([run.data for run in runs]), data)
    return np.concatenate([run.index for run in runs]), np.concatenate([run.time for run in runs])


def without(count, *holes):
    sent = np.arange(count)
    return np.delete(sent, [k for start, size in holes for k in range(start, start + size)])


@pytest.mark.parametrize("chunk", [1, 7, 250, 10_000])
@pytest.mark.parametrize("true_rate", [250, 251.2, 290])
def test_clean_stamps_are_kept_and_every_hole_is_counted(chunk, true_rate):
    kept = without(4000, (60, 3), (700, 1), (900, 2), (930, 256), (2000, 1500))
    stamps = 9e5 + kept / true_rate
    index, time = through(Dejitter(RATE), kept[:, None], stamps, chunk)
    assert np.array_equal(index, kept)
    assert time == pytest.approx(stamps, abs=1e-6)


@pytest.mark.parametrize("seed", range(5))
def test_jittered_chunks_are_evened_out_and_a_real_gap_is_found(seed):
    kept = without(8000, (5000, 500))
    late = np.random.default_rng(seed).uniform(0, 0.02, 800)[kept // 10]
    index, time = through(Dejitter(RATE), kept[:, None], kept / RATE + late, 10)
    (row,) = np.flatnonzero(np.diff(index) > 1)
    assert row == 4999
    assert index[-1] == pytest.approx(kept[-1], abs=2)
    error = time - kept / RATE - 0.01
    assert np.std(error[1000:]) < np.std(late) / 3
    assert np.all(np.diff(time) > 0)


def test_a_sender_that_stalls_and_catches_up_loses_nothing():
    sent = np.arange(3000)
    stamps = sent / RATE
    stamps[1000:1500] = stamps[1500]
    index, time = through(Dejitter(RATE), sent[:, None], stamps)
    assert np.array_equal(index, sent)
    assert time == pytest.approx(sent / RATE, abs=0.004)


@pytest.mark.parametrize("kind", ["step back", "stand still", "noise"])
def test_time_rises_whatever_the_stamps_do(kind):
    sent = np.arange(4000)
    stamps = {
        "step back": sent / RATE - 0.8 * (sent > 1000),
        "stand still": np.ones(4000),
        "noise": np.random.default_rng(0).uniform(0, 5, 4000),
    }[kind]
    index, time = through(Dejitter(RATE), sent[:, None], stamps)
    assert np.all(np.diff(time) > 0)
    assert np.all(np.diff(index) > 0)


def test_a_real_device_far_from_its_nominal_rate(data):
    streams, _ = pyxdf.load_xdf(
        data / "tapping-nirs/left-right.xdf", dejitter_timestamps=False, synchronize_clocks=False
    )
    stream = next(s for s in streams if s["info"]["name"][0].endswith("RAW"))
    stamps, nominal = stream["time_stamps"], float(stream["info"]["nominal_srate"][0])
    index, time = through(Dejitter(nominal), stream["time_series"][:, :1], stamps, 1)
    assert index[-1] == len(stamps) - 1
    assert np.std(np.diff(time)) < np.std(np.diff(stamps)) / 3
    # Its rate wanders, so one straight line would miss by half a second.
    assert np.percentile(np.abs(time - stamps), 99) < np.median(np.diff(stamps))


@pytest.mark.parametrize("step", [1, 2])
@pytest.mark.parametrize("lost", [0, 2, 128, 256, 258, 5000])
@pytest.mark.parametrize("burst_s", [0.004, 0.2, 0.4])
def test_the_counter_is_unwrapped_exactly(step, lost, burst_s):
    rate, kept = RATE / step, without(9000, (2000, lost))
    arrivals = np.ceil(kept / rate / 1.003 / burst_s) * burst_s
    counters = (kept * step + 101) % 256
    index, stamps = through(CounterReader(Counter(256, step), rate, 0), counters[:, None], arrivals)
    assert np.array_equal(index, kept)
    assert np.array_equal(stamps, arrivals)


def test_a_link_three_seconds_late_loses_nothing():
    sent = np.arange(3000)
    arrivals = sent / RATE
    arrivals[1000:1750] = arrivals[1750]
    index, _ = through(CounterReader(Counter(256), RATE, 0), sent[:, None] % 256, arrivals)
    assert np.array_equal(index, sent)


def test_a_restarted_board_leaves_an_estimated_hole():
    counting, sent = CounterReader(Counter(256), RATE, 0), np.arange(500)
    through(counting, sent[:, None] % 256, sent / RATE)
    counting.restart()
    (run,) = counting.feed(sent[:, None] % 256, 10 + sent / RATE)
    assert (run.index[0], run.estimated) == (pytest.approx(10 * RATE, abs=1), True)
