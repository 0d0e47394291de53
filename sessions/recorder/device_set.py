"""The connected devices, read together."""

from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

from hybridctl.devices.base.device import Device
from hybridctl.devices.base.packets import Decoded, Description, Packet, PacketKind
from hybridctl.devices.base.streams import Chunk, StreamInfo
from hybridctl.devices.feed import LiveFeed
from hybridctl.processing.errors import first_few
from hybridctl.processing.haemoglobin import OPTICAL_KINDS
from hybridctl.sessions.ipc.status import DeviceStatus, StreamStatus
from hybridctl.sessions.recorder.recording import Recording


class DeviceSet:
    def __init__(self, devices: list[Device]) -> None:
        self.devices = devices
        self.closed = False
        self.feeds: list[LiveFeed] = []
        self._counted_from: dict[str, tuple[int, int, int]] = {}  # received, lost, estimated

    @property
    def virtual(self) -> bool:
        return all(device.virtual for device in self.devices)

    @property
    def started(self) -> bool:
        return bool(self.feeds) and all(device.state != "starting" for device in self.devices)

    @property
    def ended(self) -> bool:
        return all(device.state == "ended" for device in self.devices)

    @property
    def streams(self) -> list[StreamInfo]:
        return [stream for feed in self.feeds for stream in feed.description.streams]

    def open(self) -> None:
        for device in self.devices:
            device.open()
        self.feeds = [LiveFeed(device.describe()) for device in self.devices]

    def names_warning(self) -> str | None:
        """Both are stored, each in its own stream. But marks, maps and models go by name."""
        judged = [stream for stream in self.streams if stream.kind in ("eeg", *OPTICAL_KINDS)]
        counts = Counter((stream.kind, name) for stream in judged for name in stream.channels)
        if not (shared := [name for (_, name), count in counts.items() if count > 1]):
            return None
        return (
            f"Several devices have the channels {first_few(shared, 4)}. All are recorded, but "
            "marks, maps and models cannot tell them apart. Give one device other names, with "
            "',channels=' after its name or in a montage."
        )

    def join(self, recording: Recording, now: float) -> None:
        """Start a journal so that it decodes on its own."""
        for place, feed in enumerate(self.feeds):
            recording.describe(place, feed.description)
            if backlog := feed.codec.backlog():
                recording.add_packets(place, [Packet(PacketKind.BYTES, now, backlog)])

    def count_from_here(self) -> None:
        for feed in self.feeds:
            self._counted_from |= {
                name: (n, feed.lost[name], feed.estimated[name])
                for name, n in feed.received.items()
            }

    def read(
        self, now: float, recording: Recording | None
    ) -> Iterator[tuple[list[Chunk], Decoded]]:
        """Packets reach the journal before anything else looks at them."""
        for place, device in enumerate(self.devices):
            packets = device.poll(now)
            if recording is not None:
                recording.add_packets(place, packets)
            if (description := device.describe()) is not self.feeds[place].description:
                self._redescribe(place, description, recording)
            if packets:
                yield self.feeds[place].feed(packets)

    def close(self, now: float, recording: Recording | None) -> None:
        if self.closed:
            return
        self.closed = True
        with ThreadPoolExecutor() as pool:  # each module takes half a second to stop
            for place, packets in enumerate(pool.map(lambda d: d.close(now), self.devices)):
                if recording is not None:
                    recording.add_packets(place, packets)

    def status(self) -> list[DeviceStatus]:
        return [
            DeviceStatus(
                feed.description.spec, device.state, device.battery, feed.description.simulated,
                [self._stream_status(feed, stream) for stream in feed.description.streams],
            )
            for device, feed in zip(self.devices, self.feeds, strict=False)
        ]  # fmt: skip

    def _stream_status(self, feed: LiveFeed, stream: StreamInfo) -> StreamStatus:
        name = stream.name
        received, lost, estimated = self._counted_from.get(name, (0, 0, 0))
        return StreamStatus(
            name, stream.kind, stream.rate, feed.measured_rate(name),
            feed.received[name] - received, feed.lost[name] - lost, feed.is_missing(name),
            lost_is_estimate=feed.estimated[name] > estimated, has_counter=stream.has_counter,
        )  # fmt: skip

    def _redescribe(
        self, place: int, description: Description, recording: Recording | None
    ) -> None:
        feed = self.feeds[place]
        if description.streams == feed.description.streams:
            feed.description = description
        else:
            self.feeds[place] = LiveFeed(description)
            for stream in description.streams:
                self._counted_from.pop(stream.name, None)
        if recording is not None:
            recording.describe(place, description)
