"""The impedances that a session measured."""

from dataclasses import dataclass

from hybridctl.sessions.storage.session import Session


@dataclass(frozen=True)
class Reading:
    time: float
    electrode: str
    kohm: float | None  # None where there was no steady test tone to measure


def impedances(session: Session) -> list[Reading]:
    return [
        Reading(row["time"], electrode, kohm)
        for row in session.log("impedance")
        for electrode, kohm in row.get("kohm", {}).items()
    ]
