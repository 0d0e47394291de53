"""Reads a table of any kind, with what our own export has written beside it."""

from contextlib import suppress
from datetime import datetime
from pathlib import Path

from hybridctl.devices.base.optodes import Fields
from hybridctl.sessions.formats.importers.source import SourceFile
from hybridctl.sessions.formats.importers.tables.brainflow import plan_board, stamp_column
from hybridctl.sessions.formats.importers.tables.columns import plan_columns
from hybridctl.sessions.formats.importers.tables.markers import holds_only_markers, read_markers
from hybridctl.sessions.formats.importers.tables.signals import read_signals
from hybridctl.sessions.formats.importers.tables.table import open_table
from hybridctl.sessions.formats.importers.tables.text import read_records
from hybridctl.sessions.storage.layout import Contents


def read_table(source: SourceFile) -> Contents:
    if (table := open_table(source)) is None:
        raise source.unknown_format()
    if holds_only_markers(table):
        return Contents(source.header("", None), [], read_markers(table))
    is_prose = table.separator == " " and 2 * len(table.numeric) < len(table.names)
    if is_prose or (len(table.opening) < 2 and not any(table.names)):
        raise source.unknown_format()
    if (stamp := stamp_column(table)) is not None:
        return read_signals(table, plan_board(table, stamp))
    prefix, listed = _export_of(source.path)
    known: dict[str, Fields] = {
        row["name"].lower(): {
            "type": row.get("kind", ""),
            "unit": row.get("unit", ""),
            "distance_mm": row.get("distance_mm", "").replace(",", "."),
        }
        for row in listed
    }
    contents = read_signals(table, plan_columns(table, known))
    if listed:
        _add_export(source, contents, prefix)
    return contents


def exported_tables(folder: Path) -> list[Path]:
    """The tables of samples in a folder that `export --to csv` made."""
    names = (row.get("file", "") for row in read_records(folder / "channels.csv"))
    return [folder / name for name in dict.fromkeys(names) if name and Path(name).name == name]


def _export_of(path: Path) -> tuple[str, list[dict[str, str]]]:
    """How the names of the export's other tables start, and its rows about this one's channels."""
    for prefix in (f"{path.stem}_", f"{path.stem.rpartition('_')[0]}_", ""):
        rows = read_records(path.with_name(f"{prefix}channels.csv"))
        if own := [row for row in rows if row.get("file") == path.name and "name" in row]:
            return prefix, own
    return "", []


def _add_export(source: SourceFile, contents: Contents, prefix: str) -> None:
    source.exported = True
    events = SourceFile(source.path.with_name(f"{prefix}events.csv"), source.choices)
    if events.path.is_file() and (table := open_table(events)):
        contents.events += read_markers(table)
    for facts in read_records(source.path.with_name(f"{prefix}session.csv"))[:1]:
        start = None
        with suppress(ValueError):
            start = datetime.fromisoformat(facts.get("start", ""))
        source.simulated = facts.get("simulated", "").lower() == "true"
        contents.header = source.header(facts.get("subject", ""), start)
