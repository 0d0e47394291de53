"""What a report is made of. All text is plain: the page escapes it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from hybridctl.processing.errors import first_few

SIGNAL_NAMES = {"eeg": "EEG", "hbo": "HbO", "hbr": "HbR"}
_LONGEST_LIST = 8


class CannotShow(Exception):
    """A section fits the session but cannot be made. The message says why."""


@dataclass(frozen=True)
class Picture:
    png: bytes
    finding: str  # what it shows in this session
    method: str  # how to read it


@dataclass(frozen=True)
class Table:
    heads: Sequence[str]
    rows: Sequence[Sequence[str]]
    note: str = ""
    folded_as: str = ""  # a title under which a long table starts closed


@dataclass(frozen=True)
class Concern:
    text: str
    fatal: bool = False


@dataclass(frozen=True)
class Effect:
    """A response's size and 95 % interval, which can be set beside other sessions'."""

    name: str
    unit: str
    mean: float
    low: float
    high: float

    @property
    def is_clear(self) -> bool:
        return self.low > 0 or self.high < 0

    @property
    def verb(self) -> str:
        return ("rose" if self.mean > 0 else "fell") if self.is_clear else "did not clearly change"

    def __str__(self) -> str:
        digits = 0 if self.unit in ("%", "mm") else 2
        if round(min(abs(self.low), abs(self.high)), digits) == 0:  # show which side of 0 it is
            digits += 1
        mean, low, high = (signed(x, digits) for x in (self.mean, self.low, self.high))
        return f"{mean} {self.unit} (95 % interval {low} to {high})"


@dataclass
class Section:
    blocks: list[Picture | Table | str] = field(default_factory=list)
    headlines: list[str] = field(default_factory=list)  # repeated under the verdict
    concerns: list[Concern] = field(default_factory=list)  # these decide the verdict
    assurances: list[str] = field(default_factory=list)  # and these speak for the session
    effects: list[Effect] = field(default_factory=list)


def signed(value: float, digits: int) -> str:
    return f"{value:+.{digits}f}".replace("-", "−")


def listed(names: Sequence[str]) -> str:
    return first_few(names, _LONGEST_LIST)


def quoted(labels: Iterable[str]) -> str:
    """A label may be as bare as "1", which a sentence would swallow."""
    return listed([f"“{label}”" for label in labels])


def p_value(p: float) -> str:
    return "p < 0.001" if p < 0.001 else f"p = {p:.{3 if p < 0.1 else 2}f}"


def span(seconds: float) -> str:
    if seconds < 120:
        return f"{seconds:.3g} s"
    return f"{seconds / 60:.1f} min" if seconds < 7200 else f"{seconds / 3600:.1f} h"
