"""What the activities that read the brain's signals share: their channels, and what has come."""

import math

from hybridctl.devices.base.streams import Chunk, StreamInfo
from hybridctl.processing.decoders.guards import NO_SIGNAL, Hold
from hybridctl.processing.errors import InputError
from hybridctl.sessions.analysis.decoding.inputs import Inputs
from hybridctl.sessions.common.plain_data import plain
from hybridctl.sessions.ipc.messages import Decision
from hybridctl.sessions.recorder.activities.activity import Activity, Host


class InputsActivity(Activity):
    """Binds its channels to the streams, and anew if a device's channels or rate change."""

    def __init__(self, host: Host) -> None:
        self.host, self.error = host, ""
        self._inputs: Inputs | None = None
        self._streams: dict[str, StreamInfo] = {}
        self._since = self._read_until = self._ticked = math.inf

    def new_inputs(self) -> tuple[Inputs, list[str]]:
        """Its channels among `host.streams`, and warnings. Raises `InputError` without them."""
        raise NotImplementedError

    def attach(self, inputs: Inputs) -> None:
        """Called with new inputs, at the start and when a device's settings have changed."""
        raise NotImplementedError

    def advance(self, inputs: Inputs, settled: float) -> float:
        """Decide all that is due. Return the earliest time whose samples are still needed."""
        raise NotImplementedError

    def silence(self) -> Hold | None:
        """The hold, if a stream of EEG or fNIRS is overdue."""
        overdue = self._inputs is not None and self._inputs.is_overdue(self._read_until)
        return NO_SIGNAL if overdue else None

    def check_streams(self) -> None:
        self.new_inputs()

    def tick(self, now: float) -> None:
        # Devices are read after this, so only up to the tick before can a sample be overdue.
        self._read_until, self._ticked = min(self._ticked, now), now
        started = all(device.state != "starting" for device in self.host.devices)
        if not self._streams and self.host.streams:
            self.bind()
        if not started:
            self._since = now
        self._advance()

    def on_samples(self, chunk: Chunk) -> None:
        stream = chunk.stream
        known = self._streams.get(stream.name)
        if known is not stream and not self.error:
            self._streams[stream.name] = stream
            if known is None or (known.channels, known.rate) != (stream.channels, stream.rate):
                self.bind()
        if self._inputs is not None and self._inputs.uses(stream):
            self._inputs.feed(chunk)
            self._advance()

    def _advance(self) -> None:
        if self._inputs is not None:
            settled = self._inputs.settled(min(self._read_until, self.host.now), self._since)
            self._inputs.forget_before(self.advance(self._inputs, settled))

    def bind(self) -> None:
        self._streams |= {stream.name: stream for stream in self.host.streams}
        try:
            self._inputs, faults = self.new_inputs()
        except InputError as error:
            self._inputs, self.error = None, str(error)
            self.host.notify(self.error, "alarm")
            return
        for fault in faults:
            self.host.notify(fault, "warning")
        self._since = self.host.now
        self.attach(self._inputs)


def publish(host: Host, decision: Decision) -> None:
    if (recording := host.recording) is not None:
        row = {k: v for k, v in plain(decision).items() if k not in ("type", "time", "onset")}
        if decision.onset is not None:  # only a row's own time moves to the session's clock
            row["after_onset_s"] = decision.time - decision.onset
        recording.log("decisions", decision.time, row)
    host.broadcast(decision)
