"""The contract between the recorder and the activities that run inside it."""

from collections.abc import Callable
from typing import Any, Protocol, TypeVar

from hybridctl.devices.base.device import Device
from hybridctl.devices.base.events import Event
from hybridctl.devices.base.montage import Montage
from hybridctl.devices.base.streams import Chunk, StreamInfo
from hybridctl.sessions.ipc.activities import ActivityOptions
from hybridctl.sessions.ipc.commands import Command, RecordingRequest
from hybridctl.sessions.ipc.messages import Decision, Level, Message, Snapshot
from hybridctl.sessions.ipc.snapshots import Topics
from hybridctl.sessions.recorder.recording import Recording

Handlers = dict[type[Command[Any]], Callable[[Any], object]]
SomeActivity = TypeVar("SomeActivity", bound="Activity")


class Activity:
    """Hooks, all optional, called on the recorder's one thread. None may block.

    An activity that raises is reported and dropped, and the recording goes on without it.
    Times are seconds on the recorder's clock.
    """

    tick_s = 0.1  # the longest that it wants to wait for samples; each tick costs CPU

    def handlers(self) -> Handlers:
        """What viewers may ask of it. A `HybridctlError` goes back to the viewer."""
        return {}

    def on_samples(self, chunk: Chunk) -> None:
        """`chunk.stream` is a new object once a device's settings have changed."""

    def on_event(self, event: Event) -> None:
        pass

    def on_decision(self, decision: Decision) -> None:
        pass

    def tick(self, now: float) -> None:
        """Called before the devices are read."""

    def next_due(self) -> float | None:
        """A time at which it must be ticked punctually."""
        return None

    def report(self, topics: Topics, snapshot: Snapshot) -> None:
        """Put its state into the snapshot, if its topic is watched."""

    def check_streams(self) -> None:
        """Raise `InputError` if it cannot work with `host.streams`. Asked once they are known."""

    def check_request(self, request: RecordingRequest) -> None:
        """Raise `InputError` to refuse a recording before any file is made."""

    def ready_to_begin(self, recording: Recording) -> bool:
        """Asked each tick once the devices stream; the recording begins when all are ready."""
        return True

    def on_begin(self, recording: Recording) -> None:
        pass

    def on_end(self, recording: Recording) -> None:
        """The recording's time is over, but it still takes events and logs."""

    def ready_to_save(self, recording: Recording) -> bool:
        """Asked each tick after `on_end`, for a few seconds at most."""
        return True

    def close(self) -> None:
        pass


class Host(Protocol):
    """The recorder, as an activity sees it."""

    @property
    def now(self) -> float: ...
    @property
    def speed(self) -> float: ...
    @property
    def devices(self) -> list[Device]: ...
    @property
    def streams(self) -> list[StreamInfo]: ...
    @property
    def montage(self) -> Montage | None: ...
    @property
    def recording(self) -> Recording | None: ...

    def activity(self, kind: type[SomeActivity]) -> SomeActivity | None: ...

    def enable(self, options: ActivityOptions) -> None:
        """Start an activity, in place of any of its kind."""

    def disable(self, kind: type[Activity]) -> None: ...

    def monotonic_at(self, when: float) -> float:
        """The `monotonic()` of a time on the recorder's clock, as viewers know it."""

    def add_event(self, event: Event) -> int | None:
        """Tell activities and viewers, and store it if recording. Returns its stored id."""

    def broadcast(self, message: Message) -> None:
        """Tell every viewer, and of a decision every activity too."""

    def notify(self, text: str, level: Level = "info") -> None:
        """Tell the operator."""

    def stop_recording(self, reason: str) -> None: ...
