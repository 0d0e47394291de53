"""An EEG file and an fNIRS file become one session."""

import numpy as np
import pytest

from hybridctl import Event, InputError
from hybridctl.sessions.formats.importers.alignment import align
from hybridctl.sessions.formats.importers.merge import read_run
from hybridctl.sessions.formats.importers.source import Choices
from support.formats import eeg, exported, light, session


def markers(times, labels="A"):
    return [Event(float(t), 0.0, labels[n % len(labels)], "trial") for n, t in enumerate(times)]


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("drift", [0, 1e-4, -8e-3])
def test_offset_and_drift_despite_missing_extra_and_renamed_markers(seed, drift):
    rng = np.random.default_rng(seed)
    times = 40 + np.cumsum(rng.uniform(4, 12, 60))
    labels = rng.choice(["left", "right"], 60)
    reference = [Event(t, 0, label) for t, label in zip(times[:-4], labels, strict=False)]
    spelled = {"left": "1", "right": "2"} if seed % 2 else {}
    other = [
        Event(round((t - 17.3) / (1 + drift), 1), 0, spelled.get(label, label))
        for t, label in zip(times[5:], labels[5:], strict=True)
        if rng.random() > 0.1
    ]
    other = sorted([*other, *markers(rng.uniform(0, 500, 3), "x")], key=lambda event: event.onset)
    found = align(reference, other, 0.15)
    ends = np.array([times[5], times[-5]])
    np.testing.assert_allclose(
        found.offset + found.slope * (ends - 17.3) / (1 + drift), ends, atol=0.03
    )


def test_evenly_spaced_markers_align_by_their_labels():
    labels = "".join(np.random.default_rng(0).choice(list("LRN"), 36))
    found = align(
        markers(np.arange(36) * 30, labels), markers(np.arange(25) * 30 + 7, labels[6:]), 0.1
    )
    assert (found.offset, found.slope) == (173, 1)


@pytest.mark.parametrize(
    ("other", "reason"),
    [
        (markers(np.arange(10) * 30 + 7), "more than one way"),
        (markers([7]), "do not match"),
        (markers(np.cumsum(np.random.default_rng(0).uniform(5, 50, 12))), "do not match"),
        ([], "no markers"),
    ],
)
def test_a_doubtful_match_is_refused_with_a_way_out(other, reason):
    with pytest.raises(InputError, match=f"{reason}.*--offset"):
        align(markers(np.arange(12) * 30), other, 0.1)


@pytest.mark.parametrize("order", [1, -1])
def test_two_files_become_one_hybrid_session(tmp_path, order):
    times = np.array([5.0, 21, 30, 52, 70, 95])

    def on_nirs_clock(time):  # it started 4 s earlier, and runs 0.2 % fast
        return (time + 4) * 1.002

    def pulse(time):
        return 1 + np.exp(-((time - on_nirs_clock(95)) ** 2))

    own = [*markers(on_nirs_clock(times), "12"), Event(on_nirs_clock(97), 0, "cap moved")]
    brain = session(tmp_path / "a.h5", [eeg(rate=100.0, seconds=100)], markers(times, "LR"))
    blood = session(tmp_path / "b.h5", [light(pulse, seconds=110)], own)
    paths = [exported(brain, "edf")[0], exported(blood, "snirf")[0]][::order]

    contents = read_run(paths, Choices())
    first, second = contents.streams
    assert [(s.info.name, s.info.device) for s in contents.streams] == [("eeg0", 0), ("nirs0", 1)]
    assert (first.time[0], second.time[0]) == pytest.approx((4, 0), abs=1e-6)
    assert [event.label for event in contents.events] == [*"LRLRLR", "cap moved"]
    np.testing.assert_allclose([event.onset for event in contents.events], [*times + 4, 101])
    assert second.time[second.data[:, 0].argmax()] == pytest.approx(99, abs=0.03)

    by_hand = read_run(paths, Choices(), offset_s=-4.0 * order)
    assert [stream.time[0] for stream in by_hand.streams] == [4, 0]
    with pytest.raises(InputError, match="not of one run"):
        read_run([tmp_path / "a.edf", exported(brain, "bdf")[0]], Choices())
