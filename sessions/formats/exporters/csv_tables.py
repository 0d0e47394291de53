"""Writes a session as CSV tables."""

from pathlib import Path

import numpy as np

from hybridctl.processing.haemoglobin import OPTICAL_KINDS
from hybridctl.processing.version import __version__
from hybridctl.sessions.formats.conventions import SIDE_KINDS, SOFTWARE
from hybridctl.sessions.formats.exporters.files import new_files, write_table
from hybridctl.sessions.formats.exporters.impedances import impedances
from hybridctl.sessions.formats.exporters.job import Job, need_space
from hybridctl.sessions.formats.exporters.table import SignalTable
from hybridctl.sessions.storage.grid import streams_of
from hybridctl.sessions.storage.session import stream_info

_LEAST_CELL_BYTES = 8


def write_csv(job: Job, path: Path) -> list[Path]:
    """`path` is a folder, or a .csv file that takes the first table and names the others."""
    kinds = [k for k in ("eeg", *OPTICAL_KINDS, *SIDE_KINDS) if streams_of(job.session, k)]
    readings = impedances(job.session)
    names = [*kinds, "events", "channels", "session", *(["impedances"] if readings else [])]
    is_file = path.suffix.lower() == ".csv"
    paths = {
        name: path.with_stem(f"{path.stem}_{name}") if is_file else path / _file_name(name)
        for name in names
    }
    if is_file:
        paths[names[0]] = path

    with new_files(path.parent if is_file else path) as claim:
        targets = {name: claim(final, job.overwrite) for name, final in paths.items()}
        channels = []
        for kind in kinds:
            table = SignalTable(job, kind, streams := streams_of(job.session, kind))
            _write_signals(targets[kind], table)
            details = [
                (info.device, info.distances_mm[place] if info.distances_mm else None, arbitrary)
                for info in map(stream_info, streams)
                for arbitrary in [kind == "nirs" and not info.full_scale]
                for place in range(len(info.channels))
            ]
            channels += [
                (paths[kind].name, c.name, c.kind, "" if arbitrary else c.unit, table.rate, *rest)
                for c, (*rest, arbitrary) in zip(table.channels, details, strict=True)
            ]
        header = ("file", "name", "kind", "unit", "rate_hz", "device", "distance_mm")
        write_table(targets["channels"], header, channels)
        events = [(e.onset, e.duration, e.label, e.kind, ",".join(e.flags)) for e in job.events]
        write_table(targets["events"], ("onset", "duration", "label", "kind", "flags"), events)
        facts = (
            job.subject_name,
            job.start and job.start.isoformat().replace("+00:00", "Z"),
            str(job.session.simulated).lower(),
            f"{SOFTWARE} {__version__}",
        )
        write_table(targets["session"], ("subject", "start", "simulated", "software"), [facts])
        if readings:
            rows = [(reading.time, reading.electrode, reading.kohm) for reading in readings]
            write_table(targets["impedances"], ("time", "electrode", "impedance_kohm"), rows)
    return list(paths.values())


def _file_name(table: str) -> str:
    """Windows keeps aux.csv for a device, so a folder that had one could not be copied there."""
    return "auxiliary.csv" if table == "aux" else f"{table}.csv"


def _write_signals(path: Path, table: SignalTable) -> None:
    """The last column is 1 where any of the row's values was filled in."""
    need_space(path, table.rows * len(table.channels) * _LEAST_CELL_BYTES)
    write_table(path, ["time", *(channel.name for channel in table.channels), "bad"], [])
    line = "%.6f," + "%.10g," * len(table.channels) + "%d\n"
    with path.open("a", encoding="utf-8", newline="") as file:
        for start, values, valid in table.blocks():
            time = np.arange(start, start + len(values)) / table.rate
            bad = (~valid[:, ~table.survey.dead]).any(axis=1)
            file.write(
                line * len(time) % tuple(np.column_stack([time, values, bad]).ravel().tolist())
            )
