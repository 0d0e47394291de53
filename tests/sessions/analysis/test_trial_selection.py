"""Which events become trials, when they begin, and how long they last."""

from collections import Counter
from dataclasses import replace

import pytest

from hybridctl.devices.base.events import Event
from hybridctl.processing.errors import InputError
from hybridctl.sessions.analysis.trials import (
    LiveTrials,
    TrialSelection,
    check_selection,
    select_trials,
)

MOVE = TrialSelection(("move",), ("rest",))


def marks(*pairs, kind="marker"):
    return [Event(onset, 0.0, label, kind) for onset, label in pairs]


def spans(events, selection=MOVE):
    return [(t.label, t.onset, round(t.duration, 3)) for t in select_trials(events, selection)]


@pytest.mark.parametrize("kind", ["marker", "trigger", "trial"])
def test_a_named_event_lasts_until_the_next_named_one(kind):
    events = marks((0, "move"), (1, "key"), (4, "rest\n"), (10, "move"), (14, "rest"), kind=kind)
    named = [span for span in spans(events) if span[0] != "key"]
    assert named == [("move", 0, 4), ("rest", 4, 6), ("move", 10, 4), ("rest", 14, 6)]
    assert {trial.kind for trial in select_trials(events, MOVE)} == {"trial"}


def test_a_break_is_no_part_of_a_trial_and_a_stated_duration_is_kept():
    events = [*marks((0, "move")), Event(300, 3.0, "rest")]
    assert spans(events) == [("move", 0, 20), ("rest", 300, 3)]
    assert spans(events, replace(MOVE, trial_s=5)) == [("move", 0, 5), ("rest", 300, 5)]


def test_with_no_label_for_rest_half_of_the_time_is_left_for_it():
    events = marks((0, "TRG1"), (8, "TRG1"), (8.01, "TRG1"), (16, "TRG1"), kind="trigger")
    assert spans(events, TrialSelection(("TRG1",))) == [("TRG1", t, 4) for t in (0, 8, 16)]


def test_with_nothing_named_only_trials_are_trials():
    trial = Event(2, 0, "T1", "trial")
    assert select_trials([*marks((0, "move")), trial], TrialSelection()) == [trial]


def test_a_trial_that_also_came_as_a_marker_counts_once():
    assert spans([*marks((0.999, "move")), Event(1, 4, "move", "trial")]) == [("move", 1, 4)]


def test_fast_cues_take_only_their_own_trigger():
    cues = marks((0, "1"), (0.3, "2"), (0.6, "1"), (1.2, "1"))
    flashes = marks((0.03, "TRG1"), (0.64, "TRG1"), (1.195, "TRG1"), kind="trigger")
    trials = select_trials(cues + flashes, TrialSelection(("2",), ("1",), retime_to="TRG1"))
    assert [(trial.onset, trial.flags) for trial in trials] == [
        (0.03, ()), (0.3, ("no trigger",)), (0.64, ()), (1.195, ()),
    ]  # fmt: skip


@pytest.mark.parametrize("change", [{}, {"trial_s": 3.0}, {"retime_to": "TRG1"}])
def test_live_trials_are_those_of_the_session(change):
    selection = replace(MOVE, **change)
    cues = marks(*((3.5 * n, "rest" if n % 2 else "move") for n in range(8)), (7.01, "move"))
    flashes = marks(*((3.5 * n + 0.04, "TRG1") for n in range(8) if n != 3), kind="trigger")
    events, live, given = (
        sorted(cues + flashes, key=lambda e: e.onset),
        LiveTrials(selection, 4),
        [],
    )
    for tick in range(400):
        for event in events:
            if int(event.onset * 10) + 2 == tick:  # each arrives late
                live.hear(event)
        for trial in live.due(tick / 10):
            assert tick / 10 <= trial.onset + 4.1
            given.append(trial)
    stored = select_trials(events, selection)
    assert [(t.onset, t.label, t.flags) for t in given] == [
        (t.onset, t.label, t.flags) for t in stored
    ]
    assert [t.duration for t in given[:-1]] == pytest.approx(
        [t.duration for t in stored[:-1]], abs=0.05
    )


def test_labels_that_cue_nothing_are_told_once_and_only_before_the_first_cue():
    live, told = LiveTrials(MOVE, 4), []
    for event in marks((0, "Move"), (1, "Move"), (2, "key"), (3, "move"), (4, "other")):
        live.hear(event)
        told += [event.label] if live.passes_over(event) else []
    assert told == ["Move", "key"]


@pytest.mark.parametrize(
    ("selection", "message"),
    [
        (TrialSelection(("mvoe",)), r"Did you mean 'move'\? The labels are: move \(9\), TRG1"),
        (TrialSelection(("move",), ("move",)), "both --active and --rest"),
        (TrialSelection(("move",), retime_to="TRG2"), "No trigger is labelled 'TRG2'"),
        (TrialSelection(("TRG1",), retime_to="TRG1"), "both a trial and the trigger"),
    ],
)
def test_a_selection_that_cannot_work_is_refused(selection, message):
    with pytest.raises(InputError, match=message):
        check_selection(Counter(move=9, TRG1=3), selection)
