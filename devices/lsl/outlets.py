"""Our streams as LSL outlets, described as XDF's conventions ask."""

import socket
import zlib
from typing import Any

from hybridctl.devices.base.streams import StreamInfo, split_light_name
from hybridctl.devices.lsl.library import load_pylsl
from hybridctl.processing.arrays import Floats
from hybridctl.processing.haemoglobin import OPTICAL_KINDS
from hybridctl.processing.positions import position

# By kind: LSL's type, the unit sent, and how many of those make one of ours.
_SENT_AS = {
    "eeg": ("EEG", "microvolts", 1e6),
    "nirs": ("NIRS", "volts", 1.0),
    "od": ("NIRS", "OD", 1.0),
    "hb": ("NIRS", "micromolar", 1e6),
    "accel": ("Accelerometer", "g", 1.0),
}
_CHANNEL_TYPES = {"nirs": "Intensity", "od": "dOD", "accel": "Acceleration"}

Tree = dict[str, Any]  # an element's children: texts, trees, or lists of trees


class Outlet:
    """Times are on LSL's clock."""

    def __init__(self, name: str, kind: str, rate: float, form: str, description: Tree) -> None:
        pylsl, channels = load_pylsl(), description["channels"]["channel"]
        # Receivers rejoin a stream by this id, which is right only while it means the same.
        meaning = zlib.crc32(repr((rate, description)).encode())
        source = f"{name}@{socket.gethostname()}-{meaning:08x}"
        info = pylsl.StreamInfo(name, kind, len(channels), rate, form, source)
        _write(info.desc(), {"acquisition": {"manufacturer": "hybridctl"}, **description})
        self._outlet = pylsl.StreamOutlet(info)

    @property
    def heard(self) -> bool:
        return bool(self._outlet.have_consumers())

    def push(self, values: list[Any], time: float) -> None:
        self._outlet.push_sample(values, time)


class SignalOutlet(Outlet):
    def __init__(self, name: str, stream: StreamInfo, simulated: bool) -> None:
        kind, unit, self._factor = _SENT_AS.get(stream.kind, ("Misc", stream.unit, 1.0))
        channels = [_channel(stream, n, unit, self._factor) for n in range(len(stream.channels))]
        probes = [
            {"label": label, "function": "Source" if label[0] == "S" else "Detector"}
            | {"location": _location(place)}
            for label, place in stream.optodes.items()
        ]
        description = {
            "channels": {"channel": channels},
            "probes": {"probe": probes},
            "positions": stream.optode_frame,
            "simulated": str(simulated).lower(),
        }
        super().__init__(name, kind, stream.rate, "double64", description)

    def push_chunk(self, values: Floats, times: Floats) -> None:
        """`values` is (samples, channels) in the stream's own unit."""
        self._outlet.push_chunk((values * self._factor).copy(order="C"), times.tolist())


def irregular_outlet(name: str, kind: str, form: str, labels: list[str], simulated: bool) -> Outlet:
    channels = {"channel": [{"label": label} for label in labels]}
    return Outlet(
        name, kind, 0.0, form, {"channels": channels, "simulated": str(simulated).lower()}
    )


def _channel(stream: StreamInfo, number: int, unit: str, factor: float) -> Tree:
    label, kind = stream.channels[number], stream.kind_of(number)
    channel: Tree = {"label": label, "type": _CHANNEL_TYPES.get(kind, kind.upper()), "unit": unit}
    if stream.full_scale:
        channel["full_scale"] = stream.full_scale[number] * factor
    if kind == "eeg" and (place := position(label)) is not None:
        channel["location"] = _location(tuple(place))
    if kind in OPTICAL_KINDS:
        pair, what = label.rsplit(" ", 1)
        channel["source"], _, channel["detector"] = pair.partition("-")
        if kind == "hb":
            channel["type"] = what
        else:
            channel |= {"measure": "Amplitude", "wavelen": f"{split_light_name(label)[1]:g}"}
        if stream.distances_mm:
            channel["distance_mm"] = stream.distances_mm[number]
    return channel


def _location(metres: tuple[float, ...]) -> Tree:
    return {axis: f"{1000 * value:.3f}" for axis, value in zip("XYZ", metres, strict=True)}


def _write(element: Any, tree: Tree) -> None:
    for tag, content in tree.items():
        if isinstance(content, dict | list):
            for child in content if isinstance(content, list) else [content]:
                _write(element.append_child(tag), child)
        else:
            element.append_child_value(tag, str(content))
