"""Centres a model of other people on this person's trials, from the past and with no label."""

import numpy as np

from hybridctl.processing.decoders.centring import MEMORY_S, Centre, Centring
from hybridctl.processing.decoders.decoder import Decoder
from hybridctl.sessions.analysis.decoding.inputs import Inputs


class TrialCentring:
    """The centre is the rest before the first trial.

    Where trials begin too soon for that, it is the last minute instead, and half of the trials in
    it are taken to be active. That is wrong for a person who only rests.
    """

    def __init__(self, decoder: Decoder, inputs: Inputs) -> None:
        self._centring = Centring(decoder.measures["eeg"], inputs.groups)
        self._head = head = decoder.heads["eeg"]
        # In log-odds, this is the deviation within a class, and its square parts the classes.
        self._separation = head.drift.separation if head.drift else 1.0
        self._rest: Centre | None = None
        self._spans: list[tuple[float, float]] = []
        self.rest_came_first: bool | None = None  # known at the first trial

    def missing_s(self, now: float) -> float:
        """How much more rest it wants before the first trial."""
        return self._centring.missing_s(now) if self.rest_came_first is None else 0.0

    def read(self, until: float) -> None:
        if self._rest is None:
            self._centring.read(until)

    def for_trial(self, onset: float, end: float, now: float) -> tuple[Centre | None, float, bool]:
        """The centre, what to add to the log-odds, and whether there was enough to centre on."""
        centring = self._centring
        self.read(now)
        if self.rest_came_first is None:
            self.rest_came_first = not centring.missing_s(onset)
            if self.rest_came_first:
                self._rest = centring.rest(onset, self._head, self._separation)
        if self._rest is not None:
            return self._rest, 0.0, True
        self._spans = [
            *(span for span in self._spans if span[1] > now - 3 * MEMORY_S),
            (onset, end),
        ]
        middles = np.array(centring.ends(now))[:, None] - centring.window_s / 2
        starts, stops = np.array(self._spans).T
        within = ((middles >= starts) & (middles < stops)).any(axis=1)
        active = within.sum() / max(len(within), 1) / 2
        return centring.centre(now), active * self._separation**2, not centring.missing_s(now)
