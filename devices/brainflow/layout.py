"""Sorts the rows of BrainFlow's tables into our streams. No I/O."""

from dataclasses import replace
from typing import Any

from hybridctl.devices.base.options import UNUSED, tidy_name
from hybridctl.devices.base.streams import StreamInfo
from hybridctl.devices.brainflow.catalogue import Board
from hybridctl.processing.errors import InputError

_POTENTIALS = ("eeg", "ecg", "emg", "eog")  # a row that could be any of them is taken as EEG
_OTHERS = ("accel", "gyro", "magnetometer", "optical", "ppg", "eda", "temperature")
_VOLTS_PER_UNIT = 1e-6

StreamRows = tuple[StreamInfo, list[int]]  # a stream, and its rows in the table


def table_streams(
    board: Board, table: dict[str, Any], place: int, names: list[str], suffix: str = ""
) -> list[StreamRows]:
    """`table` is BrainFlow's description of one preset; `names` are the user's for its inputs."""
    kinds: dict[int, str] = {}
    for kind in _POTENTIALS:
        kinds |= {row: kind for row in table.get(f"{kind}_channels", ()) if row not in kinds}
    labels = _labels(board, table, kinds, names)
    rate = float(table["sampling_rate"])

    def part(kind: str, rows: dict[int, str], unit: str, scale: float = 1.0) -> StreamRows:
        channels, scales = tuple(rows.values()), (scale,) * len(rows)
        name = f"{kind}{place}{suffix if kind == 'aux' else ''}"
        return StreamInfo(name, kind, place, rate, channels, unit, scales, "float64"), list(rows)

    parts = []
    if labels:
        stream, rows = part("eeg", labels, "V", _VOLTS_PER_UNIT)
        limits = (board.full_scale_v,) * len(rows) if board.full_scale_v else ()
        row_kinds = tuple(kinds[row] for row in rows)
        parts.append((replace(stream, channel_kinds=row_kinds, full_scale=limits), rows))
    others = {row: f"input{n} µV" for n, row in enumerate(kinds, start=1) if row not in labels}
    for kind in _OTHERS:
        rows = table.get(f"{kind}_channels", [])
        if kind == "accel" and len(rows) == 3 and board.accel_in_g:
            parts.append(part("accel", dict(zip(rows, "xyz", strict=True)), "g"))
        else:
            others = {row: f"{kind}{n}" for n, row in enumerate(rows, start=1)} | others
    if others:
        parts.append(part("aux", dict(sorted(others.items())), ""))
    return parts


def _labels(
    board: Board, table: dict[str, Any], kinds: dict[int, str], names: list[str]
) -> dict[int, str]:
    if len(names) > len(kinds):
        raise InputError(f"The {board.name} board has {len(kinds)} inputs, not {len(names)}.")
    if names:
        return {row: name for row, name in zip(kinds, names, strict=False) if name != UNUSED}
    own = dict(
        zip(table.get("eeg_channels", ()), table.get("eeg_names", "").split(","), strict=False)
    )
    return {
        row: tidy_name(own.get(row) or f"{kind.upper()}{number}")
        for number, (row, kind) in enumerate(kinds.items(), start=1)
    }
