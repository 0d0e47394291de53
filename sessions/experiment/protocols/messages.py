"""A step as viewers are told of it."""

from hybridctl.sessions.common.plain_data import Json
from hybridctl.sessions.experiment.protocols.model import Protocol
from hybridctl.sessions.experiment.protocols.schedule import Step

Sound = tuple[tuple[float, ...], float]  # the notes in Hz, and the seconds of each


def bell_counts(protocol: Protocol) -> dict[Sound, int]:
    """A bell has one pitch, so each different tone gets its own number of rings."""
    steps = (step for item in protocol.items.values() for step in item.steps if step.tone)
    sounds = dict.fromkeys((step.tone, step.tone_seconds) for step in steps)
    counts: dict[Sound, int] = {}
    for sound in sorted(sounds, key=lambda sound: len(sound[0])):
        counts[sound] = max(len(sound[0]), max(counts.values(), default=0) + 1)
    return counts


def notice(label: str, text: str) -> Json:
    """What stands in for a step while there is none. Every cue has all of these keys."""
    return {
        "label": label,
        "text": text,
        "duration_s": 0.0,
        "picture": "blank",
        "keys": (),
        "self_paced": False,
        "subtraction": False,
        **dict.fromkeys(("rating", "drawing", "tone", "n", "colour", "tiles")),
    }


def describe(step: Step, protocol: Protocol, bells: dict[Sound, int]) -> Json:
    """Never holds the right answer."""
    spec = step.spec
    cue = notice(step.label, step.text) | {
        "duration_s": step.duration,
        "picture": spec.picture,
        "keys": step.keys,
        "self_paced": spec.self_paced,
        "subtraction": spec.subtraction,
        "rating": spec.rating,
        "drawing": protocol.picture.get(spec.picture or ""),
        "n": spec.nback,
        "colour": step.colour,
    }
    if spec.tone:
        rings = bells[spec.tone, spec.tone_seconds]
        cue["tone"] = {"hz": spec.tone, "seconds": spec.tone_seconds, "bells": rings}
    if step.stimulus is not None:
        cue |= {"colour": step.stimulus.colour, "tiles": step.stimulus.tiles}
    return cue
