"""The running averages, as they pass from the process that works them out to the screen."""

from typing import Literal

from msgspec import Struct

from hybridctl.sessions.common.plain_data import Series
from hybridctl.sessions.ipc.review import SoFar

AverageKind = Literal["evoked", "rhythms", "haemodynamics"]


class AverageRequest(Struct):
    source: SoFar | str  # or a session's path
    kind: AverageKind | None = None  # default: the first that the report would choose
    active: tuple[str, ...] = ()
    rest: tuple[str, ...] = ()


class Average(Struct):
    """A label's or a contrast's at one site. Its numbers are a row of the report's."""

    label: str
    part: str  # a band or a chromophore; empty for an evoked response
    value: float
    low: float  # the 95 % interval
    high: float
    n: int  # trials
    p_corrected: float
    latency_s: float | None = None
    course: Series = []  # at `Averages.times`
    course_low: Series = []
    course_high: Series = []

    @property
    def is_clear(self) -> bool:
        return self.p_corrected < 0.05


class Site(Struct):
    name: str  # an electrode, a pair, or the regions that the report tests
    averages: list[Average]  # the one that matters most first


class Averages(Struct):
    until_s: float
    trials: dict[str, int]  # that have begun, by label
    saved: bool = False  # they are of a finished session
    kinds: list[AverageKind] = []  # those that these signals allow
    kind: AverageKind | None = None
    unit: str = ""
    times: list[float] = []  # seconds from the onset
    sites: list[Site] = []  # the clearest first
    obstacle: str = ""  # why there are no sites
