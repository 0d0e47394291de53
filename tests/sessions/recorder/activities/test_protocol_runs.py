"""The runner: its clock, the operator's controls, answers, and what it flags."""

import random
from collections import Counter
from types import SimpleNamespace

import numpy as np
import pytest

from hybridctl.devices.base.streams import Chunk
from hybridctl.processing.errors import InputError
from hybridctl.sessions.experiment.protocols.model import load_protocol
from hybridctl.sessions.experiment.protocols.overview import timeline
from hybridctl.sessions.experiment.protocols.schedule import expand
from hybridctl.sessions.experiment.userfiles import built_in
from hybridctl.sessions.ipc import views
from hybridctl.sessions.ipc.commands import (
    Abort,
    Drawn,
    Echoed,
    FlagBad,
    Pause,
    Press,
    Repeat,
    Resume,
    Skip,
    ViewGone,
)
from hybridctl.sessions.ipc.cues import recast
from hybridctl.sessions.ipc.messages import CueBegan, Upcoming
from support.protocol_host import Bench


def flagged(bench):
    return [
        (trial.label, round(trial.duration, 6), trial.flags)
        for trial in bench.trials
        if trial.flags
    ]


def good(bench):
    return Counter(trial.label for trial in bench.trials if not trial.flags)


@pytest.mark.parametrize("name", built_in("protocol"))
def test_with_nobody_there_it_ends_on_time_however_late_the_ticks(name):
    bench = Bench(name, seed=3).run(late=0.07)
    planned = timeline(expand(load_protocol(name), 3))
    assert bench.ended == "completed"
    assert [row["time"] for row in bench.logs["cues"]] == pytest.approx(
        [s["onset"] for s in planned]
    )
    assert not flagged(bench)
    assert not {cue.label for cue in bench.events("cue")} & {trial.label for trial in bench.trials}


def test_a_pause_in_a_trial_spoils_it_and_it_is_played_again_from_its_baseline():
    bench = Bench("motor").run_to("move", 4)
    bench.command(Pause())
    assert bench.devices[0].cues[-1].action == "rest"
    bench.run(100)
    assert bench.cue.paused
    bench.command(Resume())
    assert bench.cue.label == "baseline"
    bench.run()
    assert flagged(bench) == [("move", 4, ("paused",))]
    assert good(bench) == {"move": 12, "rest": 12}
    notes = [(event.label, event.duration) for event in bench.events("system")]
    assert notes == [("pause", pytest.approx(100)), ("resume", 0)]


@pytest.mark.parametrize("step", ["baseline", "recovery"])
def test_a_pause_outside_a_trial_spoils_nothing(step):
    bench = Bench("motor").run_to(step, 2)
    trial = bench.cue.trial
    bench.command(Pause())
    assert bench.cue.trial == trial
    bench.run(30).command(Resume())
    assert bench.cue.label == step
    assert (good(bench.run()), flagged(bench)) == ({"move": 12, "rest": 12}, [])
    assert bench.cue.trial == bench.cue.trials == 24


def test_skip_bad_repeat_and_abort():
    bench = Bench("tapping").run_to("right", 3)
    bench.command(Skip())
    bench.run_to("left").command(FlagBad())
    assert bench.run_to("right").command(Repeat()) == "right"
    with pytest.raises(InputError, match="already"):
        bench.command(Repeat())
    bench.run_to("left", 2).command(Abort())
    assert flagged(bench) == [
        ("right", 3, ("skipped",)),
        ("left", 10, ("bad",)),
        ("right", 10, ("repeated",)),
        ("left", 2, ("incomplete",)),
    ]
    assert good(bench)["right"] == 1
    assert [event.label for event in bench.events("system")] == [
        "skip",
        "mark bad",
        "repeat",
        "abort",
    ]
    assert bench.ended == "aborted"
    with pytest.raises(InputError, match="No protocol"):
        bench.command(Pause())


@pytest.mark.parametrize("seed", range(25))
def test_whatever_the_operator_does_each_trial_follows_its_own_instruction(seed):
    bench, rng = Bench("awareness", seed), random.Random(seed)
    for _ in range(60):
        bench.run(rng.uniform(0, 20))
        try:
            bench.command(rng.choice([Pause(), Resume(), Resume(), Repeat(), Repeat()]))
        except InputError:
            continue
    if bench.ended is None and bench.cue.paused:
        bench.command(Resume())
    bench.run()
    assert good(bench) == {"move": 36, "rest": 36}
    assert bench.cue.trial == bench.cue.trials == len(bench.trials)
    instructions = [cue for cue in bench.events("cue") if cue.label.endswith("instruction")]
    for trial in bench.trials:
        latest = [cue for cue in instructions if cue.onset < trial.onset][-1]
        assert latest.label == f"{trial.label}-instruction"


def test_a_repeated_sum_has_new_numbers():
    bench = Bench("arithmetic").run_to("subtract")
    first = bench.cue.text
    bench.command(Repeat())
    assert bench.run_to("subtract").cue.text != first


def test_a_break_waits_for_a_participant_but_not_for_one_whose_view_has_died(monkeypatch):
    monkeypatch.setattr(views, "monotonic", lambda: 0.0)
    bench = Bench("awareness", view="screen").run(300)
    assert bench.command(Press(cue=bench.cue.cue, key="space", at=300))
    assert bench.events("cue")[0].duration == 300
    assert bench.cue.label.endswith("instruction")
    monkeypatch.setattr(views, "monotonic", lambda: 60.0)
    assert bench.run().ended == "completed"


def test_nback_scores_more_at_higher_n_and_nothing_for_speed():
    bench = Bench("nback", view="screen")
    steps = (step for item in expand(load_protocol("nback"), 1) for step in item.steps)
    right_keys = (step.correct_key for step in steps if step.stimulus)
    played = []

    def play(cue):
        bench.command(Drawn(cue=cue.cue, view="view", at=cue.due + 0.01))
        if cue.tiles:
            right, turn = next(right_keys), len(played) % 4
            key = [right, right, str(int(right) % 8 + 1), None][turn]
            played.append((key, 5 * (cue.n + 1) if key == right else -2))
            if key:
                assert bench.command(Press(cue=cue.cue, key=key, at=cue.due + 1.01 + turn))
                assert not bench.command(Press(cue=cue.cue, key=right, at=cue.due + 5))

    bench.run(545, each_cue=play)
    rows = sorted(bench.logs["responses"], key=lambda row: row["time"])
    assert len(rows) == 78
    assert [(row["key"], row["points"]) for row in rows] == played
    assert [row["reaction_s"] for row in rows[:4]] == [1, 2, 3, None]
    assert bench.metadata["score"] == sum(points for _, points in played)
    assert not any(row["simulated"] for row in rows)
    assert all(len(row["tiles"]) == 8 for row in rows)


def test_the_simulated_person_plays_unless_somebody_else_does():
    logs = Bench("nback", simulated=True).run().logs
    accuracy = [np.mean([r["correct"] for r in logs["responses"] if r["n"] == n]) for n in (0, 3)]
    assert accuracy[0] > 0.95 > accuracy[1] > 0.65
    assert len(logs["ratings"]) == 36
    assert all(row["simulated"] for row in logs["responses"] + logs["ratings"] if row["reaction_s"])
    for bench in (Bench("nback"), Bench("nback", simulated=True, view="screen")):
        assert {row["key"] for row in bench.run(60).logs["responses"]} == {None}


def test_a_frozen_view_delays_nothing_and_what_it_missed_is_flagged():
    bench = Bench("eyes", view="screen")

    def draw(cue):
        if not 35 < bench.now < 65:
            late = 2.0 if cue.trial == 10 else 0.004
            bench.command(Drawn(cue=cue.cue, view="view", at=cue.due + late, sound="bell"))

    draw(bench.cue)
    bench.run(each_cue=draw)
    assert [trial.onset for trial in bench.trials] == list(range(0, 200, 10))
    assert [trial.onset for trial in bench.trials if "missed cue" in trial.flags] == [
        40,
        50,
        60,
        90,
    ]
    assert [row["drawn_delay_s"] for row in bench.logs["cues"][2:5]] == [0.004, 0.004, None]
    assert bench.metadata["sound"] == ["bell", "none"]
    assert len(bench.notices) == 2


def test_no_cue_is_missed_once_the_view_has_been_closed():
    bench = Bench("tapping", view="screen").run(1)
    bench.command(ViewGone(name="view"))
    assert not flagged(bench.run())


def test_a_cue_is_announced_ahead_with_its_due_time():
    bench = Bench("tapping").run(4.9)
    upcoming = bench.messages[-1]
    assert (type(upcoming), upcoming.label, upcoming.due) == (Upcoming, "right", 5)
    assert bench.run(0.2).cue == recast(upcoming, CueBegan)


def test_lost_samples_flag_the_trials_that_they_hit_and_late_ones_do_not():
    bench, stream = Bench("eyes"), SimpleNamespace(name="eeg0", rate=500, kind="eeg")

    def deliver(now, first, state, missing=0):
        bench.devices[0].state = state
        bench.run(now - bench.now)
        bench.runner.on_samples(Chunk(stream, np.array([first, now]), np.zeros((2, 1)), missing))

    deliver(5, 0, "streaming", missing=10)  # one frame
    deliver(42, 21, "streaming", missing=1000)
    deliver(45, 42.002, "silent")  # all there, 3 s late
    deliver(52, 45.002, "streaming")
    deliver(55, 54.9, "silent")  # gone, and not counted
    deliver(182, 55.002, "streaming")
    bench.devices[0].state = "silent"  # for good
    gaps = [trial.onset for trial in bench.run().trials if trial.flags == ("gap",)]
    assert gaps == [10, 20, 50, 180, 190]


def test_a_cue_that_was_written_but_stuck_on_the_way_to_the_terminal_is_missed():
    bench = Bench("eyes", view="screen")

    def draw(cue):
        bench.command(Drawn(cue=cue.cue, view="view", at=cue.due + 0.001))
        if cue.trial != 3:
            bench.command(Echoed(cue=cue.cue, at=cue.due + (4 if cue.trial == 5 else 0.1)))

    draw(bench.cue)
    assert [trial.onset for trial in bench.run(each_cue=draw).trials if trial.flags] == [20, 40]
