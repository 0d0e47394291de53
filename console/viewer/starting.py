"""What the console is started with, and the recorders that it starts."""

from collections.abc import Sequence
from dataclasses import dataclass

from hybridctl.sessions.ipc.activities import (
    AnyActivity,
    QualityOptions,
    ReviewOptions,
    SignalsOptions,
)
from hybridctl.sessions.ipc.client import RecorderClient, launch
from hybridctl.sessions.ipc.plan import Plan

LIVE_ACTIVITIES: list[AnyActivity] = [SignalsOptions(), QualityOptions(), ReviewOptions()]


@dataclass
class TabOptions:
    """What the command line asked of the tabs, and what they share."""

    devices: Sequence[str] = ()
    montage: str | None = None
    connect_saved: bool = False
    game: str | None = None  # the console was opened for this game alone
    keys: bool = False
    subject: str = ""
    visit: str = ""
    folder: str = ""
    remembers: bool = False  # whether these three are kept for the next time


def start_recorder(
    devices: list[str],
    montage: str | None = None,
    seed: int | None = None,
    speed: float = 1.0,
    activities: list[AnyActivity] = LIVE_ACTIVITIES,
) -> RecorderClient:
    """A recorder that watches the signals. It ends when it is neither recording nor watched."""
    return launch(Plan(devices, montage, seed, speed, activities=activities), detached=True)
