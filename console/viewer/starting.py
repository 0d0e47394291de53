"""Starts the recorders that the console shows."""

from hybridctl.sessions.common.plain_data import Json
from hybridctl.sessions.ipc.client import RecorderClient, launch
from hybridctl.sessions.ipc.plan import Plan

LIVE_ACTIVITIES = ("signals", "quality")


def start_recorder(
    devices: list[str],
    montage: str | None = None,
    seed: int | None = None,
    speed: float = 1.0,
    activities: dict[str, Json] | None = None,
) -> RecorderClient:
    """A recorder that watches the signals. It ends when it is neither recording nor watched."""
    wanted: dict[str, Json] = {name: {} for name in LIVE_ACTIVITIES}
    plan = Plan(devices, montage, seed, speed, activities=wanted | (activities or {}))
    return launch(plan, detached=True)
