"""How the simulated brain answers a cue: which regions, how strongly, and when."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from hybridctl.devices.base.events import Cue
from hybridctl.processing.arrays import Floats

REGIONS = ("C3", "C4", "Cz")  # right hand, left hand, feet

# How much each action engages each part of a system.
MOTOR = {
    "move": (1.0, 1.0, 0.2),
    "move-right": (1.0, 0.55, 0.1),
    "move-left": (0.55, 1.0, 0.1),
    "move-feet": (0.15, 0.15, 1.0),
    "imagine": (0.55, 0.55, 0.1),
    "imagine-right": (0.6, 0.3, 0.05),
    "imagine-left": (0.3, 0.6, 0.05),
}
MUSCLES = {action: (1.0,) for action in MOTOR if action.startswith("move")}
EYES = {"eyes-closed": (1.0,)}
WORK = {"think": (1.0,)}
HEARING = {"listen": (1.0,)}

# A response has died away this long after its cue ends.
_MEMORY_S = 45.0
_EEG_TAIL_S = 3.0
_REACTION_S, _RISE_S = 0.25, 0.5

ResponseShape = Callable[[Floats, float], Floats]  # seconds since onset, duration


@dataclass
class _Response:
    onset: float
    duration: float
    strength: Floats  # (parts,)


class Responses:
    """The sum of one system's responses to recent cues. No two trials are equally strong."""

    def __init__(
        self,
        rng: np.random.Generator,
        engagement: Mapping[str, tuple[float, ...]],
        fickleness: float = 0.35,
    ) -> None:
        self._rng, self._engagement, self._fickleness = rng, engagement, fickleness
        self._parts = len(next(iter(engagement.values())))
        self._recent: list[_Response] = []

    def follow(self, cue: Cue) -> None:
        for response in self._recent:  # a new cue ends whatever came before
            response.duration = min(response.duration, cue.onset - response.onset)
        self._recent = [r for r in self._recent if cue.onset < r.onset + r.duration + _MEMORY_S]
        if cue.action in self._engagement:
            attention = np.clip(self._rng.normal(1, self._fickleness), 0, 1.6)
            strength = np.array(self._engagement[cue.action]) * cue.effort * attention
            self._recent.append(_Response(cue.onset, cue.duration, strength))

    def at(self, time: Floats, shape: ResponseShape) -> Floats:
        """Activity (samples, parts), near 1 at the height of a typical response."""
        total = np.zeros((len(time), self._parts))
        if self._recent and len(time):
            earliest_end = float(time[0]) - (_MEMORY_S if shape is haemodynamic else _EEG_TAIL_S)
            for response in self._recent:
                if response.onset + response.duration > earliest_end:
                    course = shape(time - response.onset, response.duration)
                    total += course[:, None] * response.strength
        return total

    @property
    def idle(self) -> bool:
        return not self._recent


def ramp(values: Floats) -> Floats:
    """Limited to 0…1. On a poll's few samples, `np.clip` spends most of its time on checks."""
    return np.asarray(np.minimum(np.maximum(values, 0.0), 1.0))


def sustained(since: Floats, duration: float) -> Floats:
    """On for as long as the cue, after a moment to react."""
    rise = ramp((since - _REACTION_S) / _RISE_S)
    fall = ramp((since - (duration + _REACTION_S)) / _RISE_S)
    return rise - fall


def rebound(since: Floats, duration: float) -> Floats:
    """The bump of beta that follows a movement."""
    return np.asarray(np.sin(np.pi * ramp((since - duration - 0.5) / 2.2)) ** 2)


def auditory(since: Floats, duration: float) -> Floats:
    """P1, N1 and P2 after a tone's onset, with N1 at -1."""
    waves = np.exp(-0.5 * ((since[:, None] - [0.055, 0.1, 0.185]) / [0.012, 0.02, 0.032]) ** 2)
    return np.asarray(waves @ [0.2, -1.0, 0.85])


_LAG_S = np.linspace(0, 32, 321)
_IMPULSE = np.exp(-_LAG_S) * (_LAG_S**5 / math.factorial(5) - _LAG_S**15 / (6 * math.factorial(15)))
_STEP = np.cumsum(_IMPULSE) / _IMPULSE.sum()


def haemodynamic(since: Floats, duration: float) -> Floats:
    """The canonical double-gamma response to a block of activity."""
    return np.asarray(np.interp(since, _LAG_S, _STEP) - np.interp(since - duration, _LAG_S, _STEP))
