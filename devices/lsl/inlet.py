"""lsl:NAME: a stream from another program, as a device."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from hybridctl.devices.base.device import SILENCE_S, Clock, DeviceError
from hybridctl.devices.base.events import Event
from hybridctl.devices.base.options import UNUSED, SpecOptions
from hybridctl.devices.base.packets import Description, event_packet
from hybridctl.devices.base.sample_packets import CODEC
from hybridctl.devices.base.streams import Block
from hybridctl.devices.base.threaded import ThreadedDevice, read_together
from hybridctl.devices.lsl.channels import Split, split_streams
from hybridctl.devices.lsl.directory import Directory
from hybridctl.devices.lsl.header import LslHeader, read_header
from hybridctl.devices.lsl.library import load_pylsl
from hybridctl.devices.lsl.markers import is_marker_stream, marker_events, trigger_events
from hybridctl.devices.timing.dejitter import Dejitter, EvenedSamples
from hybridctl.processing.arrays import Floats, Samples
from hybridctl.processing.errors import InputError

_OPTIONS = ("type", "host", "id", "channels", "unit", "rate", "distance_mm", "offset_ms")
_TIMEOUT_S = 8.0
_MAX_PULL = 1024
_FOREIGN_S = 60.0  # stamps this far from now are on some other clock, such as Unix time


class LslDevice(ThreadedDevice):
    def __init__(self, spec: str, place: int, clock: Clock) -> None:
        super().__init__(spec, clock)
        self._place, self._options = place, SpecOptions(spec, _OPTIONS)
        if not self._options.name:
            raise InputError("lsl: needs a stream's name. `hybridctl scan --lsl` lists them.")
        self._names = self._options.channels()
        self._rate = self._options.number("rate", 0.01, 1e6)
        self._distance_mm = self._options.number("distance_mm", 1, 100)
        self._offset_s = self._options.offset_s()
        self._pylsl = load_pylsl()
        self._directory: Directory | None = None
        self._inlet: Any = None
        self._source_id = ""
        self._header: LslHeader | None = None
        self._split = Split()
        self._dejitter: Dejitter | None = None  # None for a marker stream
        self._codes: Samples | None = None  # what the trigger channels last held
        self._correction = 0.0  # from the sender's LSL clock to ours
        self._foreign_shift = 0.0
        self._last_stamp = -np.inf

    def _connect(self) -> None:
        self._directory = self._directory or Directory(self._options)
        stream = self._directory.find_one(self._closing)
        # With `recover`, liblsl keeps what it has received when the sender goes.
        inlet = self._pylsl.StreamInlet(stream, recover=True, as_numpy=True)
        try:
            header = self._amended(read_header(inlet.info(_TIMEOUT_S).as_xml()))
            self._correction = inlet.time_correction(_TIMEOUT_S)
            inlet.open_stream(_TIMEOUT_S)
        except RuntimeError as error:  # pylsl's own errors
            raise DeviceError(
                f"{self.spec} is listed but does not answer. Check that the firewall on "
                f"{stream.hostname()} lets LSL through (TCP and UDP ports 16571 to 16604)."
            ) from error
        if self._header is None:
            self._adopt(header, stream)
        elif header != self._header:
            self.warn(f"{self.spec} is back with other channels. Restore them to go on recording.")
            raise DeviceError("it has changed")
        self._inlet, self._source_id = inlet, stream.source_id()

    def _pull(self) -> None:
        assert self._header is not None
        while True:
            data, stamps = self._inlet.pull_chunk(0.0, _MAX_PULL)
            if len(stamps):
                self._heard = self._clock()
                self._receive(self._header, data, self._on_our_clock(stamps))
            if len(stamps) < _MAX_PULL:
                break
        if self._heard is None or self._clock() - self._heard > self._silence_s / 2:
            self._check_presence()

    def _disconnect(self) -> None:
        self._inlet = None
        self._flush()

    def _amended(self, header: LslHeader) -> LslHeader:
        """The header with what the user knows better."""
        if len(self._names) > len(header.channels):
            raise InputError(f"{self.spec}: the stream has only {len(header.channels)} channels.")
        channels = list(header.channels)
        for column in range(len(channels) if self._names else 0):
            name = self._names[column] if column < len(self._names) else UNUSED
            kept = {key: text for key, text in channels[column].items() if key in ("unit", "type")}
            channels[column] = {"type": "aux"} if name == UNUSED else kept | {"label": name}
        if self._distance_mm:
            channels = [fields | {"distance_mm": str(self._distance_mm)} for fields in channels]
        return replace(header, rate=self._rate or header.rate, channels=tuple(channels))

    def _adopt(self, header: LslHeader, stream: Any) -> None:
        if not is_marker_stream(header):
            if not header.rate:
                raise InputError(f"{self.spec} states no rate. Add it, as {self.spec},rate=250.")
            self._split = split_streams(header, self._place, self._options.text("unit"))
            self._dejitter = Dejitter(header.rate)
            self._silence_s = max(SILENCE_S, 3 / header.rate)
        for warning in self._split.warnings:
            self.warn(warning)
        self._header = header
        streams = tuple(info for info, _ in self._split.parts)
        source = {"type": header.type, "host": stream.hostname(), "id": stream.source_id()}
        self._description = Description(
            self.spec, CODEC, streams, header.simulated, self._offset_s, {"lsl": source}
        )

    def _on_our_clock(self, stamps: Floats) -> Floats:
        with suppress(RuntimeError):  # measured anew after a recovery; the old value serves
            self._correction = self._inlet.time_correction(_TIMEOUT_S / 4)
        lsl_now, now = read_together(self._pylsl.local_clock, self._clock)
        stamps = np.where(np.isfinite(stamps), stamps + self._correction, lsl_now)
        age = lsl_now - float(stamps[-1])
        if not -1 < stamps[0] - self._last_stamp < _FOREIGN_S:  # not a continuation
            if abs(age) > _FOREIGN_S:
                self.warn(f"{self.spec} does not stamp on LSL's clock, so arrival times are used.")
            self._foreign_shift = age if abs(age) > _FOREIGN_S else 0.0
        elif self._foreign_shift:
            self._foreign_shift = min(self._foreign_shift, age)
        self._last_stamp = float(stamps[-1])
        return stamps + (self._foreign_shift + now - lsl_now)

    def _receive(self, header: LslHeader, data: Samples, times: Floats) -> None:
        if self._dejitter is None:
            self._announce(marker_events(header, data, times))
        else:
            self._release(self._dejitter.feed(data, times))

    def _check_presence(self) -> None:
        """liblsl finds a sender again by its source id. One with a new id is found from here."""
        assert self._directory is not None
        present = {stream.source_id() for stream in self._directory.matches()}
        if present and self._source_id not in present:
            raise DeviceError("its sender was restarted")
        if self._dejitter is None and present:  # markers may pause for as long as they like
            self._heard = self._clock()
        elif self._heard is not None and self._clock() - self._heard > self._silence_s:
            self._flush()

    def _flush(self) -> None:
        if self._dejitter is not None:
            self._release(self._dejitter.flush())

    def _release(self, runs: list[EvenedSamples]) -> None:
        for run in runs:
            for place, (info, columns) in enumerate(self._split.parts):
                data = run.data[:, columns]
                self._hand_over(place, Block(info, data, run.index, run.time, True, run.estimated))
            if self._split.triggers:
                codes = run.data[:, self._split.triggers]
                before = codes[:1] if self._codes is None else self._codes
                self._announce(trigger_events(codes, run.time, before))
                self._codes = codes[-1:]

    def _announce(self, events: list[Event]) -> None:
        for event in events:
            moved = replace(event, onset=event.onset - self._offset_s)
            self._inbox.append(event_packet(self._clock(), moved))
