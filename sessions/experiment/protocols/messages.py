"""A step as viewers are told of it."""

from hybridctl.sessions.experiment.protocols.model import Protocol
from hybridctl.sessions.experiment.protocols.schedule import Step
from hybridctl.sessions.ipc.cues import ShownCue, Tone

Sound = tuple[tuple[float, ...], float] | str  # notes in Hz and the seconds of each, or a file


def bell_counts(protocol: Protocol) -> dict[Sound, int]:
    """A bell has one pitch, so each different tone or file gets its own number of rings."""
    steps = (step for item in protocol.items.values() for step in item.steps if step.tone)
    sounds = dict.fromkeys((step.tone, step.tone_seconds) for step in steps)
    counts: dict[Sound, int] = {}
    for sound in sorted(sounds, key=lambda sound: len(sound[0])):
        counts[sound] = max(len(sound[0]), max(counts.values(), default=0) + 1)
    for step in (step for item in protocol.items.values() for step in item.steps):
        if step.sound:
            counts.setdefault(step.sound, max(counts.values(), default=0) + 1)
    return counts


def describe(step: Step, protocol: Protocol, bells: dict[Sound, int]) -> ShownCue:
    spec = step.spec
    cue = ShownCue(step.label, step.text, step.duration, spec.picture, step.keys)
    cue.self_paced, cue.subtraction, cue.rating = spec.self_paced, spec.subtraction, spec.rating
    cue.drawing = protocol.picture.get(spec.picture or "")
    cue.n, cue.colour = spec.nback, step.colour
    if spec.tone:
        cue.tone = Tone(spec.tone, spec.tone_seconds, bells[spec.tone, spec.tone_seconds])
    if spec.sound:
        cue.tone = Tone((), 0.0, bells[spec.sound], str(protocol.sound_path(spec.sound)))
    if step.stimulus is not None:
        cue.colour, cue.tiles = step.stimulus.colour, step.stimulus.tiles
    return cue
