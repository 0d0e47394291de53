"""The EEG's potentials after each onset."""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from hybridctl.processing.arrays import Floats
from hybridctl.processing.epochs.average import estimate
from hybridctl.processing.epochs.evoked import (
    EPOCH_S,
    REJECT_UV,
    STRETCH_S,
    evoked_times,
    evoked_trial,
    sound_epochs,
)
from hybridctl.sessions.analysis.report.design import Design
from hybridctl.sessions.analysis.report.eeg import Eeg
from hybridctl.sessions.analysis.report.parts import CannotShow
from hybridctl.sessions.analysis.report.responses import Response, Responses, by_sensor, differences
from hybridctl.sessions.storage.session import Session

_LEAST_RATE = 40.0


@dataclass(frozen=True)
class EvokedEpochs:
    """The trials that were kept, in the recording's own reference."""

    times: Floats  # (samples,) seconds from the onset
    epochs: Floats  # (trials, samples, channels)
    labels: list[str]
    channels: list[str]
    unit: str
    noisy: list[str]  # the channels that would have rejected most trials

    def responses(self, design: Design) -> Responses:
        """Each label's, and the design's differences."""
        found: Responses = {}
        for label, wanted in Counter(trial.label for trial in design.active + design.rest).items():
            epochs = self.epochs[[each == label for each in self.labels]]
            if (kept := len(epochs)) > 1:
                whole = Response(estimate(epochs), self.unit, kept, wanted - kept, self.times)
                found |= by_sensor((label,), self.channels, whole)
        return found | differences(found, design.contrasts)


def measure_evoked(session: Session, eeg: Eeg, design: Design) -> EvokedEpochs:
    """A tone's time is when it left the sound device, where that is known."""
    if eeg.rate < _LEAST_RATE:
        raise CannotShow(f"At {eeg.rate:g} Hz the EEG is sampled too slowly for evoked responses.")
    cues = [cue for cue in session.log("cues") if cue.get("sound_delay_s") is not None]
    delays = {round(cue["time"], 4): cue["sound_delay_s"] for cue in cues}
    heard = [replace(t, onset=t.onset + delays.get(round(t.onset, 4), 0)) for t in design.trials]
    times, names = evoked_times(eeg.rate), np.array(list(eeg.scalp))
    epochs, labels = np.empty((len(heard), len(times), len(names)), np.float32), list[str]()
    for trial, stretch in eeg.epochs(heard, *STRETCH_S, list(eeg.scalp.values()), EPOCH_S):
        epochs[len(labels)] = evoked_trial(stretch, eeg.rate)
        labels.append(trial.label)
    if not labels:
        raise CannotShow("No trial was recorded whole.")
    epochs = epochs[: len(labels)]
    kept, channels = sound_epochs(epochs, REJECT_UV if eeg.unit == "µV" else np.inf)
    labels = [label for label, keep in zip(labels, kept, strict=True) if keep]
    if max(Counter(labels).values(), default=0) < 2:
        raise CannotShow(
            f"{len(labels)} of {len(heard)} trials are whole and span under {REJECT_UV:g} µV. "
            "That is too few to average."
        )
    return EvokedEpochs(
        times,
        epochs[kept][:, :, channels],
        labels,
        names[channels].tolist(),
        eeg.unit,
        names[~channels].tolist(),
    )
