"""What BrainFlow's descriptions leave out about each board, as its drivers' source has it.

A board that has no row is taken to send microvolts, and its package number is used as a counter
only if it proves to be one.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

from hybridctl.devices.timing.counters import Counter


@dataclass(frozen=True)
class TestCurrent:
    """The ADS1299's 6 nA at 31.25 Hz, as an OpenBCI Cyton switches it."""

    inputs: str  # how commands name each input
    tone_gain: float  # of the board's filters at that frequency
    series_ohm: float = 2200.0

    def command(self, number: int, on: bool) -> str:
        return f"z{self.inputs[number]}0{int(on)}Z"


@dataclass(frozen=True)
class BoardFacts:
    counters: Mapping[int, Counter] = field(default_factory=dict)  # by preset
    unit: str = "uV"  # of its potentials
    accel_unit: str = ""
    others: tuple[tuple[str, str], ...] = ()  # label and type of its first "other" rows
    own_clock: bool = False  # its stamps are the board's, and not those of arrival
    is_cyton: bool = False  # its gains and its auxiliary bytes follow its commands
    test_current: TestCurrent | None = None


CYTON_INPUTS = "12345678QWERTYUI"
_MARKER = (("Marker", "trigger"),)

# The first pattern that matches a board's whole name counts.
BOARDS = {
    # The tone passes a sinc³ filter at 250 Hz; with a Daisy, pairs of samples are averaged too.
    "cyton": BoardFacts(
        {0: Counter(256)}, accel_unit="g", is_cyton=True,
        test_current=TestCurrent(CYTON_INPUTS[:8], 0.925),
    ),
    "cyton-daisy": BoardFacts(
        {0: Counter(256, step=2)}, accel_unit="g", is_cyton=True,
        test_current=TestCurrent(CYTON_INPUTS, 0.855),
    ),
    "cyton.*-wifi": BoardFacts(accel_unit="g", is_cyton=True),
    "ganglion(-native)?": BoardFacts(
        {0: Counter(100, samples=2, key_packets=True)}, accel_unit="g"
    ),
    "ganglion-wifi": BoardFacts(accel_unit="g"),
    # Its package number is shared among its sensors, so no one stream's loss shows in it.
    "muse-s-athena": BoardFacts(accel_unit="g", others=tuple((f"AUX{n}", "aux") for n in "1234")),
    # BrainFlow leaves the package number of the third preset, the PPG, at 0.
    "muse.*": BoardFacts(
        {0: Counter(1 << 16, samples=12), 1: Counter(1 << 16, samples=3)},
        accel_unit="g", others=(("Right AUX", "aux"),),
    ),
    "unicorn": BoardFacts({0: Counter(1 << 32)}, accel_unit="g", others=(("validation", "aux"),)),
    "crown": BoardFacts({0: Counter(256)}, others=_MARKER, own_clock=True),
    "notion-.": BoardFacts({0: Counter(250)}, others=_MARKER, own_clock=True),
    "ant-neuro-.*": BoardFacts({0: Counter(1 << 32)}, unit="V", others=(("Trigger", "trigger"),)),
    "synthetic": BoardFacts({0: Counter(256)}, accel_unit="g"),
}  # fmt: skip
