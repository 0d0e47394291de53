"""What the doctor reports."""

from dataclasses import dataclass
from typing import Literal

Status = Literal["ok", "warning", "problem"]


@dataclass(frozen=True)
class Diagnosis:
    subject: str  # a device, or a part of the system
    check: str
    status: Status
    text: str  # what was seen and, unless all is well, what to do
