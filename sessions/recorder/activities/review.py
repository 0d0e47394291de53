"""Keeps what a viewer needs to look back and to average trials, and takes the operator's edits."""

from math import inf

from msgspec import structs

from hybridctl.devices.base.events import Event
from hybridctl.devices.base.streams import Chunk
from hybridctl.devices.replay import ReplayDevice
from hybridctl.sessions.analysis.quality.cap import LOG_INTERVAL_S
from hybridctl.sessions.analysis.quality.tally import Judgement, VerdictTally
from hybridctl.sessions.common.plain_data import plain
from hybridctl.sessions.ipc.activities import ReviewOptions
from hybridctl.sessions.ipc.marks import MARKED, ChannelEdit, ChannelMark, Revision
from hybridctl.sessions.ipc.messages import Snapshot
from hybridctl.sessions.ipc.review import Recall, Revise, Revised, SoFar, Undo
from hybridctl.sessions.ipc.snapshots import ChannelQuality, Topics
from hybridctl.sessions.recorder.activities.activity import Activity, Handlers, Host
from hybridctl.sessions.recorder.activities.quality.activity import Quality
from hybridctl.sessions.recorder.recording import Recording
from hybridctl.sessions.storage import marks
from hybridctl.sessions.storage.scrollback import Scrollback

_MOST_EVENTS = 50_000
_REMEDY = "Analyses leave it out. Press x to take the mark off."


class Review(Activity):
    """An edit is only logged here. Events take it when the session is built."""

    def __init__(self, host: Host, _: ReviewOptions) -> None:
        self._host, self._scrollback = host, Scrollback()
        self._zero = inf  # when the recording began, or without one the first sample
        self._recording: Recording | None = None  # the latest that began
        self._events: list[Event] = []  # as they were recorded
        self._sound_delays: list[tuple[float, float]] = []
        self._log, self._tally, self._next_tally = marks.EditLog(), VerdictTally(), inf
        self._last_marks: dict[str, ChannelMark] = {}  # as the latest recording left them
        if host.recording is not None and host.recording.begun is not None:
            self.on_begin(host.recording)

    def handlers(self) -> Handlers:
        return {Recall: self._so_far, Revise: self._revise, Undo: self._undo}

    def on_samples(self, chunk: Chunk) -> None:
        if not len(chunk.time):
            return
        self._scrollback.add(chunk)
        if self._recording is None:
            self._zero = min(self._zero, float(chunk.time[0]))
        self._next_tally = min(self._next_tally, self._host.now + LOG_INTERVAL_S)

    def tick(self, now: float) -> None:
        if now >= self._next_tally and (quality := self._host.activity(Quality)) is not None:
            self._next_tally = inf
            channels = quality.channels(0)
            self._tally.add({c.name: Judgement(c.verdict, c.problem, c.code) for c in channels})

    def on_event(self, event: Event) -> None:
        if event.kind != "cue":  # the many steps of trials would slow each answer
            self._events.append(event)
        if len(self._events) > _MOST_EVENTS:
            del self._events[: _MOST_EVENTS // 10]

    def correct(self, before: Event, after: Event) -> None:
        """The protocol has flagged an event, or cut it short."""
        for place in () if before.kind == "cue" else reversed(range(len(self._events))):
            if self._events[place] is before:
                self._events[place] = after
                return

    def note_sound(self, onset: float, delay_s: float) -> None:
        self._sound_delays.append((onset, delay_s))

    def on_begin(self, recording: Recording) -> None:
        """Channels keep their marks, unless those were made for another subject."""
        kept, earlier = self._log.channels, self._recording
        if earlier is not None and earlier.request.subject != recording.request.subject:
            kept = {name: mark for name, mark in kept.items() if self._last_marks.get(name) != mark}
        self._recording, self._zero = recording, recording.kept_from
        self._log, self._tally, self._sound_delays = marks.EditLog(), VerdictTally(), []
        self._commit(self._log.revision(ChannelEdit(name, mark) for name, mark in kept.items()))
        if bad := [name for name, mark in kept.items() if mark == "bad"]:
            self._host.notify(f"Marked bad in this recording too: {', '.join(bad)}.")

    def on_end(self, recording: Recording) -> None:
        self._last_marks = self._log.channels

    def report(self, topics: Topics, snapshot: Snapshot) -> None:
        if snapshot.quality is not None and (marked := self._log.channels):
            snapshot.quality.channels = [
                _marked_bad(channel) if marked.get(channel.name) == "bad" else channel
                for channel in snapshot.quality.channels
            ]

    def close(self) -> None:
        self._scrollback.close()

    @property
    def _origin(self) -> float:
        return self._zero if self._zero < inf else self._host.now

    def _so_far(self, _: Recall) -> SoFar:
        zero = self._origin
        logs: dict[str, list[dict[str, object]]] = {
            marks.LOG: [{"time": 0.0} | marks.log_row(each, zero) for each in self._log.revisions],
            "quality": [{"time": 0.0, "channels": plain(self._tally.bad())}],
            "cues": [{"time": at - zero, "sound_delay_s": by} for at, by in self._sound_delays],
        }
        return SoFar(
            zero,
            self._host.now,
            self._scrollback.kept(),
            self._log.applied_to(self._events),
            self._metadata(),
            logs,
            self._scrollback.failure,
        )

    def _metadata(self) -> dict[str, object]:
        """A replay knows its subject's age, on which the size of haemoglobin depends."""
        if self._recording is not None:
            return self._recording.metadata
        replays = [each for each in self._host.devices if isinstance(each, ReplayDevice)]
        ages = [each.age_years for each in replays if each.age_years is not None]
        return {"study": {"subject": {"age": ages[0]}}} if ages else {}

    def _revise(self, command: Revise) -> Revised:
        edits = [
            ChannelEdit(marks.find_channel(edit.channel, self._host.streams), edit.mark)
            if isinstance(edit, ChannelEdit)
            else edit
            for edit in marks.shifted(Revision(command.edits), command.zero).edits
        ]
        revision = self._log.revision(edits)
        marks.edited(self._log.applied_to(self._events), revision.edits)  # refuses a stale one
        return self._commit(revision)

    def _undo(self, _: Undo) -> Revised:
        return self._commit(self._log.undoing())

    def _commit(self, revision: Revision) -> Revised:
        recording, now = self._host.recording, self._host.now
        stored = recording is not None and recording is self._recording
        if revision.edits:
            self._log.revisions.append(revision)
            if recording is not None and stored:
                recording.log(marks.LOG, now, marks.log_row(revision, now))
        return Revised(marks.shifted(revision, -self._origin), stored)


def _marked_bad(channel: ChannelQuality) -> ChannelQuality:
    advice = f"{channel.name}: {MARKED}. {_REMEDY}"
    return structs.replace(
        channel, verdict="bad", problem=MARKED, code=None, advice=advice, remedy=_REMEDY
    )
