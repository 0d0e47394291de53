"""Checks the chunks of an XDF file, because pyxdf allocates whatever they claim."""

import gzip

from hybridctl.devices.lsl.header import LslHeader, read_header
from hybridctl.processing.errors import InputError
from hybridctl.sessions.formats.importers.source import SourceFile

XDF_MAGIC = b"XDF:"
_STREAM_HEADER, _SAMPLES, _STREAM_FOOTER = 2, 3, 6
_VALUE_BYTES = {
    "int8": 1, "int16": 2, "int32": 4, "int64": 8, "float32": 4, "float64": 8,
    "string": 2,  # at least: the length of an empty one
}  # fmt: skip


def checked_xdf(source: SourceFile) -> tuple[bytes, dict[int, LslHeader]]:
    """The file's whole chunks, unpacked if it is compressed, and each stream's header."""
    with source.path.open("rb") as file:
        packed = file.read(len(XDF_MAGIC)) != XDF_MAGIC
    with (gzip.open if packed else open)(source.path, "rb") as opened:
        data = bytearray()
        while piece := opened.read(1 << 20):
            data += piece
            if len(data) > source.byte_limit:
                raise source.too_large()
    if not data.startswith(XDF_MAGIC):
        raise source.damaged("it is compressed, but not XDF; unpack it first")

    headers: dict[int, LslHeader] = {}
    unfinished: set[int] = set()
    view, place = memoryview(data), len(XDF_MAGIC)
    while place < len(data):
        size, start = _length(source, view, place)
        if start + size > len(data):
            source.cut_short(f"the chunk at byte {place:,} claims more bytes than are left")
            break
        chunk, place = view[start : start + size], start + size
        if size < 2:
            raise source.damaged(f"the chunk at byte {start:,} is empty")
        tag, stream = int.from_bytes(chunk[:2], "little"), int.from_bytes(chunk[2:6], "little")
        if tag == _STREAM_HEADER:
            headers[stream] = _header(source, bytes(chunk[6:]))
            unfinished.add(stream)
        elif tag == _STREAM_FOOTER:
            unfinished.discard(stream)
        elif tag == _SAMPLES:
            if stream not in headers or size < 8:
                raise source.damaged(f"the samples at byte {start:,} belong to no stream")
            least = 1 + len(headers[stream].channels) * _VALUE_BYTES[headers[stream].dtype]
            if _length(source, chunk, 6)[0] * least > size:
                raise source.too_large()
    if unfinished:
        source.note("Some streams have no footer, so the recording may have been interrupted.")
    return bytes(view[:place]), headers


def _length(source: SourceFile, data: memoryview, place: int) -> tuple[int, int]:
    """Return a number of varying width, and the place after it."""
    width = data[place]
    if width not in (1, 4, 8):
        raise source.damaged("the length of one of its chunks cannot be read")
    return int.from_bytes(data[place + 1 : place + 1 + width], "little"), place + 1 + width


def _header(source: SourceFile, xml: bytes) -> LslHeader:
    try:
        header = read_header(xml.decode(errors="replace"))
    except InputError as error:
        raise source.damaged(f"a stream's header cannot be used ({error})") from error
    if header.dtype not in _VALUE_BYTES:
        raise source.damaged(f"its stream '{header.name}' has the unknown format '{header.dtype}'")
    return header
