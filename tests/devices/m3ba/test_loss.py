"""Loss is counted exactly, lateness is not loss, and a restart is owned up to."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hybridctl.devices.base.montage import ModuleLayout
from hybridctl.devices.base.packets import note_packet
from hybridctl.devices.feed import LiveFeed
from hybridctl.devices.m3ba.description import describe_module
from support.wire import LAYOUT, STREAMS, Sent, deliver, every, frames, read, stalled, without

MINUTE = frames(60, speed=1.005)
SHORT = [frame for frame in MINUTE if frame.time < 12]
DELIVERIES = {
    "prompt": every(0.019),
    "bursts": every(0.5),
    "late": every(0.019, delay=3),
}
live_and_hindsight = pytest.mark.parametrize("hindsight", [False, True], ids=["live", "hindsight"])


def around(gap_frames, sent=MINUTE):
    return [frame for frame in sent if frame.time < 8 + gap_frames / 250]


def assert_exact(sent, packets, hindsight, misplaced=0, **options):
    """Every frame sent is there, under its true count. So received + lost = sent."""
    streams, _ = read(packets, hindsight, **options)
    assert set(streams) == {frame.kind for frame in sent}
    for kind, stream in streams.items():
        assert stream.true_count.tolist() == [f.count for f in sent if f.kind == kind]
        assert np.count_nonzero(stream.count != stream.true_count) <= misplaced
        assert stream.count[-1] == stream.true_count[-1]
        assert stream.restarts == 0
    return streams


@live_and_hindsight
@pytest.mark.parametrize("delivery", DELIVERIES)
@pytest.mark.parametrize("gap", [1, 2, 255, 256, 258, 1280, 3840, 3841, 9000])
def test_a_gap_of_any_length_is_counted_exactly(gap, delivery, hindsight):
    sent = without(around(gap), 1003, gap)
    assert_exact(sent, deliver(sent, DELIVERIES[delivery]), hindsight)


@live_and_hindsight
@pytest.mark.parametrize("kinds", ["E", "N", "A"])
@pytest.mark.parametrize("gap", [2, 256, 258, 1286, 3840])
def test_one_kind_of_frame_may_be_lost_alone(gap, kinds, hindsight):
    sent = without(around(gap), 1003, gap, kinds)
    assert_exact(sent, deliver(sent, every(0.019)), hindsight)


@pytest.mark.parametrize("arrival", [lambda time: 0.0, lambda time: round(time / 10, 2)])
@pytest.mark.parametrize("kinds", ["E", "ENA"])
@pytest.mark.parametrize("gap", [2, 256, 258, 3000])
def test_counters_alone_tell_the_laps_when_arrivals_say_nothing(gap, kinds, arrival):
    sent = without(around(gap), 1003, gap, kinds)
    # Whole laps leave no mark until the next slower frame, up to five frames later.
    streams = assert_exact(sent, deliver(sent, arrival), True, misplaced=5 * (gap == 256))
    assert np.diff(streams["E"].time).min() == pytest.approx(0.004)


@pytest.mark.parametrize("delivery", ["prompt", "bursts"])
@pytest.mark.parametrize("gap", [2, 256, 258, 1000])
def test_time_alone_tells_the_laps_when_only_eeg_is_sent(gap, delivery):
    sent = without(frames(14, kinds="E"), 1503, gap)
    assert_exact(sent, deliver(sent, DELIVERIES[delivery]), True)


@live_and_hindsight
def test_a_gap_that_brings_every_counter_full_circle_is_still_seen(hindsight):
    sent = without(frames(30, accel_hz=50), 1503, 3840)
    assert_exact(sent, deliver(sent, every(0.019)), hindsight)


@live_and_hindsight
@pytest.mark.parametrize(("backlog", "gap"), [(500, 258), (500, 4500), (4000, 700), (60, 2048)])
def test_a_stall_then_its_backlog_then_the_gap(backlog, gap, hindsight):
    sent = without(around(backlog + gap), 1000 + backlog, gap)
    arrival = stalled(4, 4 + (backlog + gap) / 250)
    assert_exact(sent, deliver(sent, arrival), hindsight, misplaced=5 * (gap % 256 == 0))


@live_and_hindsight
@pytest.mark.parametrize(
    "arrival",
    [
        every(0.5),
        every(3.0),
        stalled(5, 6.024),
        stalled(5, 8),
        stalled(5, 20.36),
        lambda time: every(0.019, 3 * (time > 8))(time),
        lambda time: every(0.019, 1.024 * (time > 8))(time),
        lambda time: every(0.019)(max(time, 21 + (time - 5) / 3) if time > 5 else time),
    ],
    ids=["bursts", "long bursts", "a lap", "3 s", "all laps", "stays", "stays a lap", "drains"],
)
def test_late_is_not_lost_and_times_stay_even(arrival, hindsight):
    sent = [frame for frame in MINUTE if frame.time < 34]
    eeg = assert_exact(sent, deliver(sent, arrival), hindsight)["E"]
    assert np.ptp(np.diff(eeg.time)) < 1e-9
    assert np.abs(eeg.time - [f.time for f in sent if f.kind == "E"]).max() < 0.004


@settings(max_examples=15)
@given(
    st.integers(0, 2**32),
    st.sampled_from(list(DELIVERIES)),
    st.lists(st.integers(1, 4200), min_size=1, max_size=2),
)
def test_gaps_amid_scattered_loss(seed, delivery, gaps):
    sent, rng = around(sum(gaps) + 500), np.random.default_rng(seed)
    for place, gap in enumerate(gaps):
        sent = without(sent, 800 + 600 * place, gap)
    sent = [frame for frame in sent if frame.time < 1 or rng.random() > 0.02]
    assert_exact(sent, deliver(sent, DELIVERIES[delivery]), True, misplaced=15)


@pytest.mark.parametrize("gap", [0, 2, 258, 700])
def test_bursts_that_are_sorted_by_kind_give_no_false_loss(gap):
    sent = without(frames(12), 1003, gap)
    sent.sort(key=lambda frame: (every(0.5)(frame.time), "ENA".index(frame.kind)))
    assert_exact(sent, deliver(sent, every(0.5)), True)


@pytest.mark.parametrize("nirs_hz", [50 / 3, 12.5, 25 / 3])
def test_an_unpublished_fnirs_rate_is_measured(nirs_hz):
    sent = without(frames(20, eeg_hz=250, nirs_hz=nirs_hz), 1003, 520)
    layout = LAYOUT.model_copy(update={"eeg_rate": 250})
    nirs = assert_exact(sent, deliver(sent, every(0.019)), True, layout=layout)["N"]
    assert np.abs(nirs.time - [f.time for f in sent if f.kind == "N"]).max() < 0.006


def test_a_module_without_eeg_is_led_by_its_light():
    sent = [frame for frame in MINUTE if frame.kind != "E" and not 10 < frame.time < 31]
    assert_exact(sent, deliver(sent, every(0.019)), True, layout=ModuleLayout(nirs=LAYOUT.nirs))


def with_start(packets, time):
    return sorted([*packets, note_packet(time, "command", text="S")], key=lambda p: p.time)


@live_and_hindsight
@pytest.mark.parametrize("commanded", [False, True])
@pytest.mark.parametrize("pause", [0.0, 0.7, 3.0, 40.0])
def test_a_restart_gives_an_estimated_gap_and_true_times(pause, commanded, hindsight):
    sent = frames(7) + frames(7, start=7 + pause)
    packets = deliver(sent, every(0.019))
    streams, _ = read(with_start(packets, 7 + pause) if commanded else packets, hindsight)
    for kind, stream in streams.items():
        assert stream.restarts == 1
        assert (np.diff(stream.time) > 0).all()
        assert np.abs(stream.time - [f.time for f in sent if f.kind == kind]).max() < 0.006
    assert np.diff(streams["E"].count).max() - 1 == pytest.approx(250 * pause, abs=3)


@live_and_hindsight
def test_counters_that_run_on_through_a_start_command_stay_exact(hindsight):
    sent = without(around(2100), 1003, 2100)
    assert_exact(sent, with_start(deliver(sent, every(0.019)), 11), hindsight)
    assert_exact(SHORT, with_start(deliver(SHORT, every(0.019)), 6), hindsight)


@live_and_hindsight
def test_counters_that_wait_for_a_start_command_leave_an_estimated_gap(hindsight):
    packets = deliver(SHORT, lambda time: every(0.019, 4 * (time > 6))(time))
    eeg = read(with_start(packets, 10), hindsight)[0]["E"]
    assert eeg.restarts == 1
    assert np.diff(eeg.time).max() == pytest.approx(4, abs=0.02)


def test_a_frame_cut_off_by_a_lost_link_is_not_joined_to_later_bytes():
    before, after = frames(3), frames(3, start=5)
    cut = [*before, Sent(3.001, "?", 0, after[0].data[:20])]
    packets = [*deliver(cut, every(0.019)), note_packet(3.1, "link lost", reason="")]
    packets += deliver([Sent(5, "?", 0, b"\0" * 5 + b"\xee\t\r\n"), *after], every(0.019))
    assert len(read(packets)[0]["E"].count) == 1500


def test_a_trigger_is_timed_by_its_place_and_not_its_arrival():
    sent = sorted([*SHORT, Sent(6.1, "#", 0, b"#TRG2\t\r\n")])
    [trigger] = read(deliver(sent, every(0.5)))[1]
    assert (trigger.label, trigger.kind) == ("TRG2", "trigger")
    assert trigger.onset == pytest.approx(6.1, abs=0.003)


@settings(max_examples=25)
@given(st.integers(0, 2**32), st.booleans())
def test_whatever_comes_counts_and_times_only_go_forwards(seed, hindsight):
    """Pieces of a stream in any order, with any kinds missing, at any times."""
    rng, packets, now = np.random.default_rng(seed), [], 0.0
    for _ in range(8):
        first = int(rng.choice([0, rng.integers(len(MINUTE) - 2500)]))
        piece = MINUTE[first : first + int(rng.choice([2, 9, 40, 400, 2500]))]
        kinds = rng.choice(["ENA", "ENA", "E", "NA", "EA"])
        now += rng.choice([0, 0.3, 2, 30])
        if rng.random() < 0.3:
            packets.append(note_packet(now, "command", text="S"))
        pace = rng.choice([0, 0.2, 1, 1, 1])
        moved = [f._replace(time=now + pace * (f.time - piece[0].time)) for f in piece]
        packets += deliver([frame for frame in moved if frame.kind in kinds], every(0.02))
        now = moved[-1].time + 0.02
    feed = LiveFeed(describe_module("wire", 0, LAYOUT, simulated=False))
    chunks = feed.feed(packets)[0]
    for kind, stream in read(packets, hindsight)[0].items():
        assert (np.diff(stream.count) > 0).all()
        assert kind != "E" or (np.diff(stream.time) > 0).all()
        live = [chunk.time for chunk in chunks if chunk.stream.name == STREAMS[kind]]
        assert (np.diff(np.concatenate([[-np.inf], *live])) > 0).all()
