"""One run of a protocol. Each step is due when the last one was due to end, so errors never add up.

`Upcoming` gives viewers a step shortly before it is due, with its time, and
`CueBegan` says that it has begun.
"""

import random
from collections import deque
from dataclasses import replace
from itertools import count

from hybridctl.devices.base.events import Cue, Event
from hybridctl.processing.errors import InputError
from hybridctl.sessions.experiment.protocols import messages
from hybridctl.sessions.experiment.protocols.model import Protocol
from hybridctl.sessions.experiment.protocols.schedule import Item, Planner, Step
from hybridctl.sessions.ipc.cues import ProtocolState, ShownCue, recast
from hybridctl.sessions.ipc.messages import CueBegan, Upcoming
from hybridctl.sessions.ipc.views import Views
from hybridctl.sessions.recorder.activities.activity import Host
from hybridctl.sessions.recorder.activities.protocol import simulated_participant
from hybridctl.sessions.recorder.activities.protocol.spoiled import SpoiledTrials
from hybridctl.sessions.recorder.activities.protocol.trial_log import (
    PresentedCue,
    StoredEvent,
    TrialLog,
)
from hybridctl.sessions.recorder.recording import Recording

_AHEAD_S = 0.2
_HOLD_S = 1.0
_cue_ids = count(1)  # never reused, so a viewer's late report cannot meet another run's cue


class ProtocolRun:
    def __init__(self, host: Host, recording: Recording, protocol: Protocol, views: Views) -> None:
        self._host, self._protocol, self._views = host, protocol, views
        self.trial_log = TrialLog(host, recording)
        self._planner = Planner(protocol, recording.seed)
        self._bells = messages.bell_counts(protocol)
        self._simulated = all(device.describe().simulated for device in host.devices)
        self._rng = random.Random(f"presses {recording.seed}")

        self._items = deque(self._planner.run())  # still to come
        self._items_s = sum(item.duration for item in self._items)
        self._trials = sum(item.is_trial for item in self._items)
        self._spoiled = SpoiledTrials(host, self._trials if protocol.repeat_spoiled else 0)
        self.remark = ""  # for the participant, between trials
        self._item = Item("", False, ())
        self._steps: deque[Step] = deque()  # of the current item, still to come
        self._trial = 0
        self._open_trial: StoredEvent | None = None
        self._last_trial: tuple[Item, StoredEvent] | None = None

        self._shown: PresentedCue | None = None
        self._cue: CueBegan | None = None
        self._next_id = next(_cue_ids)
        self._announced = False
        self._due: float | None = host.now  # None while paused, and at the end
        self._pause: StoredEvent | None = None
        self._simulated_press: tuple[float, str] | None = None

    @property
    def trials_to_come(self) -> int:
        return self._trials - self._trial + any(step.in_trial for step in self._steps)

    # The clock.

    def next_due(self) -> float | None:
        if self._due is None:
            return None
        return min(self._due, self._simulated_press[0]) if self._simulated_press else self._due

    def tick(self, now: float) -> None:
        if self._simulated_press and self._shown and now >= self._simulated_press[0]:
            (when, key), self._simulated_press = self._simulated_press, None
            self.press(self._shown, key, when - self._shown.onset, simulated=True)
        for item, stored in self._spoiled.to_repeat(now) if self._due is not None else ():
            self._repeat(item, stored)
        if self._due is not None and now >= self._due and self._holding:
            self._due = now + _HOLD_S
        while self._due is not None and now >= self._due:
            self._advance(self._due)
        if self._due is not None and self._due - now <= _AHEAD_S and not self._announced:
            self._announce(self._due)
        self.trial_log.finalise(now)

    def state(self) -> ProtocolState | None:
        if self._cue is None:
            return None
        state = recast(self._cue, ProtocolState)
        self._add_standing(state)
        state.step_left_s = 0.0 if self._due is None else max(0.0, self._due - self._host.now)
        state.left_s = state.step_left_s + sum(s.duration for s in self._steps) + self._items_s
        state.missed_cues = self.trial_log.missed_cues
        return state

    def press(self, shown: PresentedCue, key: str, delay: float, simulated: bool = False) -> bool:
        """False unless it is the first answer to a step that takes this key."""
        late = shown.ended is not None and shown.onset + delay > shown.ended
        if shown.answered or late or key not in shown.step.keys:
            return False
        self.trial_log.answer(shown, key, delay, simulated)
        if shown is self._shown and shown.step.waits:
            self._advance(self._host.now)
        return True

    def finish(self) -> None:
        self._interrupt("incomplete")
        if self._pause is not None:
            self._pause.end_at(self._host.now)
        self._due, self._cue = None, None

    # The operator's controls.

    def pause(self) -> None:
        """A trial that is not over starts again on resuming, so that its baseline is whole."""
        if self._pause is not None:
            raise InputError("The protocol is paused already.")
        shown, now, in_baseline = self._shown, self._host.now, False
        if self._open_trial is not None:
            self._steps.clear()
            if "repeated" not in self._open_trial.event.flags:
                self._insert(0, self._again(self._item, self._item.name))
                self._trials += 1
        elif any(step.in_trial for step in self._steps):
            self._steps.clear()
            self._insert(0, self._again(self._item, self._item.name))
            in_baseline = True
        elif shown is not None and self._due is not None:
            left = shown.step.duration if shown.step.waits else max(0.0, self._due - now)
            self._steps.appendleft(replace(shown.step, duration=left))
        self._interrupt("paused")
        self._due, self._pause = None, self.note("pause")
        self._broadcast(ShownCue("paused", "Paused"), now)
        self._trial -= in_baseline  # it gets the same number again
        self._tell_devices(Cue(now, 0.0, "rest"))

    def resume(self) -> None:
        if self._pause is None:
            raise InputError("The protocol is not paused.")
        self._pause.end_at(self._host.now)
        self._pause = None
        self.note("resume")
        self._advance(self._host.now)

    def skip(self) -> None:
        """Leave the rest of the current trial or cue out."""
        if self._pause is not None:
            raise InputError("The protocol is paused. Resume it first.")
        self.note("skip")
        self._interrupt("skipped")
        self._steps.clear()
        self._advance(self._host.now)

    def mark_bad(self) -> str:
        item, stored = self._latest_trial()
        stored.flag("bad")
        self.note("mark bad")
        return item.name

    def repeat(self) -> str:
        """Flag the latest trial, and play a fresh one of its kind as soon as that makes sense."""
        item, stored = self._latest_trial()
        if {"repeated", "paused"} & set(stored.event.flags):
            raise InputError(f"That '{item.name}' trial is being repeated already.")
        self._repeat(item, stored)
        return item.name

    def _repeat(self, item: Item, stored: StoredEvent) -> None:
        stored.flag("repeated")
        self.note("repeat")
        names, place = [item.name], 0
        if item.group != self._item.group and (item.instructions or self._item.instructions):
            # Other instructions hold now: wait for their end, then give the trial's own again.
            names = [*item.instructions, item.name]
            while place < len(self._items) and self._items[place].group == self._item.group:
                place += 1
        elif item.instructions and not self._item.is_trial:  # its sequence is over
            names = [*item.instructions, item.name]
        for name in reversed(names):
            self._insert(place, self._again(item, name))
        self._trials += 1
        self._next_id, self._announced = next(_cue_ids), False

    def note(self, label: str) -> StoredEvent:
        return self.trial_log.event(Event(self._host.now, 0.0, label, "system"))

    def _latest_trial(self) -> tuple[Item, StoredEvent]:
        if self._last_trial is None:
            raise InputError("No trial has begun yet.")
        return self._last_trial

    def _again(self, like: Item, name: str) -> Item:
        fresh = self._planner.item(name)
        return replace(like, name=name, is_trial=fresh.is_trial, steps=fresh.steps)

    def _insert(self, place: int, item: Item) -> None:
        self._items.insert(place, item)
        self._items_s += item.duration

    def _interrupt(self, flag: str) -> None:
        if self._shown is not None:
            self._shown.cut_short = True
        self._end_step(self._host.now)
        if self._open_trial is not None:
            self._open_trial.end_at(self._host.now)
            self._open_trial.flag(flag)
            self._open_trial = None
        self._next_id = next(_cue_ids)

    # From step to step.

    @property
    def _holding(self) -> bool:
        shown = self._shown
        return shown is not None and shown.step.spec.self_paced and self._views.attended

    def _end_step(self, when: float) -> None:
        if self._shown is not None:
            self._shown.ended = when
            self._shown.stored.end_at(when)
        self._shown, self._simulated_press, self._announced = None, None, False

    def _advance(self, onset: float) -> None:
        self._end_step(onset)
        if not (self._steps and self._steps[0].in_trial):
            self._open_trial = None
        if not self._steps:
            if not self._items:
                self._due = None
                self._host.stop_recording("completed")
                return
            self._item = self._items.popleft()
            self._items_s -= self._item.duration
            self._steps.extend(self._item.steps)
            self._trial += self._item.is_trial
        self._show(self._steps.popleft(), onset)

    def _show(self, step: Step, onset: float) -> None:
        self._due = onset + step.duration
        cue_id = self._broadcast(messages.describe(step, self._protocol, self._bells), onset)
        if step.in_trial and self._open_trial is None:
            self._open_trial = self.trial_log.trial(self._item, self._trial, onset)
            self._last_trial = self._item, self._open_trial
            self._spoiled.watch(self._item, self._open_trial)
        if self._open_trial is not None and step.stimulus is None:
            stored = self._open_trial
        else:
            stored = self.trial_log.event(Event(onset, step.duration, step.label, "cue"))
        self._shown = self.trial_log.open[cue_id] = PresentedCue(
            cue_id, step, self._item, self._trial, onset, stored, self._open_trial,
            self._views.presenter,
        )  # fmt: skip
        if cue := simulated_participant.cue_for(step, self._item, onset):
            self._tell_devices(cue)
        unplayed = self._simulated and not self._views.attended
        if unplayed and (press := simulated_participant.press_for(step, self._rng)):
            self._simulated_press = onset + press[1], press[0]

    def _announce(self, due: float) -> None:
        steps = self._steps or (self._items[0].steps if self._items else ())
        self._announced = True
        if steps and not (self._shown and self._shown.step.waits) and self._host.speed == 1:
            cue = recast(messages.describe(steps[0], self._protocol, self._bells), Upcoming)
            self._add_place(cue, due)
            cue.trial += not self._steps and self._items[0].is_trial
            self._host.broadcast(cue)

    def _broadcast(self, content: ShownCue, onset: float) -> int:
        self._cue = cue = recast(content, CueBegan)
        self._add_place(cue, onset)
        self._host.broadcast(cue)
        self._next_id = next(_cue_ids)
        return cue.cue

    def _add_place(self, cue: ShownCue, due: float) -> None:
        cue.cue, cue.due, cue.speed = self._next_id, self._host.monotonic_at(due), self._host.speed
        cue.trial, cue.paused = self._trial, self._pause is not None
        self._add_standing(cue)

    def _add_standing(self, cue: ShownCue) -> None:
        cue.trials, cue.score, cue.remark = self._trials, self.trial_log.score, self.remark
        cue.view = self._views.presenter.name if self._views.presenter else None

    def _tell_devices(self, cue: Cue) -> None:
        for device in self._host.devices:
            device.cue(cue)
