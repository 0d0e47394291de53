"""Finds the running recorder that a command is meant for."""

from contextlib import suppress
from dataclasses import dataclass

from hybridctl.processing.errors import HybridctlError, InputError
from hybridctl.sessions.ipc.client import RecorderClient, RecorderGone, running_recorders
from hybridctl.sessions.ipc.commands import TakeSnapshot
from hybridctl.sessions.ipc.cues import ProtocolState
from hybridctl.sessions.ipc.status import Status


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


def running(recorder_id: int | None = None) -> list[Running]:
    """This user's recorders, or the one with that id. The caller closes their clients."""
    found = []
    for client in running_recorders():
        if recorder_id in (None, client.id):
            with suppress(RecorderGone):
                snapshot = client.request(TakeSnapshot({"protocol": {}}))
                found.append(Running(client, snapshot.status, snapshot.protocol))
                continue
        client.close()
    if recorder_id is not None and not found:
        raise InputError(f"There is no recorder {recorder_id}. `hybridctl status` lists them.")
    return found


def choose(recorder_id: int | None = None, devices: list[str] | None = None) -> Running | None:
    """The one that is recording, or else the only one; with `devices`, only one that has them."""
    everything = running(recorder_id)
    fitting = [each for each in everything if not devices or each.devices == devices]
    fitting = [each for each in fitting if each.busy] or fitting
    for each in everything:
        if fitting != [each]:
            each.client.close()
    if len(fitting) > 1:
        raise InputError(
            "Several recorders are running. Choose one, as in `hybridctl attach --id N`:\n"
            + "\n".join(f"  {each}" for each in fitting)
        )
    return fitting[0] if fitting else None


def recording(recorder_id: int | None) -> Running:
    """The recorder that is making a recording."""
    if (chosen := choose(recorder_id)) and chosen.busy:
        return chosen
    if chosen:
        chosen.client.close()
    raise HybridctlError(
        "Nothing is being recorded. `hybridctl record --detach` starts a recording, and "
        "`hybridctl recover` finishes one that was interrupted."
    )
