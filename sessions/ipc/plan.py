"""What a new recorder is asked to do."""

from msgspec import Struct

from hybridctl.sessions.ipc.activities import AnyActivity
from hybridctl.sessions.ipc.commands import RecordingRequest


class Plan(Struct, frozen=True):
    devices: list[str]
    montage: str | None = None
    seed: int | None = None
    speed: float = 1.0
    # Given, the recorder makes this one recording and exits. Otherwise it watches the signals
    # until a viewer starts one, and exits when it is neither recording nor watched.
    recording: RecordingRequest | None = None
    activities: list[AnyActivity] = []
