"""Learns a centred model from many people: one that a new person can use after a short rest."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hybridctl.processing.decoders.centring import lenient_guards
from hybridctl.processing.decoders.classifiers import Linear
from hybridctl.processing.decoders.decoder import Decoder, Head, Observed
from hybridctl.processing.decoders.features import Tangent, whitened
from hybridctl.processing.decoders.fitting import self_paced
from hybridctl.processing.decoders.fitting.ridge import REACTION_S, band_covariances, tangent_space
from hybridctl.processing.decoders.fitting.tangent import drift_of, fit_tangent
from hybridctl.processing.decoders.paced import PacedDecoder
from hybridctl.processing.errors import InputError
from hybridctl.sessions.analysis.decoding.dataset import Dataset, step_examples, trial_examples
from hybridctl.sessions.analysis.decoding.measuring import MeasuredSession
from hybridctl.sessions.analysis.decoding.model import Labels, Model, Pooled

# The names that the protocols, the games and the public motor data give to trials.
_LABELS = Labels(active=("move", "imagine", "T1", "T2"), rest=("rest", "T0"))
_SHIFT_FROM_REST = 1.0  # deviations by which the score moves away from an earlier rest


def pool(dataset: Dataset, electrodes: Sequence[Sequence[str]], about: str) -> Model:
    """A model for the first set of electrodes, which holds one for each smaller set.

    The dataset's trials must be short, so that their first window is the whole trial.
    """
    seen = tuple(run.source.fingerprint[: Pooled.DIGITS] for run in dataset.runs)
    first, *fewer = (_pooled(dataset, names) for names in electrodes)
    return first.model_copy(
        update={"fewer": tuple(fewer), "pooled": Pooled(about=about, fingerprints=seen)}
    )


def _pooled(dataset: Dataset, names: Sequence[str]) -> Model:
    places = [dataset.channels["eeg"].index(name) for name in names]
    runs = [_centred(run, places) for run in dataset.runs]
    trials = trial_examples(runs)
    cued = fit_tangent(trials[trials.usable("eeg")], None)
    paced = self_paced.fit_switch("eeg", step_examples(runs, "eeg"), dataset.design)
    if cued.drift is None or paced is None or paced.steady is None:
        raise InputError("These sessions have too little rest for a self-paced switch.")
    drift, steady = drift_of(cued.drift.separation, _SHIFT_FROM_REST, doubt=1.0), paced.steady
    identity = Tangent(whiteners=np.eye(len(names))[None])

    def at_rest(head: Head | Linear, score: float) -> Linear:
        """The weights, giving this score to the person's own rest."""
        linear = head if isinstance(head, Linear) else head.classifier
        assert isinstance(linear, Linear)
        return Linear(weights=linear.weights, bias=np.array([score]))

    cued_weights = at_rest(cued, -(drift.separation**2) / 2)
    paced_weights = at_rest(paced.head, paced.rest.mean)
    return Model(
        method="default",
        labels=_LABELS,
        channels={"eeg": tuple(names)},
        rates_hz={"eeg": dataset.rates_hz["eeg"]},
        trial_s=dataset.design.trial_s,
        trained_on=(),
        guards=lenient_guards(len(names)),
        cued=Decoder(
            measures={"eeg": band_covariances((REACTION_S, dataset.design.trial_s))},
            heads={"eeg": Head(features={"eeg": identity}, classifier=cued_weights, drift=drift)},
            centred=True,
        ),
        paced=PacedDecoder(
            measures={"eeg": self_paced.MEASURES["eeg"]},
            heads={"eeg": Head(features={"eeg": identity}, classifier=paced_weights)},
            centred=True,
            rest={"eeg": paced.rest},
            steady=steady.model_copy(
                update={"classifier": at_rest(steady.classifier, steady.mean)}
            ),
        ),
    )


def _centred(run: MeasuredSession, places: list[int]) -> MeasuredSession:
    def centred(seen: Observed) -> Observed:
        values = seen.values[:, :1][..., places, :][..., places]
        space = tangent_space(values, ~seen.holds.astype(bool))
        return replace(seen, values=whitened(values, space.whiteners))

    return replace(
        run,
        observed={"eeg": centred(run.observed["eeg"])},
        steps={"eeg": centred(run.steps["eeg"])},
    )
