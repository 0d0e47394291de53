"""Whether the trials were performed as asked, and whether muscle or motion follows the task."""

import numpy as np
from matplotlib.axes import Axes
from scipy.signal import sosfiltfilt

from hybridctl.devices.base.events import Event
from hybridctl.processing.contrasts import auc, searched_p
from hybridctl.processing.filters import butterworth, notch
from hybridctl.sessions.analysis.report import plots
from hybridctl.sessions.analysis.report.design import FEWEST_TRIALS, Design
from hybridctl.sessions.analysis.report.parts import Concern, Picture, Section, listed, p_value
from hybridctl.sessions.analysis.report.rhythms import task_length
from hybridctl.sessions.analysis.report.session_analysis import SessionAnalysis
from hybridctl.sessions.storage.grid import streams_of

_ENVELOPE_S = (0.1, 3.5)
_MARGIN_S = 0.5
_EMG_ABOVE_HZ, _SCALP_ABOVE_HZ = 10.0, 35.0
_WRONG_BEYOND_SD = 3.0
_TELLING_AUC = 0.8

Levels = dict[Event, float]


def make(analysis: SessionAnalysis) -> Section | None:
    design = analysis.design
    if design is None or design.kind not in ("movement", "mental"):
        return None
    trials = sorted(design.active + design.rest, key=lambda trial: trial.onset)
    measures: dict[str, tuple[str, Levels]] = {}
    muscles = analysis.eeg.muscles if analysis.has_eeg else {}
    for name, column in list(muscles.items())[:2]:
        measures[f"EMG at {name}"] = (
            analysis.eeg.unit,
            _envelopes(analysis, trials, [column], _EMG_ABOVE_HZ),
        )
    meant_to_follow = set(measures)
    if analysis.has_eeg and not muscles and analysis.eeg.rate > 3 * _SCALP_ABOVE_HZ:
        levels = _envelopes(analysis, trials, analysis.eeg.columns, _SCALP_ABOVE_HZ)
        measures[f"Scalp muscle (EEG above {_SCALP_ABOVE_HZ:g} Hz)"] = analysis.eeg.unit, levels
    measures["Head motion"] = "mg", _motion(analysis, trials, task_length(design))
    measures = {name: found for name, found in measures.items() if len(found[1]) >= FEWEST_TRIALS}
    if not measures:
        return None

    section, findings = Section(), []
    figure, [axes] = plots.panels(1, len(measures), 3.1)
    for panel, (name, (unit, levels)) in zip(axes, measures.items(), strict=True):
        odd = _outliers(levels)
        _draw(panel, analysis, design, levels, odd)
        panel.set(title=plots.label(name.split(" (")[0]), ylabel=f"Level ({unit})")
        times = listed([f"“{trial.label}” at {trial.onset:.0f} s" for trial in odd])
        sentence = f"{name}: {f'outlying trials are {times}' if odd else 'no trial stands out'}"
        active, rest = (
            [[levels[t]] for t in ts if t in levels] for ts in (design.active, design.rest)
        )
        if min(len(active), len(rest)) >= FEWEST_TRIALS:
            area = float(auc(np.array(active), np.array(rest))[0])
            p = searched_p(np.log(np.add(active, 1e-9)), np.log(np.add(rest, 1e-9)))[1][0]
            sentence += f"; AUC against rest {area:.2f} ({p_value(p)})"
            if p < 0.01 and max(area, 1 - area) >= _TELLING_AUC and name not in meant_to_follow:
                text = f"{name} follows the task (AUC {area:.2f}), and could pass for a response."
                section.concerns.append(Concern(text))
        findings.append(sentence + ".")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside upper right", ncols=5)
    method = (
        f"One point per trial. Muscle is the mean envelope {_ENVELOPE_S[0]:g}–{_ENVELOPE_S[1]:g} "
        f"s after onset. A ring marks a trial more than {_WRONG_BEYOND_SD:g} SD from the rest of "
        "its condition, on a log scale: it may have been performed wrongly. Such trials stay in "
        "the averages."
    )
    meant_to_follow = set(measures)
    if analysis.has_eeg and not muscles:
        method += " There is no EMG channel, so nothing here shows that a limb moved."
    section.blocks.append(Picture(plots.png(figure), " ".join(findings), method))
    return section


def _envelopes(
    analysis: SessionAnalysis, trials: list[Event], columns: list[int], above_hz: float
) -> Levels:
    rate = analysis.eeg.rate
    if rate <= 2 * above_hz:
        return {}
    sections = np.vstack([butterworth(4, rate, above_hz), notch(50, rate, 10), notch(60, rate, 10)])
    margin = round(_MARGIN_S * rate)
    epochs = analysis.eeg.epochs(
        trials, _ENVELOPE_S[0] - _MARGIN_S, _ENVELOPE_S[1] + _MARGIN_S, columns
    )
    return {
        trial: float(np.abs(sosfiltfilt(sections, values, axis=0)[margin:-margin]).mean())
        for trial, values in epochs
    }


def _motion(analysis: SessionAnalysis, trials: list[Event], seconds: float) -> Levels:
    levels = {}
    for stream in streams_of(analysis.session, "accel")[:1]:
        for trial in trials:
            _, accel = stream.between(trial.onset, trial.onset + seconds)
            if len(accel) > stream.rate * seconds / 2 and np.isfinite(accel).all():
                levels[trial] = 1000 * float(np.linalg.norm(accel.std(axis=0)))
    return levels


def _outliers(levels: Levels) -> list[Event]:
    """A trial is left out of its own yardstick: among ten, it could never be 3 SD from the mean."""
    odd = []
    for trial, level in levels.items():
        peers = [x for other, x in levels.items() if other.label == trial.label and other != trial]
        logs = np.log(np.add(peers, 1e-9))
        # Steady levels have a tiny SD, and a change of a fifth means nothing.
        if len(logs) >= 5 and abs(np.log(level + 1e-9) - logs.mean()) > max(
            _WRONG_BEYOND_SD * logs.std(ddof=1), 0.2
        ):
            odd.append(trial)
    return odd


def _draw(
    axes: Axes, analysis: SessionAnalysis, design: Design, levels: Levels, odd: list[Event]
) -> None:
    unit = plots.session_axis(axes, analysis.session.duration)
    for label in dict.fromkeys(trial.label for trial in design.active + design.rest):
        points = [(t.onset / unit, level) for t, level in levels.items() if t.label == label]
        colour, name = analysis.colours[label], plots.label(label)
        axes.plot(
            *np.reshape(points, (-1, 2)).T, "o", ms=4.5, color=colour, label=name, **plots.UNCLIPPED
        )
    rings = np.reshape([(trial.onset / unit, levels[trial]) for trial in odd], (-1, 2))
    axes.plot(*rings.T, "o", ms=10, mfc="none", color=plots.INK, **plots.UNCLIPPED)
    axes.set_ylim(0, 1.1 * max(*levels.values(), 1e-6))
