"""Completes a session once its journal has been read, with every time known in hindsight."""

import json
from collections import defaultdict
from datetime import datetime, timedelta

from hybridctl.sessions.storage.hindsight import events_in_hindsight
from hybridctl.sessions.storage.journal_index import JournalIndex
from hybridctl.sessions.storage.layout import Header
from hybridctl.sessions.storage.marks import LOG, EditLog
from hybridctl.sessions.storage.writer import SessionWriter


def build_session(index: JournalIndex) -> SessionWriter:
    """All that is left is to save it."""
    zero = index.zero()
    writer = SessionWriter(index.spool, _header(index, zero))
    for stream in sorted(index.streams.values(), key=lambda stream: stream.device):
        stream.finish(index.timelines[stream.device], zero, index.span["end"])
        writer.streams.append(stream.writer)
    edits: list[dict[str, object]] = []
    for rows in index.logs.batches():
        lines = defaultdict(list)
        for table, when, row in rows:
            rest = "}" if row == "{}" else "," + row[1:]
            lines[table].append(f'{{"time":{round(when - zero, 6)}{rest}\n')
        for table, of_table in lines.items():
            writer.add_log_lines(table, "".join(of_table))
        edits += map(json.loads, lines.get(LOG, ()))
    for pieces in index.unreadable.batches():
        writer.add_unreadable([(device, when - zero, data) for device, when, data in pieces])

    recorded = events_in_hindsight(index, index.streams, zero)
    writer.events += EditLog.from_rows(edits).applied_to(recorded)
    clocks = [timeline.summary() for timeline in index.timelines.values()]
    writer.metadata |= index.metadata | {
        "devices": [device.to_json() for _, device in sorted(index.devices.items())],
        "clocks": {name: clock for of_device in clocks for name, clock in of_device.items()},
    }
    return writer


def _header(index: JournalIndex, zero: float) -> Header:
    """What a damaged journal has lost stays empty."""
    start_utc = ""
    if "utc" in index.header:
        start = datetime.fromisoformat(index.header["utc"]) + timedelta(seconds=zero - index.opened)
        start_utc = start.isoformat(timespec="milliseconds").replace("+00:00", "Z")
    simulated = any(device.simulated for device in index.devices.values())
    return Header(index.header.get("subject", ""), start_utc, simulated, index.header.get("id", ""))
