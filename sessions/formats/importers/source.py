"""A file being imported: the user's choices about it, and what they should be told."""

import errno
import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, Literal, NamedTuple

from hybridctl.devices.base.device_layout import DeviceLayout
from hybridctl.devices.base.events import Event
from hybridctl.devices.base.habits import ChannelKind
from hybridctl.processing.errors import HybridctlError, InputError
from hybridctl.sessions.experiment.montages import load_montage
from hybridctl.sessions.formats.conventions import REJECTED, Progress
from hybridctl.sessions.formats.head_points import HeadPoints
from hybridctl.sessions.storage.layout import Contents, Header

# Measured signals seldom pack to a tenth of their size. Flat channels do, hence the allowance.
_MAX_INFLATION = 100
_ALLOWANCE_BYTES = 64 << 20
_MOST_SET_ASIDE = 10_000


@dataclass(frozen=True)
class Choices:
    """The options of `import`, which supply or correct what a file says."""

    montage: str | None = None  # a raw capture's modules, or the channels of other devices
    unit: str | None = None  # of EEG or haemoglobin, where the file states none or a wrong one
    channels: tuple[str, ...] = ()  # names, where the file has none
    salvage: bool = False  # take what is whole from a file that is cut short
    rate: float | None = None  # Hz, where the file states none or a wrong one
    length_unit: str | None = None  # of the optodes' positions, likewise
    board: str | None = None  # which of BrainFlow's wrote a table
    offset_s: float | None = None  # where the part of one file that is on another clock starts
    scratch: Path | None = None  # the folder for temporary files
    progress: Progress = lambda step, done: None


@dataclass(frozen=True)
class Stimulus(Event):
    """An event with an amplitude other than 1, as SNIRF and Homer can give one."""

    value: float = 1.0


def stimulus(onset: float, duration: float, label: str, value: float) -> Event:
    """Homer negates the marks that its user rejected."""
    flags = (REJECTED,) if value < 0 else ()
    if abs(value) == 1 or not math.isfinite(value):
        return Event(onset, duration, label, "trial", flags)
    return Stimulus(onset, duration, label, "trial", flags, value)


@dataclass
class SourceFile:
    path: Path
    choices: Choices
    notes: list[str] = field(default_factory=list)
    facts: dict[str, Any] = field(default_factory=dict)  # kept in the session's metadata
    exported: bool = False  # written by hybridctl, so its marks of gaps can be trusted
    simulated: bool = False
    format: str = ""  # the name of its reader
    points: HeadPoints = field(default_factory=HeadPoints)
    kinds: dict[str, ChannelKind] = field(default_factory=dict)  # by lower-case name, from BIDS
    bad_channels: list[str] = field(default_factory=list)
    onset_unit: Literal["s", "unstated", "samples"] = "s"  # in a file of markers alone
    # Which options have been taken up, so that none is applied twice or ignored in silence.
    has_users_rate: bool = False
    used_offset: bool = False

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

    def progress(self, step: str, done: float) -> None:
        self.choices.progress(f"{step} {self.path.name}", done)

    def set_aside(self, events: list[Event]) -> None:
        """Those that cannot be placed stay in the session's metadata, on the file's clock."""
        rows = self.facts.setdefault("events_left_out", [])
        rows += [[e.onset, e.duration, e.label] for e in events[: _MOST_SET_ASIDE - len(rows)]]

    @contextmanager
    def reading(self) -> Iterator[None]:
        """The formats' libraries fail in many ways on a damaged file."""
        try:
            yield
        except HybridctlError:
            raise
        except MemoryError as error:
            raise HybridctlError(
                f"{self.path} does not fit in memory. Import it on a computer that has more."
            ) from error
        except Exception as error:
            if isinstance(error, OSError) and error.errno == errno.ENOSPC:
                raise HybridctlError(
                    f"There is no space for the temporary copy of {self.path}. Free some."
                ) from error
            raise self.damaged(f"it cannot be read ({type(error).__name__}: {error})") from error

    def unknown_format(self) -> InputError:
        return InputError(
            f"{self.path} holds no samples, or is not in a format that hybridctl reads: EDF, BDF, "
            "SNIRF, XDF, Homer .nirs, a table of numbers, OpenBCI GUI text, what MNE reads (under "
            "its usual ending, such as .vhdr, .set or .fif), or the raw bytes of an M3BA module "
            "(with six inputs, add its --montage)."
        )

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
        start_utc = utc_text(start) if start and start.tzinfo else ""
        return Header(subject, start_utc, simulated or self.simulated)


class Part(NamedTuple):
    """One file of a run, as it was read."""

    source: SourceFile
    contents: Contents


def utc_text(moment: datetime) -> str:
    return moment.astimezone(UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")


def decode_text(data: bytes) -> str:
    """Vendors write UTF-8 or Latin-1, padded with spaces or NULs."""
    data = data.partition(b"\0")[0]
    try:
        return data.decode().strip()
    except UnicodeDecodeError:
        return data.decode("latin-1").strip()
