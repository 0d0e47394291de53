"""Scores the accelerometer alone. If it tells the classes apart, so may a decoder by movement."""

from collections.abc import Sequence
from dataclasses import replace

from hybridctl.processing.decoders.fitting.discriminants import MOVEMENT
from hybridctl.processing.decoders.fitting.examples import TrialTiming
from hybridctl.sessions.analysis.decoding.dataset import (
    Dataset,
    TrainingOptions,
    trial_examples,
)
from hybridctl.sessions.analysis.decoding.figures import accuracy_figures
from hybridctl.sessions.analysis.decoding.fitting import FEWEST_TRIALS, trial_counts
from hybridctl.sessions.analysis.decoding.inputs import accelerometers
from hybridctl.sessions.analysis.decoding.measuring import read_run
from hybridctl.sessions.analysis.decoding.model import Labels
from hybridctl.sessions.analysis.decoding.playback import stream_infos
from hybridctl.sessions.analysis.decoding.validation import held_out_outcomes
from hybridctl.sessions.common.plain_data import Json
from hybridctl.sessions.storage.session import Session


def movement_figures(
    sessions: Sequence[Session], labels: Labels, trial_s: float, cut: bool
) -> Json | None:
    """Cross-validated on these sessions. None without the same accelerometers in all, or trials."""
    modules = {len(accelerometers(stream_infos(session))) for session in sessions}
    if len(modules) > 1 or 0 in modules or not all(session.trials for session in sessions):
        return None
    labels, design = labels.model_copy(update={"separate": False}), TrialTiming(trial_s, 0.0)
    method = replace(MOVEMENT, longest_s=trial_s) if cut else MOVEMENT
    measures = method.measures(design)
    runs = [read_run(session, labels, trial_s, method, {}, measures) for session in sessions]
    dataset = Dataset(TrainingOptions(), method, labels, design, {}, {}, measures, runs, [])
    examples = trial_examples(runs)
    if not len(examples) or min(trial_counts(dataset, examples, "accel")) < FEWEST_TRIALS:
        return None
    decided = [
        d for outcome in held_out_outcomes(dataset, examples, {})[1] for d in outcome.decided
    ]
    return accuracy_figures([(each.trial.target, each.verdict) for each in decided], 2)
