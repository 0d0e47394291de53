"""brainflow:BOARD[:WHERE]: an amplifier that BrainFlow drives, as a device."""

import os
import time
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace

import numpy as np

from hybridctl.devices.base.descriptions import Channel
from hybridctl.devices.base.device import Clock, DeviceError
from hybridctl.devices.base.device_layout import DeviceLayout
from hybridctl.devices.base.grouping import group_channels
from hybridctl.devices.base.options import SpecOptions
from hybridctl.devices.base.packets import Description
from hybridctl.devices.base.sample_packets import CODEC
from hybridctl.devices.base.streams import StreamInfo, distinct
from hybridctl.devices.base.threaded import START_TIMEOUT_S, ThreadedDevice, read_together
from hybridctl.devices.brainflow.catalogue import connection, find_board, load_brainflow
from hybridctl.devices.brainflow.layout import preset_channels
from hybridctl.devices.links.port_guard import PortGuard
from hybridctl.devices.links.serial_link import open_port
from hybridctl.devices.timing.counters import CounterReader
from hybridctl.devices.timing.dejitter import Run
from hybridctl.devices.timing.stamps import StampReader
from hybridctl.devices.timing.table import SampleTable
from hybridctl.processing.arrays import Floats
from hybridctl.processing.clock import monotonic, unix_time

_OPTIONS = ("channels", "unit", "address", "config", "offset_ms")
_BUFFER_S = 60
_OTHER_PRESETS_WAIT_S = 1.5
_RECONNECT_AFTER_S = 5.0  # a radio that was out of range for less resumes by itself
_COMMAND_GAP_S = 0.06
_FIRST_SAMPLES = 64
_TRUSTED_S = 1.0  # most stamps are those of arrival, so older ones are on the board's own clock


@dataclass
class _Preset:
    number: int
    stamp_row: int
    table: SampleTable


class BoardDevice(ThreadedDevice):
    def __init__(
        self, spec: str, place: int, clock: Clock, layout: DeviceLayout | None = None
    ) -> None:
        super().__init__(spec, clock)
        self._place, self._options = place, SpecOptions(spec, _OPTIONS)
        self._layout = (layout or DeviceLayout()).with_options(self._options)
        name, _, where = self._options.name.partition(":")
        self._board, self._config = find_board(name), self._options.text("config")
        self._brainflow = load_brainflow()
        parameters = connection(self._board, where, self._options.text("address"))
        self._port: str = parameters.serial_port  # empty for a board that has none
        self._guard = PortGuard(self._port)
        self._shim = self._brainflow.BoardShim(self._board.number, parameters)
        # The synthetic board's second preset only repeats its first.
        is_synthetic = self._board.name == "synthetic"
        numbers = [0] if is_synthetic else self._shim.get_board_presets(self._board.number)
        self._rows = {n: self._shim.get_board_descr(self._board.number, n) for n in sorted(numbers)}
        preset_channels(self._board, self._rows[0], self._layout, self._config)  # refuse early
        self._presets: list[_Preset] = []
        self._session = ExitStack()
        self._began = self._pulled = 0.0
        self._clock_compared = False
        self._current_wanted = False
        self._current_on: set[int] = set()  # the inputs in which it may be flowing

    def set_test_current(self, on: bool) -> bool:
        self._current_wanted = on
        return self._board.facts.test_current is not None

    def _connect(self) -> None:
        if self._port:
            self._guard.check()
        if self._port and os.name == "posix":
            # BrainFlow takes no lock, so a second run would reset the board under the first.
            self._session.enter_context(open_port(self._port))
        try:
            self._shim.prepare_session()
            self._session.callback(self._shim.release_session)
            for command in filter(None, self._config.split(";")):
                self._shim.config_board(command)
            self._began = self._pulled = self._clock()
            fastest = max(map(self._rate, self._rows))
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
        for preset in self._presets:
            data = self._shim.get_board_data(preset=preset.number).T
            if len(data):
                unix_now, self._heard = read_together(unix_time, self._clock)
                stamps = data[:, preset.stamp_row] + (self._heard - unix_now)
                runs = self._count(preset.table.reader, data, stamps, earliest, self._heard)
                self._inbox.extend(preset.table.packets(runs, self._clock()))
        if self._clock() - max(self._heard or 0.0, self._began) > _RECONNECT_AFTER_S:
            raise DeviceError("it went silent")
        self._switch_current(self._current_wanted and not self._closing.is_set())

    def _disconnect(self) -> None:
        for preset in self._presets:
            self._inbox.extend(preset.table.flush(self._clock()))
        for reader in self._counters():
            reader.restart()
        with suppress(self._brainflow.BrainFlowError), self._session:
            self._switch_current(False)
        self._current_on.clear()  # connecting resets the board

    def _switch_current(self, on: bool) -> None:
        if (current := self._board.facts.test_current) is None:
            return
        wanted = set(range(len(current.inputs))) if on else set()
        for number in sorted(wanted ^ self._current_on):
            for reader in self._counters():
                reader.note_command(self._clock())
            self._shim.config_board(command := current.command(number, on))
            self._current_on ^= {number}
            self._note("command", text=command)
            time.sleep(_COMMAND_GAP_S)
            if not self._closing.is_set() and self._connected:
                break  # one for each pull, so that samples keep flowing

    def _count(
        self,
        reader: StampReader | CounterReader,
        data: Floats,
        stamps: Floats,
        earliest: float,
        now: float,
    ) -> list[Run]:
        """The samples came between `earliest` and `now`, whatever any other clock says."""
        if isinstance(reader, StampReader):
            counted, runs = reader.has_counter, reader.feed(data, stamps, now)
            if reader.has_counter != counted:
                self._redescribe(self._streams())
            return runs
        if self._board.facts.own_clock:
            if not self._clock_compared and abs(ahead_s := stamps[-1] - now) > _TRUSTED_S / 2:
                self.warn(
                    f"{self.spec} stamps on its own clock, which is {ahead_s:+.3g} s from this "
                    "computer's. Its times are tied to their arrival."
                )
            self._clock_compared, stamps = True, np.full(len(data), now)
        arrivals = np.clip(np.nan_to_num(stamps, nan=now), earliest, now)
        return reader.feed(data, np.maximum.accumulate(arrivals))

    def _counters(self) -> list[CounterReader]:
        readers = (preset.table.reader for preset in self._presets)
        return [reader for reader in readers if isinstance(reader, CounterReader)]

    def _streams(self) -> list[StreamInfo]:
        return [stream for preset in self._presets for stream in preset.table.streams]

    def _rate(self, preset: int) -> float:
        """As the board's commands have left it."""
        return float(self._shim.get_board_sampling_rate(preset))

    def _describe_what_arrives(self) -> None:
        """Whether a board sends its further presets depends on its configuration."""
        if not self._wait_for([0], START_TIMEOUT_S):
            raise DeviceError(f"{self.spec} sent no samples. Check that the board is on.")
        self._wait_for(list(self._rows), _OTHER_PRESETS_WAIT_S)
        for number in self._rows:
            if self._wait_for([number], 0.0):
                self._add_preset(number)
        settings: dict[str, object] = {"board": self._board.name}
        if current := self._board.facts.test_current:
            settings |= {"series_ohm": current.series_ohm, "test_tone_gain": current.tone_gain}
        simulated, offset_s = self._board.name == "synthetic", self._layout.offset_ms / 1000
        self._description = Description(
            self.spec, CODEC, tuple(self._streams()), simulated, offset_s, settings
        )

    def _add_preset(self, number: int) -> None:
        rows, rate, layout = self._rows[number], self._rate(number), self._layout
        first = self._shim.get_current_board_data(_FIRST_SAMPLES, number).T
        channels = preset_channels(
            self._board, rows, DeviceLayout() if number else layout, self._config, first
        )
        if not (parts := group_channels(list(channels.values()), rate, self._place, "float64")):
            return
        taken = [stream.name for stream in self._streams()]
        own = [s.name + (f"-{number}" if number and s.kind == "aux" else "") for s, _ in parts]
        parts = [
            (replace(stream, name=name), [list(channels)[column] for column in columns])
            for name, (stream, columns) in zip(
                distinct(taken + own)[len(taken) :], parts, strict=True
            )
        ]
        triggers = {row: channel for row, channel in channels.items() if channel.kind == "trigger"}
        triggers[rows["marker_channel"]] = Channel("marker", "trigger")
        counter, column = self._board.facts.counters.get(number), rows.get("package_num_channel")
        reader = (
            CounterReader(counter, rate, column)
            if counter
            else StampReader(rate, column, _TRUSTED_S)
        )
        table = SampleTable(self.spec, parts, triggers, reader, len(taken))
        self._presets.append(_Preset(number, rows["timestamp_channel"], table))

    def _wait_for(self, presets: list[int], seconds: float) -> bool:
        deadline = monotonic() + seconds
        while not all(self._shim.get_board_data_count(preset) for preset in presets):
            if monotonic() >= deadline:
                return False
            time.sleep(0.02)
        return True
