"""Expands a protocol and a seed into the trials and cues of one run."""

import random
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import count

from hybridctl.sessions.experiment.protocols import nback
from hybridctl.sessions.experiment.protocols.model import Protocol
from hybridctl.sessions.experiment.protocols.tables import SequenceSpec, StepSpec, split_count

_SUBTRAHENDS = [number for number in range(7, 20) if number != 10]


@dataclass(frozen=True)
class Step:
    """One thing shown to the participant."""

    label: str
    duration: float  # of a step that waits for a key: its time limit
    spec: StepSpec
    text: str
    in_trial: bool  # part of the trial proper, as its baseline and recovery are not
    stimulus: nback.Stimulus | None = None
    colour: str | None = None  # the one that an n-back instruction names

    @property
    def waits(self) -> bool:
        return self.spec.self_paced or self.spec.rating is not None

    @property
    def keys(self) -> tuple[str, ...]:
        """The keys that answer it."""
        if self.stimulus is not None:
            return nback.KEYS
        if self.spec.rating is not None:
            return tuple(str(value) for value in range(1, self.spec.rating + 1))
        return ("space",) if self.spec.self_paced else self.spec.keys

    @property
    def correct_key(self) -> str | None:
        return self.stimulus.correct_key if self.stimulus else self.spec.correct


@dataclass(frozen=True)
class Item:
    """A trial with its baseline and recovery, or a cue that stands between trials."""

    name: str
    is_trial: bool
    steps: tuple[Step, ...]
    block: int = 0  # counts the passes through the file's [[sequence]] tables, from 1
    group: int = 0  # tells the passes through its innermost sequence or group apart
    instructions: tuple[str, ...] = ()  # the cues that open that pass

    @property
    def duration(self) -> float:
        return sum(step.duration for step in self.steps)

    @property
    def trial_duration(self) -> float:
        return sum(step.duration for step in self.steps if step.in_trial)


class Planner:
    """Draws orders, jitters, numbers and tiles from one seed."""

    def __init__(self, protocol: Protocol, seed: int) -> None:
        self._protocol = protocol
        self._specs = protocol.items
        self._rng = random.Random(seed)
        self._groups = count(1)
        self._stimuli_dealt: Counter[int] = Counter()  # by n
        self._sums_set: set[tuple[int, int]] = set()

    def run(self) -> list[Item]:
        passes = (items for spec in self._protocol.sequence for items in self._passes(spec))
        start = [replace(self.item(name), block=1) for name in self._protocol.start]
        run = [replace(item, block=n) for n, items in enumerate(passes, 1) for item in items]
        end = [replace(self.item(name), block=run[-1].block) for name in self._protocol.end]
        return start + run + end

    def item(self, name: str) -> Item:
        """Drawn afresh each time."""
        is_trial = name in self._protocol.trial
        steps: list[Step] = []
        for spec in self._specs[name].steps:
            label = spec.label or name
            if spec.nback is not None:
                steps += self._round(spec, spec.nback)
            else:
                text = f"{spec.text}\n{self._sum()}".strip() if spec.subtraction else spec.text
                in_trial = is_trial and label == name
                steps.append(Step(label, self._seconds(spec), spec, text, in_trial))
        return Item(name, is_trial, tuple(steps))

    def _passes(self, spec: SequenceSpec) -> Iterator[list[Item]]:
        instructions = tuple(name for name in _names(spec.before) if name in self._protocol.cue)
        for done in range(1, spec.repeat + 1):
            trials = _names(spec.trials)
            first = [] if spec.first is None else [trials.pop(trials.index(spec.first))]
            if spec.shuffle:
                self._rng.shuffle(trials)
            names = _names(spec.before)
            names += [
                name for trial in first + trials for name in [trial, *_names(spec.after_each)]
            ]
            names += _names(spec.after) + (_names(spec.between) if done < spec.repeat else [])
            if done < spec.repeat and done % spec.interlude_every == 0:
                names += _names(spec.interlude)
            group = next(self._groups)
            items: list[Item] = []
            for name in names:
                if inner := self._protocol.group.get(name):
                    items += [item for one_pass in self._passes(inner) for item in one_pass]
                else:
                    items.append(replace(self.item(name), group=group, instructions=instructions))
            yield items

    def _seconds(self, spec: StepSpec) -> float:
        return round(self._rng.uniform(spec.seconds[0], spec.seconds[-1]), 3)

    def _sum(self) -> str:
        for _ in range(100):  # a very long run may use up the unseen pairs
            pair = self._rng.randint(501, 999), self._rng.choice(_SUBTRAHENDS)
            if pair not in self._sums_set:
                break
        self._sums_set.add(pair)
        return f"{pair[0]} - {pair[1]}"

    def _round(self, spec: StepSpec, n: int) -> list[Step]:
        # A quarter of 18 is no whole number, so the remainder is carried to the level's next round.
        before = int(self._stimuli_dealt[n] * nback.TARGET_SHARE)
        self._stimuli_dealt[n] += spec.stimuli
        targets = int(self._stimuli_dealt[n] * nback.TARGET_SHARE) - before
        stimuli = nback.deal_round(n, spec.stimuli, targets, self._rng)
        colour = stimuli[0].colour
        text = f"{nback.instruction(n, colour)}\n{spec.text}".strip()
        return [Step("instruction", self._seconds(spec), spec, text, False, colour=colour)] + [
            Step("tiles", self._seconds(spec), spec, "", True, stimulus) for stimulus in stimuli
        ]


def _names(entries: Iterable[str]) -> list[str]:
    return [name for name, times in map(split_count, entries) for _ in range(times)]


def expand(protocol: Protocol, seed: int) -> list[Item]:
    return Planner(protocol, seed).run()
