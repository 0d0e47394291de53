"""Each built-in protocol against its study's design, over many seeds."""

import re
from collections import Counter
from itertools import groupby, pairwise

import pytest

from hybridctl.sessions.experiment.montages import load_montage
from hybridctl.sessions.experiment.protocols.messages import bell_counts
from hybridctl.sessions.experiment.protocols.model import load_protocol
from hybridctl.sessions.experiment.protocols.schedule import expand
from hybridctl.sessions.experiment.userfiles import built_in


def runs(name, seeds=40):
    protocol = load_protocol(name)
    return [expand(protocol, seed) for seed in range(seeds)]


def trials(run):
    return [item for item in run if item.is_trial]


def names(items):
    return [item.name for item in items]


def lengths(item):
    return [step.duration for step in item.steps]


def blocks(run):
    return [list(items) for _, items in groupby(run, lambda item: item.block)]


def timed(run):
    return [(item.name, item.trial_duration) for item in trials(run)]


def fills(values, low, high):
    """Within the range, and reaching near both of its ends."""
    values, margin = list(values), (high - low) / 20
    return low <= min(values) < low + margin and high - margin < max(values) <= high


def is_shuffled(all_runs):
    return len({tuple(names(run)) for run in all_runs}) > len(all_runs) / 2


def test_there_are_thirteen_and_each_names_its_classes_and_montage():
    assert len(built_in("protocol")) == 13
    for protocol in map(load_protocol, built_in("protocol")):
        assert set(protocol.active + protocol.rest) == set(protocol.trial)
        assert load_montage(protocol.montage).module
        assert expand(protocol, 5) == expand(protocol, 5)


def test_motor():
    every = runs("motor")
    for run in every:
        assert [sorted(names(b)) for b in blocks(run)] == [["move", "move", "rest", "rest"]] * 6
        assert all(lengths(item)[:2] == [5, 15] for item in run)
        assert all(lengths(item)[2] == 5 for item in run if item.name == "rest")
    assert fills((lengths(i)[2] for run in every for i in run if i.name == "move"), 15, 25)
    assert is_shuffled(every)


def test_attempt_imagery():
    every = [trials(run) for run in runs("attempt-imagery")]
    for run in every:
        assert len(blocks(run)) == 6
        for block in blocks(run):
            assert Counter(names(block)) == {"move": 2, "imagine": 2, "rest": 2}
            assert block[0].name == "rest"
        assert all(item.trial_duration == 15 for item in run)
        assert all(lengths(item) == [15, 5] for item in run if item.name == "rest")
    assert fills((lengths(i)[1] for run in every for i in run if i.name != "rest"), 27, 33)
    assert is_shuffled(every)


def test_hand_foot():
    every = runs("hand-foot")
    for run in every:
        assert [block[-1].steps[0].spec.self_paced for block in blocks(run)] == [True] * 5 + [False]
        for block in blocks(run):
            assert (block[0].name, block[0].is_trial) == ("lead-in", False)
            assert Counter(names(trials(block))) == {"hand": 2, "foot": 2, "rest": 2}
        assert all(lengths(item)[:2] == [5, 15] for item in trials(run))
        assert all(item.steps[0].spec.picture == "dot" for item in trials(run))
    assert fills((lengths(item)[2] for run in every for item in trials(run)), 15, 25)
    assert is_shuffled(every)


def test_awareness():
    every = runs("awareness")
    for run in every:
        sequences = [list(items) for _, items in groupby(run, lambda item: item.group)]
        assert Counter(sequence[2].name for sequence in sequences) == {"move": 4, "rest": 4}
        for pause, instruction, *rest in sequences:
            assert pause.steps[0].spec.self_paced
            assert names(trials(rest)) == [instruction.name.removesuffix("-instruction")] * 9
        tones = {(i.steps[1].duration, i.steps[1].spec.tone_seconds) for i in trials(run)}
        assert tones == {(3, 3)}
    assert fills((lengths(item)[0] for run in every for item in trials(run)), 4, 6)
    assert is_shuffled(every)


@pytest.mark.parametrize(
    ("name", "opening", "expected"),
    [
        ("imagery", ("blank", 10), [("imagine", 10), ("rest", 10)] * 20),
        (
            "tapping",
            ("baseline", 5),
            ([("right", 10), ("rest", 15), ("left", 10), ("rest", 15)] * 3)[:10],
        ),
        ("elbow", ("baseline", 5), [("move", 12), ("rest", 12), ("imagine", 12), ("rest", 12)] * 4),
        ("elbow-imagery", ("countdown", 10), [("imagine", 10), ("rest", 10)] * 5),
        ("eyes", ("open", 10), [("open", 10), ("closed", 10)] * 10),
    ],
)
def test_fixed_designs(name, opening, expected):
    for run in runs(name):
        assert (run[0].name, run[0].duration) == opening
        assert timed(run) == expected
        assert all(item.duration == item.trial_duration for item in trials(run))
        if name.startswith("elbow"):
            assert all(i.steps[0].spec.picture == "arm" for i in trials(run) if i.name != "rest")


def test_arithmetic():
    crosses, subtrahends = [], set()
    for run in runs("arithmetic"):
        assert timed(run) == [("subtract", 10), ("rest", 10)] * 30
        assert names(run[: names(run).index("break")]).count("subtract") == 15
        tasks = [(item, after) for item, after in pairwise(run) if item.name == "subtract"]
        sums = {tuple(map(int, re.findall(r"\d+", item.steps[0].text))) for item, _ in tasks}
        assert len(sums) == 30
        assert all(501 <= start <= 999 for start, _ in sums)
        subtrahends |= {subtrahend for _, subtrahend in sums}
        crosses += [lengths(item)[1] + after.duration for item, after in tasks]
    assert subtrahends == set(range(7, 20)) - {10}
    assert fills(crosses, 25, 30)


def test_isometric():
    conditions = ("move", "isometric", "imagine", "rest")
    every = runs("isometric", 10)
    for run in every:
        assert Counter(names(trials(run))) == dict.fromkeys(conditions, 81)
        assert [Counter(names(trials(b))) for b in blocks(run)] == [
            dict.fromkeys(conditions, 27)
        ] * 3
        for _, items in groupby(run, lambda item: item.group):
            pause, instruction, *sequence, end = items
            assert pause.steps[0].spec.self_paced
            assert names(sequence) == [instruction.name.removesuffix("-instruction")] * 9
            assert [lengths(item) for item in sequence] == [[4, 3]] * 9
            assert lengths(end)[0] == 4
    assert is_shuffled(every)
    modules = load_montage(load_protocol("isometric").montage).module
    assert [module.input_kinds.count("emg") for module in modules] == [1, 1]


def test_cues_and_montages_are_the_studies_own():
    def text(protocol, trial):
        return " ".join(step.text for step in load_protocol(protocol).trial[trial].steps)

    assert re.search(r"squeezing a ball\swith your dominant hand", text("imagery", "imagine"))
    assert "Tap your fingers" in text("hand-foot", "hand")
    assert "Move your toes" in text("hand-foot", "foot")
    assert "Cz" in load_montage(load_protocol("hand-foot").montage).module[0].eeg
    assert set(load_montage("alpha").module[0].nirs_distance_mm) == {30}


def test_tones():
    for run in map(trials, runs("tones", 20)):
        assert timed(run) == [("tone", 0.4)] * 300
        assert {(i.steps[0].spec.tone, i.steps[0].spec.tone_seconds) for i in run} == {
            ((1000,), 0.4)
        }
        assert fills((round(item.duration, 6) for item in run), 1.5, 2.5)


def test_nback():
    every = runs("nback", 10)
    for run in every:
        assert len(blocks(run)) == 12
        for block in blocks(run):
            rounds = trials(block)
            assert (block[0].name, block[0].duration) == ("baseline", 30)
            assert names(rounds[0::2]) == ["0-back"] * 4
            assert sorted(names(rounds[1::2])) == ["1-back", "2-back", "3-back"]
            assert [lengths(item) for item in rounds] == ([[6] * 7, [6] * 19] * 4)[:7]
            ratings = [(item.name, item.steps[0].spec.rating) for item in block[8:11]]
            assert ratings == [("demand", 5), ("concentration", 5), ("stress", 5)]
        assert [item.duration for item in run if item.name == "break"] == [180] * 11
        self_paced = [item.block for item in run if item.steps[0].spec.self_paced]
        assert self_paced == [4, 8]
    assert is_shuffled(every)


def test_a_quarter_of_nback_stimuli_are_targets_by_the_rules_of_the_game():
    colours = sorted(["red", "magenta", "blue", "light blue", "green", "yellow", "white", "off"])
    for run in runs("nback", 10):
        targets = Counter()
        for instruction, *steps in (item.steps for item in trials(run)):
            n, layouts = instruction.spec.nback, [step.stimulus.tiles for step in steps]
            places = [tiles.index(instruction.colour) for tiles in layouts]
            for turn, (step, tiles) in enumerate(zip(steps, layouts, strict=True)):
                is_target = 0 < n <= turn and places[turn] == places[turn - n]
                targets[n] += is_target
                assert sorted(tiles) == colours
                assert tiles[int(step.correct_key) - 1] == (
                    instruction.colour if is_target else "off"
                )
        assert targets == {0: 0, 1: 54, 2: 54, 3: 54}  # of 12 × 18


@pytest.mark.parametrize(
    ("name", "items"),
    [
        ("eyes", ["open", "closed"]),
        ("awareness", ["move-instruction", "rest-instruction", "move"]),
        ("isometric", [f"{c}-instruction" for c in ("move", "isometric", "imagine", "rest")]),
    ],
)
def test_with_eyes_closed_instructions_differ_in_pitch_and_in_bells(name, items):
    protocol = load_protocol(name)
    steps = [protocol.items[item].steps[-1] for item in items]
    assert len({step.tone for step in steps}) == len(items)
    assert len({bell_counts(protocol)[step.tone, step.tone_seconds] for step in steps}) == len(
        items
    )
