"""Sends samples and decisions to the scripts that asked for them.

Each is numbered. A viewer's queue drops its oldest messages when the viewer is frozen, and the
numbers then tell it exactly what it missed.
"""

from collections import Counter

from hybridctl.devices.base.streams import Chunk
from hybridctl.processing.errors import InputError, did_you_mean
from hybridctl.sessions.ipc.activities import SubscriptionsOptions
from hybridctl.sessions.ipc.messages import Decision, NumberedDecision, Samples
from hybridctl.sessions.ipc.server import Viewer
from hybridctl.sessions.recorder.activities.activity import Activity, Host

_PROMPT_TICK_S = 0.02


class Subscriptions(Activity):
    def __init__(self, host: Host, _: SubscriptionsOptions) -> None:
        self._host = host
        self._wanted: set[tuple[Viewer, str | None]] = set()  # a stream, or None for decisions
        self._sent: Counter[tuple[Viewer, str | None]] = Counter()

    def add(self, viewer: Viewer, stream: str | None) -> None:
        names = [each.name for each in self._host.streams]
        if stream is not None and stream not in names:
            raise InputError(
                f"There is no stream '{stream}'.{did_you_mean(stream, names)} "
                f"The streams are: {', '.join(names)}."
            )
        self._wanted.add((viewer, stream))

    def tick(self, now: float) -> None:
        for key in [key for key in self._wanted if key[0].gone]:
            self._wanted.remove(key)
            del self._sent[key]
        prompt = any(stream is not None for _, stream in self._wanted)
        self.tick_s = _PROMPT_TICK_S if prompt else Activity.tick_s

    def on_samples(self, chunk: Chunk) -> None:
        info = chunk.stream
        for viewer in self._readers(info.name) if len(chunk.time) else ():
            time, data = (array.astype("<f8").tobytes() for array in (chunk.time, chunk.values))
            first = self._count(viewer, info.name, len(chunk.time))
            viewer.send(
                Samples(
                    info.name, first, time, data, info.channels, info.rate, info.unit, chunk.missing
                )
            )

    def on_decision(self, decision: Decision) -> None:
        for viewer in self._readers(None):
            viewer.send(NumberedDecision(self._count(viewer, None, 1), decision))

    def _readers(self, stream: str | None) -> list[Viewer]:
        return [viewer for viewer, wanted in self._wanted if wanted == stream]

    def _count(self, viewer: Viewer, stream: str | None, more: int) -> int:
        """How many it was sent before these."""
        self._sent[viewer, stream] += more
        return self._sent[viewer, stream] - more
