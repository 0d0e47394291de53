"""Finding, remembering and connecting devices, without holding up the screen."""

import asyncio
from dataclasses import dataclass

from hybridctl.console.viewer.starting import start_recorder
from hybridctl.console.widgets.connection import RecorderConnection
from hybridctl.devices.base.names import parse_name
from hybridctl.processing.clock import monotonic
from hybridctl.processing.errors import HybridctlError
from hybridctl.sessions.ipc import registry

_RELEASE_S = 4.0


@dataclass(frozen=True)
class Candidate:
    device: str  # as given to -d
    detail: str


SIMULATED = Candidate("sim", "a simulated cap; needs no hardware")


def saved_devices() -> tuple[list[str], str | None]:
    from hybridctl.sessions.experiment.settings import load_settings

    settings = load_settings()
    return list(settings.devices), settings.montage


def remember(devices: list[str], montage: str | None) -> bool:
    """False for sim and replay, which a later `record` must never fall back to."""
    from hybridctl.sessions.experiment.settings import save_devices

    if any(parse_name(device).virtual for device in devices):
        return False
    save_devices(devices, montage)
    return True


def search(seconds: float) -> tuple[list[Candidate], list[str]]:
    """The devices found, and notes on what could not be searched."""
    from hybridctl.devices.scan import scan

    found = scan(seconds)
    candidates = [Candidate(d.device, f"{d.name} {d.detail}".strip()) for d in found.devices]
    return candidates, list(found.notes)


async def connect(
    recorder: RecorderConnection, devices: list[str], montage: str | None = None
) -> bool:
    """Move the console to a new recorder, once the old one has let go of its devices."""
    previous = recorder.client and recorder.client.id
    recorder.disconnect()
    recorder.failure = None
    deadline = monotonic() + _RELEASE_S
    while previous in registry.registered() and monotonic() < deadline:
        await asyncio.sleep(0.05)
    try:
        client = await asyncio.to_thread(
            start_recorder, devices, montage, activities=recorder.activities
        )
    except HybridctlError as error:
        recorder.failure = str(error)
        return False
    recorder.connect(client)
    return True
