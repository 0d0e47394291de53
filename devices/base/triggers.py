"""Events from a trigger channel, piece by piece. However it is cut up, they are the same. No I/O.

A channel rests at 0, at −1, or at the level that it starts with and returns to after a pulse.
Any change to another value is an event, whether the code is a pulse or is held until the next.

| Style    | The channel holds |
|----------|-------------------|
| "codes"  | A number |
| "status" | BioSemi's word: a 16-bit code, whose upper 8 may be buttons, and flags above |
| "pin"    | One digital input. Each rise is an event with the channel's name |
"""

from typing import Literal, NamedTuple

import numpy as np

from hybridctl.devices.base.events import Event, EventKind
from hybridctl.processing.arrays import Floats, Samples

TriggerStyle = Literal["codes", "status", "pin"]

_CODE_BITS, _BUTTON_BITS = 0xFFFF, 0xFF00
_NEW_EPOCH, _CMS_IN_RANGE = 1 << 16, 1 << 20
_LONGEST_PULSE_S = 0.5
_MOST_CHANGES = 0.25  # of the samples; a channel that changes more often holds no codes
_FEWEST_TO_JUDGE = 50  # changes


class Trigger(NamedTuple):
    event: Event
    sample: int  # the number that its sample was given in `feed`


class _Change(NamedTuple):
    value: float
    time: float
    sample: int

    def trigger(self, label: str, kind: EventKind = "trigger", until: float = -np.inf) -> Trigger:
        return Trigger(Event(self.time, max(0.0, until - self.time), label, kind), self.sample)


class TriggerReader:
    def __init__(self, style: TriggerStyle = "codes", name: str = "") -> None:
        self.is_signal = False  # it changes too often to hold codes, and gives no more events
        self._style, self._name = style, name
        self._word = _StatusWord()
        self._value = self._code = np.nan  # the latest, as sent and as read
        self._rest: float | None = None  # None until the opening changes have shown it
        self._opening: list[_Change] = []
        self._samples = self._changes = 0
        self._now = -np.inf

    def feed(self, values: Samples, time: Floats, index: Samples | None = None) -> list[Trigger]:
        """All have shape (samples,). `index` numbers the samples; by default they are counted."""
        first, self._samples = self._samples, self._samples + len(values)
        rows = np.flatnonzero(np.isfinite(values))
        if not len(rows) or self.is_signal:
            return []
        known = np.asarray(values[rows], np.float64)
        known = (known >= 0.5).astype(np.float64) if self._style == "pin" else known
        changed = np.flatnonzero(known != np.append(self._value, known[:-1]))
        self._value, self._now = known[-1], float(time[-1])
        self._changes += len(changed)
        self.is_signal = self._changes > max(_FEWEST_TO_JUDGE, _MOST_CHANGES * self._samples)
        if self.is_signal:
            return []
        found = []
        for value, row in zip(known[changed].tolist(), rows[changed].tolist(), strict=True):
            sample = first + row if index is None else int(index[row])
            found += self._read(_Change(value, float(time[row]), sample))
        if len(self._opening) == 2 and self._now - self._opening[1].time > _LONGEST_PULSE_S:
            found += self._settle(0.0)
        return found

    def flush(self) -> list[Trigger]:
        """Give up what is held, when no more is coming."""
        if self.is_signal:
            return []
        held = self._settle(0.0) if len(self._opening) == 2 else []
        return held + self._word.flush(self._now)

    def _read(self, change: _Change) -> list[Trigger]:
        if self._style == "pin":
            was_low, self._code = self._code == 0, change.value
            return [change.trigger(self._name)] if was_low else []
        found: list[Trigger] = []
        code = 0.0 if change.value == -1 else change.value
        if self._style == "status" or code < -_CODE_BITS:
            code, found = self._word.read(change._replace(value=code))
        if code != self._code:
            self._code = code
            found += self._take(change._replace(value=code))
        return found

    def _take(self, change: _Change) -> list[Trigger]:
        if self._rest is not None:
            return self._event(change)
        self._opening.append(change)
        if not self._opening[0].value:
            return self._settle(0.0)
        if len(self._opening) < 3:
            return []
        start, away, back = self._opening
        pulse_s = back.time - away.time
        rested = pulse_s <= _LONGEST_PULSE_S and (away.value or pulse_s < away.time - start.time)
        return self._settle(start.value if back.value == start.value and rested else 0.0)

    def _settle(self, rest: float) -> list[Trigger]:
        self._rest, opening, self._opening = rest, self._opening, []
        return [trigger for change in opening for trigger in self._event(change)]

    def _event(self, change: _Change) -> list[Trigger]:
        code, rest = change.value, self._rest or 0.0
        if code == rest:
            return []
        if self._style == "status" and int(code) & int(rest) == rest:  # lines that stay high
            code -= rest
        return [change.trigger(code_text(code or rest))]  # 0: the resting lines were pulled low


class _StatusWord:
    """Takes the buttons and the amplifier's flags out of each word."""

    def __init__(self) -> None:
        self._word: int | None = None
        self._buttons = 0  # upper bits that rose by themselves, or were high from the start
        self._resumed: _Change | None = None
        self._out_of_range: _Change | None = None

    def read(self, change: _Change) -> tuple[float, list[Trigger]]:
        """The code, and the events that the other bits give."""
        word, before = int(change.value), self._word
        self._word, upper = word, word & _BUTTON_BITS
        if before is None:
            self._buttons = upper if upper == _BUTTON_BITS or not word & 0xFF else 0
            return float(word & _CODE_BITS & ~self._buttons), []
        found = self._flags(change, rose=word & ~before, fell=before & ~word)
        self._buttons &= word
        if (pressed := upper & ~before) and word & 0xFF == before & 0xFF:
            self._buttons |= pressed
            found.append(change.trigger(str(pressed), "marker" if word & 0xFF else "trigger"))
        return float(word & _CODE_BITS & ~self._buttons), found

    def flush(self, now: float) -> list[Trigger]:
        began, self._out_of_range = self._out_of_range, None
        return [began.trigger("BAD_CMS out of range", "system", now)] if began else []

    def _flags(self, change: _Change, rose: int, fell: int) -> list[Trigger]:
        found = self.flush(change.time) if rose & _CMS_IN_RANGE else []
        if fell & _CMS_IN_RANGE:
            self._out_of_range = change
        if rose & _NEW_EPOCH:
            self._resumed = change
        elif fell & _NEW_EPOCH and self._resumed:
            found.append(self._resumed.trigger("EDGE recording resumed", "system"))
        return found


def code_text(value: float) -> str:
    return str(int(value)) if float(value).is_integer() else f"{value:.7g}"
