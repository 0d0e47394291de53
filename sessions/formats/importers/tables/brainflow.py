"""What the columns of BrainFlow's files are. They have no header, and do not name their board."""

from dataclasses import replace

import numpy as np

from hybridctl.devices.base.descriptions import POTENTIALS, Channel
from hybridctl.devices.brainflow.catalogue import Board, board_numbers, find_board, load_brainflow
from hybridctl.devices.brainflow.layout import Preset, preset_channels
from hybridctl.processing.errors import InputError
from hybridctl.sessions.formats.importers.channels import rename
from hybridctl.sessions.formats.importers.tables.columns import Plan
from hybridctl.sessions.formats.importers.tables.stamps import unix_unit
from hybridctl.sessions.formats.importers.tables.table import Table

_SAME_RATE = 0.4  # as a logarithm: the opening rows come in bursts, and show the rate only roughly


def stamp_column(table: Table) -> int | None:
    """A BrainFlow table has a package number first, and Unix time among its later columns."""
    if any(table.names) or len(table.numeric) < len(table.names):
        return None
    first = table.numbers(table.opening[:1], table.numeric)[0]
    stamps = [n for n, value in enumerate(first.tolist()) if unix_unit(value) == 1]
    return stamps[0] if stamps and stamps[0] > 1 and first[0] % 1 == 0 else None


def plan_board(table: Table, stamp: int) -> Plan:
    """The board is the one that --board names, or any whose layout and rate the table has."""
    source, values = table.source, table.numbers(table.opening, table.numeric)
    fitting = _fitting(table, stamp)
    if not fitting:
        raise InputError(
            f"{source.path} has {len(table.names)} columns and no header, which does not fit "
            f"{source.choices.board or 'any board of BrainFlow'}. Check --board, or add a header."
        )
    rate = (len(values) - 1) / max(float(np.ptp(values[:, stamp])), 1e-9)
    misfit = [abs(np.log(rate / preset["sampling_rate"])) for _, preset in fitting]
    boards = [found for found, off in zip(fitting, misfit, strict=True) if off < min(misfit) + 0.01]
    layout = source.layout([boards[0][0].name])[0]
    options = [preset_channels(board, preset, layout, "", values) for board, preset in boards]
    inputs = [{n: (c.kind, c.scale) for n, c in o.items() if c.kind in POTENTIALS} for o in options]
    names = ", ".join(dict.fromkeys(board.name for board, _ in boards))
    if any(own != inputs[0] for own in inputs):
        raise InputError(
            f"{source.path} is laid out as several of BrainFlow's boards are, which differ in "
            f"their channels: {names}. Say which it is, as --board {boards[0][0].name}."
        )
    (board, preset), channels = boards[0], options[0]
    if len(boards) > 1:
        source.note(f"It was read as from a {board.name} board. It also fits --board {names}.")
    if not layout.channels:  # only a headset has its electrodes where BrainFlow's list says
        is_free = board.facts.is_cyton or board.name.startswith("ganglion")
        rows = list(inputs[0])
        own = [f"EXG{n}" if is_free else channels[row].name for n, row in enumerate(rows)]
        for row, name in zip(rows, rename(source, own), strict=True):
            channels[row] = replace(channels[row], name=name)
    source.simulated = board.name == "synthetic"
    markers = {row: channel for row, channel in channels.items() if channel.kind == "trigger"}
    if "marker_channel" in preset:
        markers[preset["marker_channel"]] = Channel("Marker", "trigger")
    signals = {row: channel for row, channel in channels.items() if row not in markers}
    counter = board.facts.counters.get(preset["number"])
    repeats = np.mean(np.diff(values[:, 0]) == 0)  # the samples of one packet share its number
    if counter is None or min(misfit) > _SAME_RATE or abs(repeats - 1 + 1 / counter.samples) > 0.1:
        return Plan(signals, markers, stamp, 1.0)
    return Plan(signals, markers, stamp, 1.0, rate=float(preset["sampling_rate"]), counter=counter)


def _fitting(table: Table, stamp: int) -> list[tuple[Board, Preset]]:
    library, named = load_brainflow(), table.source.choices.board
    found = []
    for board in map(find_board, [named] if named else board_numbers()):
        # Once asked for a preset that a board lacks, BrainFlow lists it, and cannot give it.
        for number in sorted(library.BoardShim.get_board_presets(board.number)):
            preset = library.BoardShim.get_board_descr(board.number, number)
            shape = preset.get("num_rows"), preset.get("timestamp_channel")
            if shape == (len(table.names), stamp):
                found.append((board, preset | {"number": number}))
    return sorted(found, key=lambda each: (len(each[0].name), each[0].name))
