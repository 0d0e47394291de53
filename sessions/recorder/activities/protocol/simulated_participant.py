"""How the simulated person takes part: what they do at each step, and which keys they press."""

import random

from hybridctl.devices.base.events import Cue
from hybridctl.sessions.experiment.protocols.schedule import Item, Step

_NBACK_EFFORT = (0.15, 0.75, 1.0, 1.25)
_NBACK_ACCURACY = (0.99, 0.95, 0.88, 0.77)


def cue_for(step: Step, item: Item, onset: float) -> Cue | None:
    """None while the previous cue goes on: an n-back round is one stretch of work."""
    spec = step.spec
    if (stimulus := step.stimulus) is not None:
        effort = _NBACK_EFFORT[min(stimulus.n, 3)]
        return Cue(onset, item.trial_duration, "think", effort) if stimulus.number == 1 else None
    implied = "think" if spec.subtraction else "listen" if spec.tone else "rest"
    return Cue(onset, step.duration, spec.action or implied)


def press_for(step: Step, rng: random.Random) -> tuple[str, float] | None:
    """A key and its reaction time in seconds. Breaks are left to time out."""
    if not step.keys or step.spec.self_paced:
        return None
    level = min(step.spec.nback or 0, 3)
    typical_s = 2.0 if step.spec.rating else 1.0 + 0.3 * level if step.stimulus else 0.45
    reaction = typical_s * rng.lognormvariate(0, 0.25)
    if reaction >= step.duration:
        return None
    if step.spec.rating is not None:
        return str(round(rng.triangular(1, step.spec.rating))), reaction
    if step.correct_key is not None and rng.random() < _NBACK_ACCURACY[level]:
        return step.correct_key, reaction
    return rng.choice(step.keys), reaction
