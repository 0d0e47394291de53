"""lsl:NAME: a stream from another program, as a device."""

from collections import defaultdict, deque
from contextlib import suppress
from dataclasses import replace
from itertools import repeat
from typing import Any

import numpy as np

from hybridctl.devices.base.device import SILENCE_S, Clock, DeviceError
from hybridctl.devices.base.device_layout import DeviceLayout
from hybridctl.devices.base.grouping import group_channels
from hybridctl.devices.base.options import SpecOptions
from hybridctl.devices.base.packets import Description, event_packet
from hybridctl.devices.base.sample_packets import CODEC
from hybridctl.devices.base.threaded import ThreadedDevice, read_together
from hybridctl.devices.lsl.channels import counter_column, is_unnamed_light, stream_channels
from hybridctl.devices.lsl.directory import Directory
from hybridctl.devices.lsl.header import LslHeader, read_header
from hybridctl.devices.lsl.library import load_pylsl
from hybridctl.devices.lsl.markers import MARKER_TYPE, is_marker_stream, marker_events
from hybridctl.devices.timing.sender_clock import SenderClock, explaining_shift
from hybridctl.devices.timing.stamps import TRUSTED_S, StampReader, clock_notes
from hybridctl.devices.timing.table import SampleTable
from hybridctl.processing.arrays import Floats, Samples
from hybridctl.processing.errors import InputError

SenderClocks = defaultdict[str, list[SenderClock]]  # of a recorder's signals, by their computer

_OPTIONS = ("type", "host", "id", "uid", "channels", "unit", "rate", "distance_mm", "offset_ms")
_TIMEOUT_S = 8.0
_MAX_PULL = 1024
_MARKER_WAIT_S = 0.5
_LISTEN_S = 1.0
_SAMPLED = 5  # more than markers would bring in that time


class LslDevice(ThreadedDevice):
    def __init__(
        self,
        spec: str,
        place: int,
        clock: Clock,
        layout: DeviceLayout | None = None,
        senders: SenderClocks | None = None,
    ) -> None:
        super().__init__(spec, clock)
        self._place, self._options = place, SpecOptions(spec, _OPTIONS)
        if not self._options.name:
            raise InputError("lsl: needs a stream's name. `hybridctl scan --lsl` lists them.")
        self._layout = (layout or DeviceLayout()).with_options(self._options)
        self._rate = self._options.number("rate", 0.01, 1e6)
        self._senders = defaultdict(list) if senders is None else senders
        self._pylsl = load_pylsl()
        self._directory: Directory | None = None
        self._inlet: Any = None
        self._source_id = self._host = ""
        self._header: LslHeader | None = None
        self._signals: tuple[StampReader, SampleTable] | None = None  # None for a marker stream
        self._marker_clock = SenderClock(0.0, TRUSTED_S)
        self._markers: deque[tuple[Any, float, float]] = deque()  # row, stamp and arrival
        self._correction = 0.0  # from the sender's LSL clock to ours

    def _connect(self) -> None:
        self._directory = self._directory or Directory(self._options)
        stream = self._directory.find_one(self._closing)
        # With `recover`, liblsl keeps what it has received when the sender goes. But it would
        # also take any twin for that sender.
        recover = not self._directory.has_twins
        inlet = self._pylsl.StreamInlet(stream, recover=recover, as_numpy=True)
        try:
            header = read_header(inlet.info(_TIMEOUT_S).as_xml())
            self._correction = inlet.time_correction(_TIMEOUT_S)
            inlet.open_stream(_TIMEOUT_S)
        except RuntimeError as error:  # pylsl's own errors
            raise DeviceError(
                f"{self.spec} is listed but does not answer. Check that the firewall on "
                f"{stream.hostname()} lets LSL through (TCP and UDP ports 16571 to 16604)."
            ) from error
        if self._rate is None and self._header is None and self._sends_only_markers(header, inlet):
            self._rate = 0.0
        header = replace(header, rate=header.rate if self._rate is None else self._rate)
        if self._header is None:
            self._adopt(header, stream)
        elif header != self._header:
            self.warn(f"{self.spec} is back with other channels. Restore them to go on recording.")
            raise DeviceError("it has changed")
        self._inlet, self._source_id = inlet, stream.source_id()

    def _sends_only_markers(self, header: LslHeader, inlet: Any) -> bool:
        """Scripts often state a rate for their codes, and still send one only at an event."""
        if is_marker_stream(header) or not MARKER_TYPE.search(header.type):
            return False
        for _ in range(20):
            if inlet.samples_available() >= _SAMPLED or self._closing.wait(_LISTEN_S / 20):
                return False
        self.warn(
            f"{self.spec} states a rate of {header.rate:g} Hz but does not keep it, so each of its "
            f"samples is taken as a marker. For a trigger channel, add ',rate={header.rate:g}'."
        )
        return True

    def _pull(self) -> None:
        assert self._header is not None
        pieces = [self._inlet.pull_chunk(0.0, _MAX_PULL)]
        while len(pieces[-1][1]) == _MAX_PULL:  # all at once: only the newest shows their age
            pieces.append(self._inlet.pull_chunk(0.0, _MAX_PULL))
        if pieces := [piece for piece in pieces if len(piece[1])]:
            self._heard = self._clock()
            data, stamps = (np.concatenate(parts) for parts in zip(*pieces, strict=True))
            self._receive(data, self._on_our_clock(stamps), self._heard)
        self._place_markers(self._header, self._clock())
        if self._heard is None or self._clock() - self._heard > self._silence_s / 2:
            self._check_presence()

    def _disconnect(self) -> None:
        self._inlet = None
        self._flush()

    def _adopt(self, header: LslHeader, stream: Any) -> None:
        self._host = stream.hostname()
        if not is_marker_stream(header):
            self._signals = reader, _ = self._read_signals(header)
            self._senders[self._host].append(reader.clock)
            self._silence_s = max(SILENCE_S, 3 / header.rate)
        elif self._layout.channels:
            raise InputError(
                f"{self.spec} holds markers, so it has no channels to name. In a montage, give "
                "each [[device]] the name of its stream."
            )
        self._header = header
        streams = tuple(self._signals[1].streams) if self._signals else ()
        source = {"type": header.type, "host": self._host, "id": stream.source_id()}
        offset_s = self._layout.offset_ms / 1000
        self._description = Description(
            self.spec, CODEC, streams, header.simulated, offset_s, {"lsl": source}
        )

    def _read_signals(self, header: LslHeader) -> tuple[StampReader, SampleTable]:
        if not header.rate:
            raise InputError(f"{self.spec} states no rate. Add it, as {self.spec},rate=250.")
        channels, notes = stream_channels(header, self._layout, "',unit={}' to its name")
        for channel in channels:
            if channel.lacks_unit and channel.kind != "accel":
                raise InputError(
                    f"'{header.name}' gives {channel.name} in '{channel.stated_unit}', which is "
                    f"not a known size. Say what one step is, as lsl:{header.name},"
                    f"unit=0.1u{'M' if channel.kind == 'hb' else 'V'}."
                )
        if is_unnamed_light(header, channels):
            notes.append(
                "does not say which optodes and wavelengths its channels are, so they are stored "
                "as they come. Name them in a montage, or with channels=S1-D1_760+S1-D1_850+…"
            )
        for note in notes:
            self.warn(f"{self.spec} {note}")
        frame = self._layout.frame or header.frame
        parts = group_channels(channels, header.rate, self._place, header.dtype, frame)
        triggers = {n: channel for n, channel in enumerate(channels) if channel.kind == "trigger"}
        reader = StampReader(header.rate, counter_column(channels))
        return reader, SampleTable(self.spec, parts, triggers, reader)

    def _on_our_clock(self, stamps: Floats) -> Floats:
        with suppress(RuntimeError):  # measured anew after a recovery; the old value serves
            self._correction = self._inlet.time_correction(_TIMEOUT_S / 4)
        lsl_now, now = read_together(self._pylsl.local_clock, self._clock)
        return stamps + (self._correction + now - lsl_now)

    def _receive(self, data: Samples, stamps: Floats, now: float) -> None:
        if self._signals is not None:
            reader, table = self._signals
            counted = reader.has_counter
            packets = table.packets(reader.feed(data, stamps, now), self._clock())
            if reader.has_counter != counted:
                self._redescribe(table.streams)
            self._inbox.extend(packets)
        else:
            self._markers.extend(zip(data, np.nan_to_num(stamps, nan=now), repeat(now)))

    def _place_markers(self, header: LslHeader, until: float) -> None:
        """One with an odd stamp waits a moment, for a signal to show what became of the clock."""
        clock, others = self._marker_clock, self._senders[self._host]
        while self._markers:
            row, stamp, arrival = self._markers[0]
            is_odd = explaining_shift(arrival - stamp, others) is None
            if is_odd and others and until < arrival + _MARKER_WAIT_S:
                break
            self._markers.popleft()
            onset = clock.marker(stamp, arrival, others) - self.describe().offset_s
            for event in marker_events(header, [row], np.array([onset])):
                self._inbox.append(event_packet(self._clock(), event))
        for note in clock_notes(clock):
            self.warn(f"{self.spec} {note}")

    def _check_presence(self) -> None:
        """liblsl finds a sender again by its source id. One with a new id is found from here."""
        assert self._directory is not None
        present = {stream.source_id() for stream in self._directory.matches()}
        if present and self._source_id not in present:
            raise DeviceError("its sender was restarted")
        if self._signals is None and present:  # markers may pause for as long as they like
            self._heard = self._clock()
        elif self._heard is not None and self._clock() - self._heard > self._silence_s:
            self._flush()

    def _flush(self) -> None:
        if self._signals is not None:
            self._inbox.extend(self._signals[1].flush(self._clock()))
        elif self._header is not None:
            self._place_markers(self._header, np.inf)
