"""Scores a model on sessions, by playing them through the live switch."""

from collections import Counter
from collections.abc import Sequence

from hybridctl.devices.base.streams import StreamInfo
from hybridctl.processing.decoders.guards import WARMING_UP
from hybridctl.processing.errors import InputError
from hybridctl.sessions.analysis.decoding.figures import Outcome, all_figures
from hybridctl.sessions.analysis.decoding.inputs import Inputs, accelerometers, offered
from hybridctl.sessions.analysis.decoding.model import Labels, Model
from hybridctl.sessions.analysis.decoding.notes import warnings_on
from hybridctl.sessions.analysis.decoding.playback import (
    Paths,
    fingerprint,
    opened,
    play,
    stream_infos,
)
from hybridctl.sessions.analysis.decoding.switch import (
    NO_REST_FIRST,
    NO_STEADY,
    CuedSwitch,
    PacedSwitch,
    choose_signals,
    model_for,
)
from hybridctl.sessions.analysis.decoding.trials import doing_spans, labels_for_scoring, trials_of
from hybridctl.sessions.analysis.trials import (
    TrialSelection,
    check_selection,
    label_listing,
    labels_of,
    with_trials,
)
from hybridctl.sessions.common.plain_data import Json
from hybridctl.sessions.storage.session import Session


def evaluate_model(
    paths: Paths,
    model: Model,
    active: Sequence[str] = (),
    rest: Sequence[str] = (),
    false_per_min: float | None = None,
    trial_s: float | None = None,
    retime_to: str | None = None,
) -> Json:
    """The figures of `evaluate --model`. Labels serve to score decisions, never to make them."""
    notes: list[str] = []
    with opened(paths) as stored:
        check_selection(labels_of(stored), TrialSelection(retime_to=retime_to))
        labels = labels_for_scoring(stored, model.labels, active, rest)
        selection = TrialSelection(labels.active, labels.rest, trial_s, retime_to)
        sessions = [with_trials(session, selection) for session in stored]
        if (found := labels_of(stored)) and not any(session.trials for session in sessions):
            notes.append(f"Name the trials with --active and --rest. {label_listing(found)}")
        model = model_for(model, min(map(stream_infos, sessions), key=_electrodes))
        outcomes = [_outcome(session, model, labels, false_per_min, notes) for session in sessions]
        figures = all_figures(outcomes, labels)
        if figures["balanced_accuracy"] is not None and accelerometers(stream_infos(sessions[0])):
            from hybridctl.sessions.analysis.decoding import movement  # needs scikit-learn

            if accel := movement.movement_figures(
                sessions, labels, model.trial_s, model.cuts_trials
            ):
                figures["signals"]["accel"] = accel
        simulated = any(session.simulated for session in sessions)
    unscored = {
        d.trial.label
        for o in outcomes
        for d in o.decided
        if labels.class_of(d.trial.label) < 0 and d.trial.is_event
    }
    if unscored:
        names = ", ".join(sorted(unscored)[:10])
        notes.append(f"Trials labelled {names} are not scored. Name them with --active or --rest.")
    return figures | {
        "method": model.method,
        "cross_validation": None,
        "channels": {signal: list(names) for signal, names in model.channels.items()},
        "simulated": simulated,
        "warnings": list(dict.fromkeys(notes)) + warnings_on(figures, outcomes),
    }


def _electrodes(streams: Sequence[StreamInfo]) -> int:
    return sum(len(offered(stream, "eeg")) for stream in streams)


def _outcome(
    session: Session, model: Model, labels: Labels, false_per_min: float | None, notes: list[str]
) -> Outcome:
    streams = stream_infos(session)
    signals, faults = choose_signals(model, list(model.channels), streams, str(session.path))
    notes += faults
    seen = fingerprint(session)
    if model.pooled:
        notes.append(model.pooled.about)
    if model.paced.lacks_steady(false_per_min or model.false_per_min):
        notes.append(NO_STEADY)
    if seen in {source.fingerprint for source in model.trained_on} or (
        model.pooled and model.pooled.has_seen(seen)
    ):
        notes.append(f"The model was trained on {session.path}, so these figures flatter it.")
    inputs = Inputs({signal: model.channels[signal] for signal in signals}, streams, model.clean)
    cued, paced = CuedSwitch(model, inputs), PacedSwitch(model, inputs, false_per_min)
    self_paced = bool(model.paced.heads.keys() & signals)
    for trial in trials_of(session, labels, model.trial_s, model.cuts_trials):
        cued.add(trial)
    outcome = Outcome(session.path.name, doing_spans(session, labels, model.trial_s)[0])
    for settled in play(session, inputs):
        outcome.decided += cued.advance(settled)
        for time, step in paced.advance(settled) if self_paced else ():
            outcome.add_step(time, step)
        inputs.forget_before(min(cued.needs_from(settled), paced.needs_from(settled)))
    if cued.centring is not None and cued.centring.rest_came_first is False:
        notes.append(NO_REST_FIRST)
    holds = outcome.holds + Counter(each.verdict.held for each in outcome.decided)
    del holds[WARMING_UP]
    if holds and all(hold and hold.lacks_data for hold in holds):
        raise InputError(
            f"Nothing in {session.path} can be decided: {holds.most_common(1)[0][0]}. "
            "Record again, or train a model without that channel, using --channels."
        )
    return outcome
