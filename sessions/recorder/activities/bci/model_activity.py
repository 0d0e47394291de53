"""What the activities that run a model share: finding the model's channels."""

from hybridctl.processing.decoders.plain import SIGNAL_NAMES, Signal
from hybridctl.processing.errors import InputError
from hybridctl.sessions.analysis.decoding.inputs import Inputs
from hybridctl.sessions.analysis.decoding.model import Model
from hybridctl.sessions.analysis.decoding.switch import choose_signals, model_for
from hybridctl.sessions.recorder.activities.activity import Host
from hybridctl.sessions.recorder.activities.bci.inputs_activity import InputsActivity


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


class ModelActivity(InputsActivity):
    def __init__(self, host: Host, model: Model, wanted: list[Signal]) -> None:
        super().__init__(host)
        self.model = self._whole_model = model
        self.signals = self._wanted = wanted

    def new_inputs(self) -> tuple[Inputs, list[str]]:
        streams = self.host.streams
        self.model = model_for(self._whole_model, streams)
        self.signals, faults = choose_signals(self.model, self._wanted, streams, "this cap")
        channels = {signal: self.model.channels[signal] for signal in self.signals}
        return Inputs(channels, streams, self.model.clean), faults
