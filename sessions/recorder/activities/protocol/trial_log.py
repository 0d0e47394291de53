"""What a run writes into the session: events with their flags, and the logs."""

from dataclasses import dataclass, replace

from hybridctl.devices.base.events import Event
from hybridctl.sessions.experiment.protocols.schedule import Item, Step
from hybridctl.sessions.ipc.views import LATE_S, View
from hybridctl.sessions.recorder.activities.activity import Host
from hybridctl.sessions.recorder.activities.review import Review
from hybridctl.sessions.recorder.recording import Recording

# How long after a step's end a viewer's report, or a key pressed in time, may still arrive.
_REPORT_WAIT_S = 1.0
_KEY_WAIT_S = 0.1
_BELL_INSTEAD = (
    "{} could not be played, so the participant heard only the bell. "
    "Sound files need a sound device, PortAudio and the 'sound' extra."
)


class StoredEvent:
    """An event that can be corrected after it was written."""

    def __init__(self, host: Host, recording: Recording, event: Event) -> None:
        self.event = event
        self._host, self._recording = host, recording
        self._id = host.add_event(event)

    def flag(self, flag: str) -> None:
        if flag not in self.event.flags:
            self._store(replace(self.event, flags=(*self.event.flags, flag)))

    def end_at(self, when: float) -> None:
        if abs(when - self.event.end) > 1e-6:
            self._store(replace(self.event, duration=when - self.event.onset))

    def _store(self, event: Event) -> None:
        if (review := self._host.activity(Review)) is not None:
            review.correct(self.event, event)
        self.event = event
        self._recording.add_event(event, replaces=self._id)


@dataclass
class PresentedCue:
    """A step as it was presented. Delays are seconds after `onset`."""

    id: int
    step: Step
    item: Item
    trial: int
    onset: float
    stored: StoredEvent
    trial_event: StoredEvent | None  # the trial that it is part of
    view: View | None
    ended: float | None = None
    cut_short: bool = False
    drawn_delay: float | None = None
    echo_delay: float | None = None  # until the terminal's answer was back
    sound: str | None = None
    sound_delay: float | None = None
    answered: bool = False

    @property
    def awaits_report(self) -> bool:
        if self.view is None:
            return False
        return self.drawn_delay is None or (self.view.echoes and self.echo_delay is None)


class TrialLog:
    """Stores a run's events and logs, and holds each cue open until viewers have reported on it."""

    def __init__(self, host: Host, recording: Recording) -> None:
        self._host, self._recording = host, recording
        self.trials: list[StoredEvent] = []
        self.open: dict[int, PresentedCue] = {}  # those that a viewer may still report on
        self.score = 0
        self.missed_cues = 0
        self._missing = self._told_of_bell = False
        self._sounds: set[str] = set()

    def event(self, event: Event) -> StoredEvent:
        return StoredEvent(self._host, self._recording, event)

    def trial(self, item: Item, number: int, onset: float) -> StoredEvent:
        self.trials.append(self.event(Event(onset, item.trial_duration, item.name, "trial")))
        row = {"trial": number, "block": item.block, "label": item.name}
        self._recording.log("trials", onset, row)
        return self.trials[-1]

    def flag_between(self, start: float, stop: float, flag: str) -> None:
        for trial in reversed(self.trials):
            if trial.event.end <= start:
                break
            if trial.event.onset < stop:
                trial.flag(flag)

    def answer(
        self, shown: PresentedCue, key: str | None, delay: float | None, simulated: bool
    ) -> None:
        """`delay` counts from the cue's due time; the reaction time, from its drawing."""
        shown.answered = True
        step = shown.step
        reaction = None if delay is None else round(delay - (shown.drawn_delay or 0.0), 4)
        row = _place(shown) | {"reaction_s": reaction, "simulated": simulated}
        if step.spec.rating is not None:
            row |= {"value": key and int(key), "scale": step.spec.rating}
            self._recording.log("ratings", shown.onset, row)
        elif not step.spec.self_paced:
            expected = step.correct_key
            row |= {"label": shown.item.name, "key": key, "expected": expected}
            row["correct"] = None if expected is None else key == expected
            if (stimulus := step.stimulus) is not None:
                # A stimulus that the operator cut short costs the participant nothing.
                points = 0 if key is None and shown.cut_short else stimulus.points(key)
                self.score += points
                row |= vars(stimulus) | {"points": points, "score": self.score}
                self._recording.set_metadata(score=self.score)
            self._recording.log("responses", shown.onset, row)

    def finalise(self, now: float, everything: bool = False) -> None:
        """Write up the cues about which no more can be heard."""
        for shown in list(self.open.values()):
            unanswered = bool(shown.step.keys) and not shown.answered
            wait = _REPORT_WAIT_S if shown.awaits_report else _KEY_WAIT_S * unanswered
            if shown.ended is None or (now < shown.ended + wait and not everything):
                break
            self._close(self.open.pop(shown.id))

    def _close(self, shown: PresentedCue) -> None:
        if shown.step.keys and not shown.answered:
            self.answer(shown, None, None, simulated=False)
        missed = shown.view is not None and self._was_missed(shown)
        if missed:
            self.missed_cues += 1
            for stored in filter(None, (shown.stored, shown.trial_event)):
                stored.flag("missed cue")
            if not self._missing:
                self._host.notify("The participant's view missed a cue. Check it.", "warning")
        self._missing = missed
        row = _place(shown) | {"text": shown.step.text, "view": shown.view and shown.view.kind}
        row |= {
            "drawn_delay_s": shown.drawn_delay,
            "echo_delay_s": shown.echo_delay,
            "missed": missed,
        }
        if shown.step.spec.tone or shown.step.spec.sound:
            sound = shown.sound or "none"
            row |= {"sound": sound, "sound_delay_s": shown.sound_delay}
            if shown.sound_delay is not None and (review := self._host.activity(Review)):
                review.note_sound(shown.onset, shown.sound_delay)
            if sound not in self._sounds:
                self._sounds.add(sound)
                self._recording.set_metadata(sound=sorted(self._sounds))
            if shown.step.spec.sound and sound == "bell" and not self._told_of_bell:
                self._told_of_bell = True
                self._host.notify(_BELL_INSTEAD.format(shown.step.spec.sound), "warning")
        self._recording.log("cues", shown.onset, row)

    def _was_missed(self, shown: PresentedCue) -> bool:
        if self._host.speed != 1:  # no person follows a run that is sped up
            return False
        if shown.awaits_report:
            assert shown.ended is not None
            return not (shown.cut_short and shown.ended - shown.onset < 2 * LATE_S)
        # An echo has made the journey both ways.
        return (shown.drawn_delay or 0) > LATE_S or (shown.echo_delay or 0) > 2 * LATE_S


def _place(shown: PresentedCue) -> dict[str, object]:
    return {"trial": shown.trial, "block": shown.item.block, "label": shown.step.label}
