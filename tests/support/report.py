"""Small sessions with known contents, and a reader for the report's page."""

import json
from html.parser import HTMLParser

import numpy as np

from hybridctl.devices.base.events import Event
from hybridctl.devices.base.streams import StreamData, StreamInfo, find_gaps
from hybridctl.sessions.analysis.report.page import write_report
from hybridctl.sessions.analysis.report.takeaway import report_numbers
from hybridctl.sessions.common.plain_data import plain
from hybridctl.sessions.formats.importers.formats import read_recording
from hybridctl.sessions.storage.layout import Contents, Header
from hybridctl.sessions.storage.writer import write_session


def stream(kind, channels, rate, values, device=0, keep=None, **more):
    """`keep` marks the rows that were not lost."""
    unit = {"accel": "g", "od": "", "hb": "mol/L"}.get(kind, "V")
    fields = {"unit": unit, "scale": (1.0,) * len(channels), "dtype": "float64"} | more
    info = StreamInfo(f"{kind}{device}", kind, device, rate, tuple(channels), **fields)
    rows = np.arange(len(values)) if keep is None else np.flatnonzero(keep)
    gaps = find_gaps(rows, None) if len(rows) else np.zeros((0, 2), int)
    return StreamData(info, values[rows], rows / rate, gaps)


def session(path, streams, events=(), subject="", **more):
    write_session(path, Contents(Header(subject, "", False), streams, list(events), **more))
    return path


def imported(source, folder):
    write_session(path := folder / f"{source.stem}.h5", read_recording(source, None))
    return path


def pulsing_light(seconds, channels, rate=10.0, seed=0):
    """Volts (samples, channels) with a pulse, slow drift and a little noise."""
    rng, time = np.random.default_rng(seed), np.arange(seconds * rate)[:, None] / rate
    drift = np.cumsum(rng.normal(0, 1e-4, (len(time), channels)), axis=0)
    noise = rng.normal(0, 1e-4, drift.shape)
    return 0.1 * np.exp(-0.004 * np.sin(2 * np.pi * 1.1 * time) - drift - noise)


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.attributes, self.text = [], [], ""
        self.feed(path.read_text("utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.attributes += attributes

    def handle_data(self, data):
        self.text += data


def muse_run(source, folder, subject="P01"):
    """A run of `oddball-eeg`: a time, four electrodes in µV, an unused input and a marker."""
    table = np.loadtxt(source, delimiter=",", skiprows=1)
    eeg = stream("eeg", ["TP9", "AF7", "AF8", "TP10"], 256.0, table[:, 1:5] * 1e-6)
    rows = np.flatnonzero(table[:, -1]).tolist()
    events = [Event(row / 256, 0, f"{table[row, -1]:.0f}", "trial") for row in rows]
    return session(folder / f"{source.stem}.h5", [eeg], events, subject)


def numbers(*paths, **options):
    """What `report --json` prints, without drawing a page."""
    found = plain(report_numbers(write_report(paths, None, **options)))
    assert "failed on this session" not in json.dumps(found, allow_nan=False)
    return found


def row(rows, **keys):
    [found] = [each for each in rows if keys.items() <= each.items()]
    return found
