"""Finds the running recorder that a command is meant for."""

import queue
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

from hybridctl.console.text.status import ending_text, frozen_text
from hybridctl.processing.clock import monotonic
from hybridctl.processing.errors import HybridctlError, InputError
from hybridctl.sessions.ipc import registry
from hybridctl.sessions.ipc.client import RecorderClient, RecorderGone, reach
from hybridctl.sessions.ipc.commands import TakeSnapshot
from hybridctl.sessions.ipc.cues import ProtocolState
from hybridctl.sessions.ipc.status import Status
from hybridctl.sessions.storage import history

_PATIENCE_S = 8.0  # a recorder is deaf for some seconds while it closes its devices
_PATIENCE_FOR_OTHERS_S = 1.0  # once one that is recording has answered


@dataclass(frozen=True)
class Running:
    client: RecorderClient
    status: Status
    protocol: ProtocolState | None

    @property
    def busy(self) -> bool:
        return bool(self.status.recording) or self.status.phase == "saving"

    @property
    def devices(self) -> list[str]:
        return list(dict.fromkeys(device.spec for device in self.status.devices))

    def __str__(self) -> str:
        target = self.status.recording.path if self.status.recording else "not recording"
        return f"--id {self.client.id}: {', '.join(self.devices)}, {target}"


Warn = Callable[[str], None]
Answers = queue.Queue[tuple[int, Running | HybridctlError | None]]


def running(recorder_id: int | None = None) -> tuple[list[Running], list[int]]:
    """This user's recorders, or the one with that id; and the ids of those that do not answer.

    All are asked at once, so a frozen one hides no other. The caller closes their clients.
    """
    awaited = {n: at for n, at in registry.registered().items() if recorder_id in (None, n)}
    answers: Answers = queue.Queue()
    for entry in awaited.items():
        threading.Thread(target=_ask, args=(*entry, answers), daemon=True).start()
    found, deadline = [], monotonic() + _PATIENCE_S
    with suppress(queue.Empty):
        while awaited:
            number, answer = answers.get(timeout=max(0.0, deadline - monotonic()))
            del awaited[number]
            if isinstance(answer, HybridctlError):
                raise answer
            if answer is not None:
                found.append(answer)
                if answer.status.recording:
                    deadline = min(deadline, monotonic() + _PATIENCE_FOR_OTHERS_S)
    if recorder_id is not None and not found and not awaited:
        raise InputError(f"There is no recorder {recorder_id}. `hybridctl status` lists them.")
    return sorted(found, key=lambda each: each.client.id), list(awaited)


def choose(
    recorder_id: int | None = None, devices: list[str] | None = None, warn: Warn | None = None
) -> Running | None:
    """The one that is recording, or else the only one; with `devices`, only one that has them."""
    everything, frozen = running(recorder_id)
    fitting = [each for each in everything if not devices or each.devices == devices]
    fitting = [each for each in fitting if each.busy] or fitting
    fitting = [each for each in fitting if each.status.recording] or fitting
    for each in everything:
        if fitting != [each]:
            each.client.close()
    if len(fitting) > 1:
        raise InputError(
            "Several recorders are running. Choose one, as in `hybridctl attach --id N`:\n"
            + "\n".join(f"  {each}" for each in fitting)
        )
    if frozen and not fitting and not devices:
        raise HybridctlError(frozen_text(frozen[0]))
    if frozen and warn:
        warn("\n".join(f"warning: {frozen_text(number)}" for number in frozen))
    return fitting[0] if fitting else None


def recording(recorder_id: int | None, warn: Warn | None = None) -> Running:
    """The recorder that is making a recording."""
    if (chosen := choose(recorder_id, warn=warn)) and chosen.busy:
        return chosen
    if chosen:
        chosen.client.close()
    last = history.last_ended()
    advice = ending_text(last) if last else "`hybridctl record --detach` starts a recording."
    raise HybridctlError(f"Nothing is being recorded. {advice}")


def _ask(recorder_id: int, address: str, answers: Answers) -> None:
    answer: Running | HybridctlError | None = None
    if (client := reach(recorder_id, address)) is not None:
        try:
            snapshot = client.request(TakeSnapshot({"protocol": {}}))
            answer = Running(client, snapshot.status, snapshot.protocol)
        except HybridctlError as error:
            client.close()
            answer = None if isinstance(error, RecorderGone) else error
    answers.put((recorder_id, answer))
