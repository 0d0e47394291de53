"""A script's handle on a recorder."""

import math
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Self

import numpy as np

from hybridctl.console.scripting.listener import Listener, log
from hybridctl.console.scripting.results import Chunk, Decision, Status
from hybridctl.console.text.status import alarms, samples_lost
from hybridctl.processing.clock import monotonic
from hybridctl.processing.errors import HybridctlError, InputError
from hybridctl.sessions.common.outputs import journal_path
from hybridctl.sessions.ipc import commands, messages, status
from hybridctl.sessions.ipc.client import RecorderClient, RecorderGone
from hybridctl.sessions.ipc.snapshots import QualityView

_POLL_S = 0.05
_CONNECTING_S = 120.0  # a recorder answers nothing while it opens its devices


class Recorder:
    """A running recorder, from `hybridctl.record` or `hybridctl.connect`.

    It is a process of its own, and stores every sample whatever becomes of the script. Times
    are seconds since its recording began. Any thread may call these methods.
    """

    def __init__(self, client: RecorderClient, owned: bool) -> None:
        self._listener, self._owned = Listener(client, owned), owned
        self._subscribed: set[str] = set()
        try:
            client.send(commands.Watch({}, interval_s=3600))  # snapshots come only when asked for
            self._listener.request(commands.Subscribe(None), _CONNECTING_S)
            self._latest = self._once_begun()
            self._origin = self._listener.request(commands.ClockOrigin())
        except BaseException:
            if owned:
                client.send(commands.Quit())
            self._listener.close()
            raise
        recording = self._latest.status.recording
        self._listener.followed = recording.path if recording else None
        self._zero = self._latest.status.now - recording.elapsed_s if recording else 0.0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        try:
            if self._owned:
                self.stop()
        finally:
            self.close()

    def __repr__(self) -> str:
        return f"<Recorder {self._listener.client.id}: {self._path or 'not recording'}>"

    @property
    def path(self) -> Path | None:
        """The session's file, which exists once it is saved. None if nothing is being stored."""
        return self._listener.saved or self._path

    def mark(self, label: str | int, duration: float = 0.0) -> float:
        """Store a marker, timed at this call, and return its time. It waits for no answer."""
        at, text = monotonic(), str(label)
        if not 0 < len(text.strip()) <= commands.MAX_MARKER_LENGTH:
            raise InputError(
                f"A marker needs 1 to {commands.MAX_MARKER_LENGTH} characters of text."
            )
        if not 0 <= duration < math.inf:
            raise InputError(f"A marker cannot last {duration} s. Give 0 or more seconds.")
        if self._listener.ended:
            self._raise_failure()
            raise HybridctlError(f"The recording is over, so the marker '{text}' was not stored.")
        if self._path is None and not self._has_switch and not self.status().recording:
            raise HybridctlError(f"Nothing is being recorded, so the marker '{text}' has no use.")
        self._listener.client.send(commands.Mark(text, at=at, duration_s=float(duration)))
        return (at - self._origin) * self._latest.status.speed - self._zero

    def samples(self, stream: str, wait: bool = True) -> Iterator[Chunk]:
        """A stream's samples, from the first call for it until the recording ends.

        A later call goes on where the last one was left. With `wait` false, it gives only what
        has come already, which suits a loop that draws frames.
        """
        if stream not in self._subscribed and not self._listener.ended:
            self._listener.request(commands.Subscribe(stream))
            self._subscribed.add(stream)
        return self._chunks(stream, wait)

    def decisions(self, wait: bool = True) -> Iterator[Decision]:
        """The brain switch's decisions since connecting. Otherwise it is like `samples`."""
        if not self._has_switch and not (self._refresh() and self._has_switch):
            raise InputError(
                "This recorder runs no brain switch. Start it with `hybridctl monitor --model "
                "MODEL`, or with `hybridctl.record(model=...)`."
            )
        return self._decisions(wait)

    def status(self) -> Status:
        """How the recording is going, or how it stood last."""
        running = self._refresh()
        now, quality = self._latest.status, self._latest.quality
        return Status(
            recording=running and now.phase == "recording",
            elapsed_s=now.recording.elapsed_s if now.recording else 0.0,
            path=self.path,
            streams=tuple(stream.name for device in now.devices for stream in device.streams),
            samples_lost=samples_lost(now),
            quality={each.name: each.verdict for each in quality.channels} if quality else {},
            alarms=tuple(alarms(now)) if running else (),
            simulated=now.simulated,
        )

    def stop(self) -> Path:
        """End the recording, wait until it is saved, and return the session's path."""
        listener = self._listener
        if not listener.ended:
            if self._refresh():
                if not (self._latest.status.recording or self._owned):
                    raise HybridctlError("Nothing is being recorded, so there is nothing to stop.")
                listener.client.send(commands.Stop())
            while not listener.wait_for_end():
                pass
        self._raise_failure()
        if self.path is None or not (listener.saved or self._is_saved):
            raise HybridctlError("This connection is closed. `hybridctl stop` ends the recording.")
        return self.path

    def close(self) -> None:
        """Leave, and let the recording go on. Markers that are on their way are stored first."""
        with suppress(HybridctlError):
            self._refresh()
        self._listener.close()

    @property
    def _path(self) -> Path | None:
        return Path(followed) if (followed := self._listener.followed) else None

    @property
    def _has_switch(self) -> bool:
        return "switch" in self._latest.status.activities

    @property
    def _is_saved(self) -> bool:
        path = self._path
        return path is not None and path.exists() and not journal_path(path).exists()

    def _snapshot(self) -> messages.Snapshot:
        return self._listener.request(commands.TakeSnapshot({"quality": QualityView(trend=1)}))

    def _once_begun(self) -> messages.Snapshot:
        while _is_starting((snapshot := self._snapshot()).status):
            self._listener.wait_for_end(_POLL_S)
        return snapshot

    def _refresh(self) -> bool:
        """False once the recording is over. What is known of it then stays."""
        with suppress(RecorderGone):
            if not self._listener.ended:
                snapshot = self._snapshot()
                recording, followed = snapshot.status.recording, self._listener.followed
                if followed is None or (recording and recording.path == followed):
                    self._latest, self._listener.followed = (
                        snapshot,
                        recording.path if recording else None,
                    )
                    return True
        return False

    def _chunks(self, stream: str, wait: bool) -> Iterator[Chunk]:
        for sent, missed in self._listener.read(self._listener.samples[stream], wait):
            if missed:
                log.warning("This script fell behind, and missed %d samples of %s.", missed, stream)
            times = np.frombuffer(sent.time, "<f8") - self._zero
            data = np.frombuffer(sent.data, "<f8").reshape(len(times), -1).copy()
            yield Chunk(times, data, sent.channels, sent.rate, sent.unit, sent.lost, missed)
        self._explain_end()

    def _decisions(self, wait: bool) -> Iterator[Decision]:
        for sent, missed in self._listener.read(self._listener.decisions, wait):
            if missed:
                log.warning("This script fell behind, and missed %d decisions.", missed)
            made = sent.decision
            onset = None if made.onset is None else made.onset - self._zero
            yield Decision(
                made.time - self._zero, made.mode, made.fired, made.probability, made.held,
                made.label, onset, missed,
            )  # fmt: skip
        self._explain_end()

    def _explain_end(self) -> None:
        self._raise_failure()
        if isinstance(outcome := self._listener.outcome, messages.Exit) and outcome.unsaid:
            log.warning("This script was frozen, and missed the end. It is in %s.", self._path)

    def _raise_failure(self) -> None:
        """A script that was frozen misses the recorder's last words, but can see the file."""
        outcome = self._listener.outcome
        if isinstance(outcome, messages.Exit) and outcome.unsaid and self._is_saved:
            return
        if outcome is not None and (failure := outcome.failure) is not None:
            saved = self._listener.saved
            raise type(failure)(f"{failure} What came before is in {saved}.") if saved else failure


def _is_starting(now: status.Status) -> bool:
    if now.phase == "recording" and now.recording:
        return not now.recording.bytes_written
    return now.phase in ("connecting", "preparing")
