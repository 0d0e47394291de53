"""A device's name as the user gave it, such as sim:demo or lsl:Amp, taken apart once."""

from typing import Literal, NamedTuple

DeviceKind = Literal["sim", "replay", "lsl", "brainflow", "module"]  # module: an M3BA on any link

_PREFIXES: tuple[DeviceKind, ...] = ("sim", "replay", "lsl", "brainflow")


class DeviceName(NamedTuple):
    kind: DeviceKind
    target: str  # what follows the prefix; a module's whole name

    @property
    def virtual(self) -> bool:
        """Whether it makes its samples on demand."""
        return self.kind in ("sim", "replay")


def parse_name(spec: str) -> DeviceName:
    prefix, _, rest = spec.partition(":")
    known = (DeviceName(kind, rest) for kind in _PREFIXES if kind == prefix.strip().lower())
    return next(known, DeviceName("module", spec))
