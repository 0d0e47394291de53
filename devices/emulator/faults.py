"""The faults that an emulated module can be given, and the text that names them."""

import math
import re
from dataclasses import dataclass, field

import numpy as np

from hybridctl.devices.base.montage import ModuleLayout, Montage
from hybridctl.processing.arrays import Bools, Floats
from hybridctl.processing.errors import InputError, did_you_mean

_MAX_FAULTS = 200
_DAY_S = 86_400.0
_RANGES = {
    "loss": (0.0, 0.5),
    "junk": (0.0, 0.5),
    "burst": (0.0, 10.0),
    "delay": (0.0, 5.0),
    "jitter": (0.0, 1.0),
    "clock": (-0.01, 0.01),
    "every": (1.0, _DAY_S),
}
_SPANS = ("silence", "stall", "hangup")
_MOMENTS = {"reset": 0.0, "battery": 0.0, "trigger": 0.0, "tap": 1.5, "pulse": 0.1}  # lasting, s
_NAMES = (*_RANGES, *_SPANS, *_MOMENTS, "loose", "demo", "writes")
_WRITES = ("restart", "ignored")
_FAULT = re.compile(r"([^=@]*)(?:=([^@]*))?(?:@(.*))?", re.DOTALL)


@dataclass
class Epoch:
    """When the first of a cap's modules was started. Timed faults count from then."""

    time: float = math.inf


@dataclass
class Faults:
    """One module's faults. Times are in seconds."""

    loss: float = 0.0  # each frame's chance of being lost
    junk: float = 0.0  # each frame's chance of being followed by random bytes
    burst: float = 0.0  # the link delivers only this often
    delay: float = 0.0
    jitter: float = 0.0  # the mean of a further, random delay
    clock: float = 0.0  # the fraction by which the module's clock runs fast
    every: float = math.inf  # timed faults recur with this period
    loose: list[str] = field(default_factory=list)  # electrodes and optode pairs
    demo: bool = False
    writes: str = ""  # while it streams, a register write may "restart" it or be "ignored"
    timed: dict[str, list[tuple[float, float]]] = field(default_factory=dict)  # start, length
    epoch: Epoch = field(default_factory=Epoch)

    def spans(self, name: str, after: float, until: float) -> list[tuple[float, float]]:
        """From and to, of each such fault that ends after `after` and has begun by `until`."""
        found = []
        for start, length in self.timed.get(name, ()):
            start += self.epoch.time
            if start + length <= after and self.every < math.inf:
                start += ((after - start - length) // self.every + 1) * self.every
            while start <= until:
                if start + length > after:
                    found.append((start, start + length))
                start += self.every
        return found

    def during(self, name: str, time: Floats) -> Bools:
        """Which of these ascending times (samples,) fall inside such a fault."""
        inside = np.zeros(len(time), bool)
        for start, end in self.spans(name, float(time[0]), float(time[-1])):
            inside |= (time >= start) & (time < end)
        return inside


def parse_faults(text: str, montage: Montage) -> list[Faults]:
    """Read 'loss=0.01,silence=10+3@2' into one `Faults` for each module."""
    epoch = Epoch()
    faults = [Faults(epoch=epoch) for _ in montage.module]
    entries = [entry.strip() for entry in text.split(",") if entry.strip()]
    if len(entries) > _MAX_FAULTS:
        raise InputError(f"At most {_MAX_FAULTS} faults can be listed. Repeat them with every=S.")
    for entry in entries:
        match = _FAULT.fullmatch(entry)
        assert match is not None
        name, value, module = match[1].strip().lower(), (match[2] or "").strip(), match[3]
        if name not in _NAMES:
            raise InputError(
                f"'{name}' is not a fault of the emulator.{did_you_mean(name, _NAMES)} "
                f"There are: {', '.join(_NAMES)}."
            )
        places = _places(entry, module, len(faults))
        if name == "loose":
            places = [place for place in places if _channel(value, montage.module[place])]
            if not places:
                raise InputError(f"In '{entry}', name one of the montage's channels, as loose=C3.")
        for place in places:
            _apply(faults[place], name, value, entry, montage.module[place])
    for master, slave in montage.cables().items():
        faults[slave].clock = faults[master].clock
    return faults


def _places(entry: str, module: str | None, modules: int) -> list[int]:
    if module is None:
        return list(range(modules))
    if module.strip() not in map(str, range(1, modules + 1)):
        raise InputError(f"In '{entry}', give a module from 1 to {modules} after the @.")
    return [int(module) - 1]


def _channel(name: str, layout: ModuleLayout) -> list[str]:
    return [known for known in layout.eeg + layout.nirs if known.lower() == name.lower()]


def _apply(faults: Faults, name: str, value: str, entry: str, layout: ModuleLayout) -> None:
    if name == "demo":
        if value:
            raise InputError(f"In '{entry}', demo takes no value. Write just demo.")
        faults.demo = True
    elif name == "writes":
        if value.lower() not in _WRITES:
            raise InputError(f"In '{entry}', write writes=restart or writes=ignored.")
        faults.writes = value.lower()
    elif name == "loose":
        faults.loose += _channel(value, layout)
    elif name in _RANGES:
        setattr(faults, name, _number(value, entry, *_RANGES[name]))
    elif name in _MOMENTS:
        faults.timed.setdefault(name, []).append((_number(value, entry), _MOMENTS[name]))
    else:
        start, plus, length = value.partition("+")
        if not plus:
            raise InputError(f"In '{entry}', give a start and a length in seconds: {name}=10+3.")
        faults.timed.setdefault(name, []).append((_number(start, entry), _number(length, entry)))


def _number(text: str, entry: str, low: float = 0.0, high: float = _DAY_S) -> float:
    try:
        number = float(text)
    except ValueError:
        number = math.nan
    if not low <= number <= high:
        raise InputError(f"In '{entry}', give a number from {low:g} to {high:g}.")
    return number
