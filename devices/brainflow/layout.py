"""Describes the rows of BrainFlow's tables as channels. No I/O."""

from dataclasses import replace
from typing import Any

from hybridctl.devices.base.descriptions import POTENTIALS, Channel, read_channels
from hybridctl.devices.base.device_layout import DeviceLayout
from hybridctl.devices.base.optodes import Fields
from hybridctl.devices.brainflow import cyton
from hybridctl.devices.brainflow.catalogue import Board
from hybridctl.processing.arrays import Floats

Preset = dict[str, Any]  # BrainFlow's description of rows that are sampled together

_SENSORS = ("analog", "gyro", "magnetometer", "rotation", "optical", "ppg", "eda", "temperature")


def preset_channels(
    board: Board, preset: Preset, layout: DeviceLayout, config: str, first: Floats | None = None
) -> dict[int, Channel]:
    """The rows to record, by number. `first` holds the first samples (samples, rows), if any."""
    inputs = _potentials(board, preset, config)
    source = f"The {board.name} board"
    channels = dict(zip(inputs, layout.read(source, list(inputs.values())), strict=True))
    others = {row: fields for row, fields in _others(board, preset).items() if row not in inputs}
    channels |= zip(others, read_channels(list(others.values())), strict=True)
    if board.facts.is_cyton and first is not None:
        channels = _with_cyton_aux(channels, preset, config, first)
    return channels


def _potentials(board: Board, preset: Preset, config: str) -> dict[int, Fields]:
    kinds: dict[int, str] = {}
    for kind in POTENTIALS:  # a row that could be any of them is taken as EEG
        kinds |= {row: kind for row in preset.get(f"{kind}_channels", ()) if row not in kinds}
    names = preset.get("eeg_names", "").split(",")
    own = dict(zip(preset.get("eeg_channels", ()), names, strict=False))
    inputs = {
        row: {"label": own.get(row) or f"{kind.upper()}{n}", "type": kind, "unit": board.facts.unit}
        for n, (row, kind) in enumerate(kinds.items(), start=1)
    }
    if board.facts.is_cyton:
        for fields, limit in zip(inputs.values(), cyton.full_scales_uv(config), strict=False):
            fields["full_scale"] = str(limit)
    return inputs


def _others(board: Board, preset: Preset) -> dict[int, Fields]:
    rows: dict[int, Fields] = {}
    for n, row in enumerate(preset.get("accel_channels", ()), start=1):
        rows[row] = {"label": f"accel{n}", "type": "accel", "unit": board.facts.accel_unit}
    for sensor in _SENSORS:
        for n, row in enumerate(preset.get(f"{sensor}_channels", ()), start=1):
            rows.setdefault(row, {"label": f"{sensor}{n}", "type": "aux"})
    if "battery_channel" in preset:
        rows[preset["battery_channel"]] = {"label": "battery", "type": "aux"}
    # A Cyton's other rows are its raw auxiliary bytes, which are read by its mode.
    for n, row in enumerate(() if board.facts.is_cyton else preset.get("other_channels", ())):
        known = board.facts.others[n:]
        label, kind = known[0] if known else (f"other{n + 1}", "aux")
        rows.setdefault(row, {"label": label, "type": kind})
    return dict(sorted(rows.items()))


def _with_cyton_aux(
    channels: dict[int, Channel], preset: Preset, config: str, first: Floats
) -> dict[int, Channel]:
    accel, analog, raw = (preset[f"{rows}_channels"] for rows in ("accel", "analog", "other"))
    by_mode: dict[cyton.AuxMode, dict[int, Channel]] = {
        "accel": {row: channels[row] for row in accel},
        "analog": {
            row: replace(channels[row], name=name)
            for row, name in zip(analog, cyton.ANALOG_INPUTS, strict=True)
        },
        "digital": {raw[n]: Channel(pin, "trigger", style="pin") for pin, n in cyton.PINS.items()},
        "marker": {analog[0]: Channel("Marker", "trigger")},
    }
    kept = {row: channel for row, channel in channels.items() if row not in accel + analog}
    return kept | by_mode[cyton.aux_mode(config, first[:, raw[0]], first[:, analog])]
