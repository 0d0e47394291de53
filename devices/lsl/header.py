"""The XML with which an LSL stream describes itself. No I/O."""

import re
from dataclasses import dataclass
from xml.etree.ElementTree import Element, ParseError, fromstring

from hybridctl.devices.base.options import parse_number
from hybridctl.processing.errors import InputError

MAX_CHANNELS = 20_000
_MAX_HEADER = 32 << 20
_DTYPES = {"double64": "float64"}
_SAYS_SIMULATED = re.compile(r"simulat|synthetic", re.IGNORECASE)

Fields = dict[str, str]  # an element's texts by tag, in lower case; "location/x" for nested ones


@dataclass(frozen=True)
class LslHeader:
    name: str
    type: str
    rate: float  # nominal, Hz; 0 if irregular
    dtype: str  # numpy's name, or "string"
    channels: tuple[Fields, ...]  # one for each column, empty if it is not described
    probes: tuple[Fields, ...] = ()  # fNIRS sources and detectors
    simulated: bool = False
    template_positions: bool = False


def read_header(xml: str) -> LslHeader:
    if len(xml) > _MAX_HEADER or "<!ENTITY" in xml:
        raise InputError("The stream's description is too large to read. Check its sender.")
    try:
        info = fromstring(xml)
    except ParseError as error:
        raise InputError(f"The stream's description is not XML ({error}).") from error
    fields = _fields(info)
    count = int(parse_number(fields.get("channel_count", "")) or 0)
    if not 0 < count <= MAX_CHANNELS:
        raise InputError(f"The stream has {count} channels; 1 to {MAX_CHANNELS} can be read.")
    described = info.findall("desc/channels/channel") or info.findall("desc/channel")
    channels = [_fields(channel) for channel in described[:count]]
    form = fields.get("channel_format", "float32")
    maker = f"{fields.get('desc/manufacturer', '')} {info.findtext('desc/acquisition/model', '')}"
    flag = fields.get("desc/simulated", "").lower()
    return LslHeader(
        name=fields.get("name", ""),
        type=fields.get("type", ""),
        rate=max(0.0, parse_number(fields.get("nominal_srate", "")) or 0.0),
        dtype=_DTYPES.get(form, form),
        channels=(*channels, *({} for _ in range(count - len(channels)))),
        probes=tuple(_fields(probe) for probe in info.findall("desc/probes/probe")),
        simulated=flag in ("true", "yes", "1")
        or (not flag and bool(_SAYS_SIMULATED.search(f"{fields.get('name', '')} {maker}"))),
        template_positions=fields.get("desc/positions") == "template",
    )


def _fields(element: Element) -> Fields:
    texts = {}
    for child in element:
        texts[child.tag.lower()] = child.text
        texts |= {f"{child.tag}/{inner.tag}".lower(): inner.text for inner in child}
    return {tag: text.strip() for tag, text in texts.items() if text and text.strip()}
