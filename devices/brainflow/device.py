"""brainflow:BOARD[:WHERE]: an amplifier that BrainFlow drives, as a device."""

import os
import time
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from hybridctl.devices.base.device import Clock, DeviceError
from hybridctl.devices.base.options import SpecOptions
from hybridctl.devices.base.packets import Description
from hybridctl.devices.base.sample_packets import CODEC
from hybridctl.devices.base.streams import Block
from hybridctl.devices.base.threaded import START_TIMEOUT_S, ThreadedDevice, read_together
from hybridctl.devices.brainflow.catalogue import connection, find_board, load_brainflow
from hybridctl.devices.brainflow.counting import Unwrapper
from hybridctl.devices.brainflow.layout import StreamRows, table_streams
from hybridctl.devices.links.port_guard import PortGuard
from hybridctl.devices.links.serial_link import open_port
from hybridctl.devices.timing.dejitter import Dejitter, EvenedSamples

_OPTIONS = ("channels", "address", "config", "offset_ms")
_BUFFER_S = 60
_OTHER_TABLES_WAIT_S = 1.5
_RECONNECT_AFTER_S = 5.0  # a radio that was out of range for less resumes by itself
_COMMAND_GAP_S = 0.06


@dataclass
class _Table:
    """One of BrainFlow's presets: rows that are sampled together."""

    preset: int
    stamp_row: int
    parts: list[StreamRows]
    counting: Unwrapper | Dejitter


class BoardDevice(ThreadedDevice):
    def __init__(self, spec: str, place: int, clock: Clock) -> None:
        super().__init__(spec, clock)
        self._options = SpecOptions(spec, _OPTIONS)
        name, _, where = self._options.name.partition(":")
        self._board, self._offset_s = find_board(name), self._options.offset_s()
        self._brainflow = load_brainflow()
        parameters = connection(self._board, where, self._options.text("address"))
        self._port: str = parameters.serial_port  # empty for a board that has none
        self._guard = PortGuard(self._port)
        self._shim = self._brainflow.BoardShim(self._board.number, parameters)
        self._tables = self._describe_tables(place)
        self._session = ExitStack()
        self._began = self._pulled = 0.0
        self._current_wanted = False
        self._current_on: set[int] = set()  # the inputs in which it may be flowing

    def set_test_current(self, on: bool) -> bool:
        self._current_wanted = on
        return self._board.test_current is not None

    def _connect(self) -> None:
        if self._port:
            self._guard.check()
        if self._port and os.name == "posix":
            # BrainFlow takes no lock, so a second run would reset the board under the first.
            self._session.enter_context(open_port(self._port))
        try:
            self._shim.prepare_session()
            self._session.callback(self._shim.release_session)
            if config := self._options.text("config"):
                self._shim.config_board(config)
            self._began = self._pulled = self._clock()
            fastest = max(table.parts[0][0].rate for table in self._tables)
            self._shim.start_stream(int(_BUFFER_S * fastest))
        except self._brainflow.BrainFlowError as error:
            reason = str(error).partition(":")[0].lower().replace("_", " ")
            raise DeviceError(
                f"BrainFlow cannot start {self.spec} ({reason}). Check that the board is on and "
                "in range, and that this is its port or address."
            ) from error
        if self._description is None:
            self._describe_what_arrives()

    def _pull(self) -> None:
        earliest, self._pulled = self._pulled, self._clock()
        for table in self._tables:
            data = self._shim.get_board_data(preset=table.preset).T
            if len(data):
                unix_now, now = read_together(time.time, self._clock)
                times = data[:, table.stamp_row] + (now - unix_now)
                if isinstance(table.counting, Unwrapper):  # whatever the wall clock did meanwhile
                    times = np.maximum.accumulate(np.clip(times, earliest, now))
                self._heard = now
                self._release(table, table.counting.feed(data, times))
        if self._clock() - max(self._heard or 0.0, self._began) > _RECONNECT_AFTER_S:
            raise DeviceError("it went silent")
        self._switch_current(self._current_wanted and not self._closing.is_set())

    def _disconnect(self) -> None:
        for table in self._tables:
            self._release(table, table.counting.flush())
            if isinstance(table.counting, Unwrapper):
                table.counting.restart()
        with suppress(self._brainflow.BrainFlowError), self._session:
            self._switch_current(False)
        self._current_on.clear()  # connecting resets the board

    def _switch_current(self, on: bool) -> None:
        if (current := self._board.test_current) is None:
            return
        wanted = set(range(len(current.inputs))) if on else set()
        for number in sorted(wanted ^ self._current_on):
            self._shim.config_board(command := current.command(number, on))
            self._current_on ^= {number}
            self._note("command", text=command)
            time.sleep(_COMMAND_GAP_S)
            if not self._closing.is_set() and self._connected:
                break  # one for each pull, so that samples keep flowing

    def _describe_tables(self, place: int) -> list[_Table]:
        shim, board, tables = self._brainflow.BoardShim, self._board, []
        # The synthetic board's second table only repeats its first.
        presets = [0] if board.name == "synthetic" else shim.get_board_presets(board.number)
        for preset in sorted(presets):
            table: dict[str, Any] = shim.get_board_descr(board.number, preset)
            names = [] if preset else self._options.channels()
            rate = float(table["sampling_rate"])
            counting = (
                Unwrapper(board.counter, rate, table["package_num_channel"])
                if board.counter
                else Dejitter(rate)
            )
            if parts := table_streams(board, table, place, names, f"-{preset}" if preset else ""):
                tables.append(_Table(preset, table["timestamp_channel"], parts, counting))
        return tables

    def _describe_what_arrives(self) -> None:
        """Whether a board sends its further tables depends on its configuration."""
        if not self._wait_for(self._tables[:1], START_TIMEOUT_S):
            raise DeviceError(f"{self.spec} sent no samples. Check that the board is on.")
        self._wait_for(self._tables, _OTHER_TABLES_WAIT_S)
        self._tables = [table for table in self._tables if self._wait_for([table], 0.0)]
        streams = tuple(stream for table in self._tables for stream, _ in table.parts)
        settings: dict[str, Any] = {"board": self._board.name}
        if current := self._board.test_current:
            settings |= {"series_ohm": current.series_ohm, "test_tone_gain": current.tone_gain}
        simulated = self._board.name == "synthetic"
        self._description = Description(
            self.spec, CODEC, streams, simulated, self._offset_s, settings
        )

    def _wait_for(self, tables: list[_Table], seconds: float) -> bool:
        deadline = time.monotonic() + seconds
        while not all(self._shim.get_board_data_count(table.preset) for table in tables):
            if time.monotonic() >= deadline:
                return False
            time.sleep(0.02)
        return True

    def _release(self, table: _Table, runs: list[EvenedSamples]) -> None:
        timed = isinstance(table.counting, Dejitter)
        for run in runs:
            for stream, rows in table.parts:
                block = Block(stream, run.data[:, rows], run.index, run.time, timed, run.estimated)
                self._hand_over(self.describe().streams.index(stream), block)
