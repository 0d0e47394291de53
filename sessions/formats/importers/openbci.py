"""Reads the text files that the OpenBCI GUI records: versions 4, 5 and 6."""

import re
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from hybridctl.devices.base.descriptions import read_channels
from hybridctl.processing.arrays import Floats, Ints
from hybridctl.sessions.formats.importers.channels import (
    Column,
    gather,
    read_column,
    rename,
    trigger_events,
)
from hybridctl.sessions.formats.importers.source import SourceFile
from hybridctl.sessions.storage.layout import Contents

_COUNTER_LAP = 256
_SETTLING_S = 2.0  # arrivals catch up with a stalled link within this time
_YEAR_2000_S = 946_684_800


def read_openbci(source: SourceFile) -> Contents:
    """Times come from the sample counter, because the timestamps are those of arrival."""
    comments, columns, rows = _split(source.path)
    rate = _setting(source, comments, "Sample Rate")
    count = int(_setting(source, comments, "Number of channels"))
    if len(rows) < 2 or rows[0].count(",") < count:
        raise source.damaged(f"it has no samples of its {count} channels")
    if rows[-1].count(",") < rows[0].count(","):
        source.cut_short("its last line is incomplete")
        rows.pop()

    def read(*places: int) -> Floats:
        return np.loadtxt(rows, delimiter=",", usecols=places, ndmin=2, comments=None)

    stamps = None
    if "Timestamp" in columns:
        stamps = read(columns.index("Timestamp"))[:, 0]
        stamps = stamps / 1000 if stamps[-1] > 100 * _YEAR_2000_S else stamps  # ms before GUI 5
    is_ganglion = count == 4  # its counter numbers packets of one or two samples
    index = np.arange(len(rows)) if is_ganglion else _index(read(0)[:, 0], stamps, rate)
    time = index / rate

    labels = rename(source, [f"EXG{number}" for number in range(count)])
    described = [{"label": label, "unit": "uV"} for label in labels]
    inputs = source.layout(["openbci"])[0].read(source.path.name, described)
    channels = list(map(Column, inputs, read(*range(1, count + 1)).T))
    has_accel = "Accel Channel 0" in columns if columns else rows[0].count(",") > count + 3
    if has_accel and (accel := read(*range(count + 1, count + 4))).any():
        axes = zip("xyz", _hold_readings(accel).T, strict=True)
        channels += [read_column(values, label=f"accel_{axis}", unit="g") for axis, values in axes]

    events = [
        event
        for n, channel in enumerate(read_channels([{"label": name} for name in columns]))
        if channel.kind == "trigger"
        for event in trigger_events(channel, read(n)[:, 0], time) or ()
    ]
    start = None
    if stamps is not None and stamps[0] > _YEAR_2000_S:
        start = datetime.fromtimestamp(stamps[0], UTC)
    streams = gather(source, channels, time, rate, has_counter=not is_ganglion)
    return Contents(source.header("", start), streams, events)


def _split(path: Path) -> tuple[str, list[str], list[str]]:
    """Return the comments, the column names (none in version 4) and the lines of samples."""
    lines = path.read_text("utf-8-sig", errors="replace").splitlines()
    comments = "\n".join(line for line in lines if line.startswith("%"))
    rows = [line for line in lines if line.strip() and not line.startswith("%")]
    if rows and rows[0].startswith("Sample Index"):
        return comments, [name.strip() for name in rows[0].split(",")], rows[1:]
    return comments, [], rows


def _setting(source: SourceFile, comments: str, name: str) -> float:
    found = re.search(rf"{name} = (\d{{1,6}}(\.\d+)?)", comments)
    if not found or float(found[1]) < 1:
        raise source.damaged(f"it lacks its '%{name} = …' line")
    return float(found[1])


def _index(counter: Floats, stamps: Floats | None, rate: float) -> Ints:
    """Count samples, lost ones included. The counter steps by 2 with a Daisy board."""
    steps = np.diff(counter).astype(np.int64) % _COUNTER_LAP
    usual = int(np.bincount(steps, minlength=1).argmax())
    if not usual:
        return np.arange(len(counter))
    steps = np.maximum(steps // usual, 1)
    if stamps is not None and stamps[0] > 0:
        # Whole laps are invisible to the counter, but leave arrivals late for good.
        lap, window = _COUNTER_LAP // usual, round(_SETTLING_S * rate)
        late = (stamps - stamps[0]) * rate - np.append(0, np.cumsum(steps))
        for row in np.flatnonzero(np.diff(late) > lap / 2) + 1:
            jump = late[row : row + window].min() - late[max(0, row - window) : row].min()
            laps = max(0, round(jump / lap))
            steps[row - 1] += laps * lap
            late[row:] -= laps * lap
    return np.append(0, np.cumsum(steps))


def _hold_readings(accel: Floats) -> Floats:
    """The board reads its accelerometer on some samples only, and sends zeros between."""
    read = accel.any(axis=1)
    return accel[np.maximum.accumulate(np.where(read, np.arange(len(accel)), read.argmax()))]
