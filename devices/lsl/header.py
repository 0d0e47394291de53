"""The XML with which an LSL stream describes itself. No I/O."""

import re
from dataclasses import dataclass, field
from xml.etree.ElementTree import Element, ParseError, fromstring

from hybridctl.devices.base.options import parse_number
from hybridctl.devices.base.optodes import Fields, Position, read_position
from hybridctl.devices.base.units import METRES
from hybridctl.processing.errors import InputError

MAX_CHANNELS = 20_000
_MAX_HEADER = 32 << 20
_DTYPES = {"double64": "float64"}
_SAYS_SIMULATED = re.compile(r"simulat|synthetic", re.IGNORECASE)
_PROBES = {"S": "desc/montage/optodes/sources/*", "D": "desc/montage/optodes/detectors/*"}  # NIRx


@dataclass(frozen=True)
class LslHeader:
    name: str
    type: str
    rate: float  # nominal, Hz; 0 if irregular
    dtype: str  # numpy's name, or "string"
    channels: tuple[Fields, ...]  # one for each column, empty if it is not described
    probes: dict[str, Position] = field(default_factory=dict)  # fNIRS sources and detectors
    simulated: bool = False
    frame: str = "file"  # of the probes, as `StreamInfo.optode_frame`


def read_header(xml: str) -> LslHeader:
    if len(xml) > _MAX_HEADER or "<!ENTITY" in xml:
        raise InputError("The stream's description is too large to read. Check its sender.")
    try:
        info = fromstring(xml)
    except ParseError as error:
        raise InputError("The stream's description is not XML. Check its sender.") from error
    fields = _fields(info)
    count = int(parse_number(fields.get("channel_count", "")) or 0)
    if not 0 < count <= MAX_CHANNELS:
        raise InputError(f"The stream has {count} channels; 1 to {MAX_CHANNELS} can be read.")
    described = info.findall("desc/channels/channel") or info.findall("desc/channel")
    channels = [_fields(channel) for channel in described[:count]]
    form = fields.get("channel_format", "float32")
    maker = f"{fields.get('desc/manufacturer', '')} {info.findtext('desc/acquisition/model', '')}"
    flag = fields.get("desc/simulated", "").lower()
    frame = "head" if info.find(_PROBES["S"]) is not None else fields.get("desc/positions", "")
    return LslHeader(
        name=fields.get("name", ""),
        type=fields.get("type", ""),
        rate=max(0.0, parse_number(fields.get("nominal_srate", "")) or 0.0),
        dtype=_DTYPES.get(form, form),
        channels=(*channels, *({} for _ in range(count - len(channels)))),
        probes=_probes(info),
        simulated=flag in ("true", "yes", "1")
        or (not flag and bool(_SAYS_SIMULATED.search(f"{fields.get('name', '')} {maker}"))),
        frame=frame if frame in ("template", "head") else "file",
    )


def _probes(info: Element) -> dict[str, Position]:
    probes = {}
    for fields in map(_fields, info.findall("desc/probes/probe")):
        probes[fields.get("label", "")] = read_position(fields, "location/", METRES["mm"])
    unit = info.findtext("desc/montage/coordinate_units", "").strip().lower()
    for letter, path in _PROBES.items():
        for place, fields in enumerate(map(_fields, info.findall(path)), start=1):
            number = re.fullmatch(r"[SD]?(\d{1,4})", fields.get("label", ""))
            at = read_position(fields, "location/", METRES.get(unit, METRES["mm"]))
            probes[f"{letter}{int(number[1]) if number else place}"] = at
    return {name: at for name, at in probes.items() if name and at is not None}


def _fields(element: Element) -> Fields:
    """Its children's texts by tag, in lower case; "location/x" for nested ones."""
    texts = {}
    for child in element:
        texts[child.tag.lower()] = child.text
        texts |= {f"{child.tag}/{inner.tag}".lower(): inner.text for inner in child}
    return {tag: text.strip() for tag, text in texts.items() if text and text.strip()}
