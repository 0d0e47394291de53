"""A file being imported: the user's choices about it, and what they should be told."""

from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from hybridctl.devices.base.device_layout import DeviceLayout
from hybridctl.processing.errors import InputError
from hybridctl.sessions.experiment.montages import load_montage
from hybridctl.sessions.storage.layout import Header

# Measured signals seldom pack to a tenth of their size. Flat channels do, hence the allowance.
_MAX_INFLATION = 100
_ALLOWANCE_BYTES = 64 << 20


@dataclass(frozen=True)
class Choices:
    """The options of `import`, which supply or correct what a file says."""

    montage: str | None = None  # for a raw capture, XDF or OpenBCI text
    unit: str | None = None  # of EEG or haemoglobin, where the file states none or a wrong one
    channels: tuple[str, ...] = ()  # names, where the file has none
    salvage: bool = False  # take what is whole from a file that is cut short


@dataclass
class SourceFile:
    path: Path
    choices: Choices
    notes: list[str] = field(default_factory=list)
    facts: dict[str, Any] = field(default_factory=dict)  # kept in the session's metadata
    exported: bool = False  # written by hybridctl, so its marks of gaps can be trusted

    @property
    def size(self) -> int:
        return self.path.stat().st_size

    @property
    def byte_limit(self) -> int:
        """The most that the file's content may unpack to."""
        return _ALLOWANCE_BYTES + _MAX_INFLATION * self.size

    def layout(self, names: list[str]) -> list[DeviceLayout]:
        """What --montage says of each of the file's devices."""
        if not self.choices.montage:
            return [DeviceLayout()] * len(names)
        found = load_montage(self.choices.montage).layouts_for(names)
        return [layout or DeviceLayout() for layout in found]

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def damaged(self, reason: str) -> InputError:
        return InputError(f"{self.path} is damaged: {reason}. Copy or export it again.")

    def too_large(self) -> InputError:
        return self.damaged(f"it claims far more data than its {self.size:,} bytes can hold")

    def cut_short(self, reason: str) -> None:
        """Refuse the file, unless the user asked for what is left of it."""
        if not self.choices.salvage:
            raise InputError(
                f"{self.path} is cut short: {reason}. Copy it again, or import the part that "
                "is whole with `hybridctl import --salvage`."
            )
        self.note(f"It is cut short: {reason}. The part that is whole was imported.")

    def header(self, subject: str, start: datetime | None, simulated: bool = False) -> Header:
        """A time with no zone is not UTC, so it is kept apart, as `local_start`."""
        if start and not start.tzinfo:
            self.facts["local_start"] = start.isoformat()
        return Header(subject, utc_text(start) if start and start.tzinfo else "", simulated)


def utc_text(moment: datetime) -> str:
    return moment.astimezone(UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")


def decode_text(data: bytes) -> str:
    """Vendors write UTF-8 or Latin-1, padded with spaces or NULs."""
    data = data.partition(b"\0")[0]
    try:
        return data.decode().strip()
    except UnicodeDecodeError:
        return data.decode("latin-1").strip()
