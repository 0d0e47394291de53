"""Sessions with known content, and files as other software writes them."""

import struct

import h5py
import numpy as np

from hybridctl import Event, open_session
from hybridctl.devices.base.streams import StreamData, StreamInfo, find_gaps
from hybridctl.sessions.formats.exporters.formats import export
from hybridctl.sessions.formats.exporters.job import Job
from hybridctl.sessions.formats.importers.formats import read_recording
from hybridctl.sessions.formats.importers.source import Choices
from hybridctl.sessions.storage.layout import Contents, Header
from hybridctl.sessions.storage.writer import write_session

EVENTS = [Event(1.0, 2.0, "move", "trial"), Event(7.254, 0.0, "Müller hustet", "marker")]
OPTODES = {"S1": (-0.06, 0.0, 0.07), "D1": (-0.06, 0.03, 0.07), "D2": (-0.06, -0.03, 0.07)}
LIGHT = ("S1-D1 750", "S1-D1 850", "S1-D2 750", "S1-D2 850")


def sine(time, hz=10.0):
    return np.sin(2 * np.pi * hz * time)


def stream(kind, channels, rate, signal, seconds=10, device=0, speed=1.0, lost=(), **info):
    """`signal` maps times to one column or to all. `lost` lists rows that never arrived."""
    index = np.delete(np.arange(round(seconds * rate * speed)), np.array(lost, int))
    time = index / (rate * speed)
    data = np.broadcast_to(np.reshape(signal(time), (len(time), -1)), (len(time), len(channels)))
    unit = {"accel": "g", "hb": "mol/L", "od": "", "aux": ""}.get(kind, "V")
    fields = {"unit": unit, "scale": (1.0,) * len(channels), "dtype": "float64"} | info
    about = StreamInfo(f"{kind}{device}", kind, device, rate, tuple(channels), **fields)
    return StreamData(about, data, time, find_gaps(index, None))


def eeg(signal=lambda t: 50e-6 * sine(t), channels=("C3", "C4"), rate=500.0, **options):
    return stream("eeg", channels, rate, signal, **options)


def light(signal=None, channels=LIGHT, kind="nirs", **options):
    def usual(time):
        return 0.1 * np.arange(1, len(channels) + 1) + 50e-6 * sine(time, 1.0)[:, None]

    probe = {"optodes": OPTODES, "distances_mm": (30.0,) * len(channels)}
    return stream(kind, channels, 1000 / 60, signal or usual, **probe | options)


def accel(**options):
    def tilt(time):
        return np.column_stack([0.1 * sine(time, 2.0), 0 * time, 1 + 0 * time])

    return stream("accel", "xyz", 50.0, tilt, **options)


def session(path, streams, events=EVENTS, subject="P01", start="2026-03-01T09:30:05.250Z", **rest):
    header = Header(subject, start, rest.pop("simulated", False))
    write_session(path, Contents(header, list(streams), list(events), **rest))
    return path


def exported(source, to, path=None, **options):
    """Return the path, and the notes for the user."""
    path = path or source.with_suffix("" if to == "bids" else f".{to}")
    with open_session(source) as opened:
        job = Job(opened, **options)
        export(job, to, path)
    return path, job.notes


def imported(path, **choices):
    return read_recording(path, choices=Choices(**choices))


def values(stream):
    return stream.info.to_physical(stream.data)


def notes(contents):
    return " ".join(contents.metadata["imported"]["notes"])


def write_edf(path, signals, records, bdf=False, **header):
    """Each signal has a label and data: codes (records, samples), or bytes for each record."""
    top = 2**23 if bdf else 2**15
    limits = {"low": -top, "high": top - 1, "low_code": -top, "high_code": top - 1}
    width, rows, blocks = 3 if bdf else 2, [], []
    for signal in signals:
        if isinstance(signal["data"][0], bytes):
            block = [text.ljust(120, b"\0") for text in signal["data"]]
        else:
            codes = np.asarray(signal["data"], "<i4").reshape(records, -1, 1)
            block = [record.view(np.uint8)[:, :width].tobytes() for record in codes]
        blocks.append(block)
        rows.append({"unit": "uV", "samples": len(block[0]) // width, **limits, **signal})
    fields = {
        "patient": ("P07 X X X", 80), "recording": ("Startdate 02-MAR-2021 X X X", 80),
        "date": ("02.03.21", 8), "time": ("14.05.09", 8), "bytes": (256 * len(rows) + 256, 8),
        "variant": ("EDF+C", 44), "claimed": (records, 8), "record_s": (1, 8),
        "count": (len(rows), 4),
    }  # fmt: skip
    text = "".join(str(header.get(key, usual)).ljust(n) for key, (usual, n) in fields.items())
    keys = "label transducer unit low high low_code high_code filters samples reserved".split()  # noqa: SIM905
    for key, n in zip(keys, [16, 80, 8, 8, 8, 8, 8, 80, 8, 32], strict=True):
        text += "".join(str(row.get(key, "")).ljust(n) for row in rows)
    body = b"".join(b"".join(record) for record in zip(*blocks, strict=True))
    path.write_bytes((b"\xffBIOSEMI" if bdf else b"0       ") + text.encode("latin-1") + body)
    return path


def snirf_tree():
    """A plain file: 2 pairs at 30 and 40 mm, 10 Hz, 20 s, with stimuli at 5 and 12 s."""
    tags = {"SubjectID": "P07", "MeasurementDate": "2021-03-02", "MeasurementTime": "14:05:09Z"}
    tags |= {"LengthUnit": "mm", "TimeUnit": "s", "FrequencyUnit": "Hz"}
    tree = {f"metaDataTags/{key}": value for key, value in tags.items()} | {
        "probe/wavelengths": [760.0, 850.0],
        "probe/sourcePos3D": [[0.0, 0.0, 10.0]],
        "probe/detectorPos3D": [[30.0, 0.0, 10.0], [0.0, 40.0, 10.0]],
        "data1/time": np.arange(200) / 10,
        "data1/dataTimeSeries": 1 + np.random.default_rng(0).random((200, 4)),
        "stim1/name": "tap",
        "stim1/data": [[5.0, 2.0, 1.0], [12.0, 2.0, 1.0]],
    }
    for n in range(4):
        entry = {"sourceIndex": 1, "detectorIndex": n // 2 + 1, "wavelengthIndex": n % 2 + 1}
        entry |= {"dataType": 1, "dataTypeIndex": 1}
        tree |= {f"data1/measurementList{n + 1}/{key}": value for key, value in entry.items()}
    return tree


def write_snirf(path, tree, root="nirs"):
    with h5py.File(path, "w") as file:
        file["formatVersion"] = "1.0"
        for name, value in tree.items():
            if value is not None:
                file[f"{root}/{name}"] = value
    return path


def xdf_chunk(tag, stream_id, content):
    return struct.pack("<BIHI", 4, len(content) + 6, tag, stream_id) + content


def xdf_stream(stream_id, kind, rate, times, samples, desc="", **claims):
    """The chunks of one stream: of text if the samples are."""
    is_text = isinstance(samples[0], str)
    channels = claims.get("channels", 1 if is_text else len(samples[0]))
    xml = (
        f"<info><name>{kind}{stream_id}</name><type>{kind}</type>"
        f"<channel_count>{channels}</channel_count><nominal_srate>{rate}</nominal_srate>"
        f"<channel_format>{'string' if is_text else 'float32'}</channel_format>"
        f"<desc>{desc}</desc></info>"
    )
    body = struct.pack("<BI", 4, claims.get("count", len(times)))
    for time, sample in zip(times, samples, strict=True):
        body += struct.pack("<Bd", 8, time)
        if is_text:
            body += struct.pack("<BI", 4, len(sample.encode())) + sample.encode()
        else:
            body += np.asarray(sample, "<f4").tobytes()
    parts = [(2, xml.encode()), (3, body), (6, b"<info></info>")]
    return b"".join(xdf_chunk(tag, stream_id, content) for tag, content in parts)


def write_xdf(path, *streams):
    xml = b"<info><version>1.0</version></info>"
    path.write_bytes(b"XDF:" + struct.pack("<BIH", 4, len(xml) + 2, 1) + xml + b"".join(streams))
    return path
