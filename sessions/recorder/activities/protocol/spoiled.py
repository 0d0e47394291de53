"""Picks the trials that a protocol with `repeat_spoiled` plays again."""

from hybridctl.sessions.experiment.protocols.schedule import Item
from hybridctl.sessions.recorder.activities.activity import Host
from hybridctl.sessions.recorder.activities.protocol.trial_log import StoredEvent

_SPOILING = {"gap", "missed cue", "bad", "artefact"}
_SETTLED = {"repeated", "paused", "skipped"}  # by the operator
_WATCHED_S = 120.0  # after a trial's end; a gap is flagged only once the samples return


class SpoiledTrials:
    """A run grows by half at most, so that it ends even if every trial is spoiled."""

    def __init__(self, host: Host, planned: int) -> None:
        self._host = host
        self._left = (planned + 1) // 2
        self._watched: list[tuple[Item, StoredEvent]] = []

    def watch(self, item: Item, stored: StoredEvent) -> None:
        if self._left:
            self._watched.append((item, stored))

    def to_repeat(self, now: float) -> list[tuple[Item, StoredEvent]]:
        self._watched = [
            (item, stored)
            for item, stored in self._watched
            if now < stored.event.end + _WATCHED_S and _SETTLED.isdisjoint(stored.event.flags)
        ]
        spoiled = [each for each in self._watched if _SPOILING.intersection(each[1].event.flags)]
        spoiled = spoiled[: self._left]
        self._left -= len(spoiled)
        if spoiled and not self._left:
            self._host.notify("So many trials were spoiled that no more are repeated.", "warning")
        return spoiled
