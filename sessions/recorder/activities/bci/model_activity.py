"""What the activities that run a model share: finding its channels, and knowing what has come."""

import math

from hybridctl.devices.base.streams import Chunk, StreamInfo
from hybridctl.processing.decoders.guards import NO_SIGNAL, Hold
from hybridctl.processing.decoders.plain import SIGNAL_NAMES, Signal
from hybridctl.processing.errors import InputError
from hybridctl.sessions.analysis.decoding.inputs import Inputs
from hybridctl.sessions.analysis.decoding.model import Model
from hybridctl.sessions.analysis.decoding.switch import choose_signals, model_for
from hybridctl.sessions.recorder.activities.activity import Activity, Host


def wanted_signals(offered: list[Signal], option: str | None) -> list[Signal]:
    """The signals that a "signal" option asks for, of those that a model can use."""
    wanted = [signal for signal in offered if option in (None, "both", signal)]
    if not wanted:
        names = " and ".join(SIGNAL_NAMES[signal] for signal in offered)
        raise InputError(
            f"This model cannot use the signal '{option}' here, only {names}. "
            "Choose that, or train on a session that has both."
        )
    return wanted


class ModelActivity(Activity):
    """Binds a model to the streams, and anew if a device's channels or rate change."""

    def __init__(self, host: Host, model: Model, wanted: list[Signal]) -> None:
        self.host, self.model, self._whole_model = host, model, model
        self.signals, self.error = wanted, ""
        self._wanted = wanted
        self._inputs: Inputs | None = None
        self._streams: dict[str, StreamInfo] = {}
        self._since = self._read_until = self._ticked = math.inf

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
        self._new_inputs()

    def tick(self, now: float) -> None:
        # Devices are read after this, so only up to the tick before can a sample be overdue.
        self._read_until, self._ticked = min(self._ticked, now), now
        started = all(device.state != "starting" for device in self.host.devices)
        if not self._streams and self.host.streams:
            self._bind()
        if not started:
            self._since = now
        self._advance()

    def on_samples(self, chunk: Chunk) -> None:
        stream = chunk.stream
        known = self._streams.get(stream.name)
        if known is not stream and not self.error:
            self._streams[stream.name] = stream
            if known is None or (known.channels, known.rate) != (stream.channels, stream.rate):
                self._bind()
        if self._inputs is not None and self._inputs.uses(stream):
            self._inputs.feed(chunk)
            self._advance()

    def _advance(self) -> None:
        if self._inputs is not None:
            settled = self._inputs.settled(min(self._read_until, self.host.now), self._since)
            self._inputs.forget_before(self.advance(self._inputs, settled))

    def _bind(self) -> None:
        self._streams |= {stream.name: stream for stream in self.host.streams}
        try:
            self._inputs, faults = self._new_inputs()
        except InputError as error:
            self._inputs, self.error = None, str(error)
            self.host.notify(self.error, "alarm")
            return
        for fault in faults:
            self.host.notify(fault, "warning")
        self._since = self.host.now
        self.attach(self._inputs)

    def _new_inputs(self) -> tuple[Inputs, list[str]]:
        streams = self.host.streams
        self.model = model_for(self._whole_model, streams)
        self.signals, faults = choose_signals(self.model, self._wanted, streams, "this cap")
        channels = {signal: self.model.channels[signal] for signal in self.signals}
        return Inputs(channels, streams, self.model.clean), faults
