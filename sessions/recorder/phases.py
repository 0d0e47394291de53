"""The phases that a recorder takes each recording through."""

from typing import Literal

from hybridctl.sessions.ipc.status import Phase

PhaseTrigger = Literal["idle", "start", "ready", "stop", "closed", "saved", "quit"]

# A recording that is part of the plan is already open while connecting, and so can be stopped.
TRANSITIONS: dict[Phase, dict[PhaseTrigger, Phase]] = {
    "connecting": {"idle": "watching", "start": "preparing", "stop": "closing", "quit": "done"},
    "watching": {"start": "preparing", "quit": "done"},
    "preparing": {"ready": "recording", "stop": "closing"},  # the impedance test before
    "recording": {"stop": "closing"},
    "closing": {"closed": "saving", "quit": "done"},  # the impedance test after
    "saving": {"saved": "watching", "start": "preparing", "quit": "done"},
    "done": {},
}
