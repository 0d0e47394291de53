"""Whether the trials were performed as asked, and whether muscle or motion follows the task."""

import numpy as np
from matplotlib.axes import Axes

from hybridctl.devices.base.events import Event
from hybridctl.processing.contrasts import auc, searched_p
from hybridctl.sessions.analysis.report import plots
from hybridctl.sessions.analysis.report.design import FEWEST_TRIALS, Design
from hybridctl.sessions.analysis.report.muscle import (
    ENVELOPE_S,
    WRONG_BEYOND_SD,
    Levels,
    emg_responses,
    envelopes,
    outliers,
)
from hybridctl.sessions.analysis.report.numbers import emg_rows
from hybridctl.sessions.analysis.report.parts import (
    Concern,
    Picture,
    Section,
    Table,
    listed,
    p_value,
)
from hybridctl.sessions.analysis.report.responses import Responses
from hybridctl.sessions.analysis.report.rhythms import task_length
from hybridctl.sessions.analysis.report.session_analysis import SessionAnalysis
from hybridctl.sessions.storage.grid import streams_of

_SCALP_ABOVE_HZ = 35.0
_TELLING_AUC = 0.8
_MOST_MUSCLES_DRAWN = 2


def make(analysis: SessionAnalysis) -> Section | None:
    design = analysis.cued
    if design is None or design.kind == "eyes" or set(analysis.chosen) <= {"evoked"}:
        return None
    trials, muscles = design.trials, analysis.emg
    measures: dict[str, tuple[str, Levels]] = {
        f"EMG at {name}": (analysis.any_eeg.unit, levels)
        for name, levels in list(muscles.items())[:_MOST_MUSCLES_DRAWN]
    }
    meant_to_follow = set(measures)
    if analysis.has_eeg and not muscles and (eeg := analysis.any_eeg).rate > 3 * _SCALP_ABOVE_HZ:
        levels = envelopes(eeg, trials, eeg.columns, _SCALP_ABOVE_HZ)
        measures[f"Scalp muscle (EEG above {_SCALP_ABOVE_HZ:g} Hz)"] = eeg.unit, levels
    measures["Head motion"] = "mg", _motion(analysis, trials, task_length(design))
    measures = {name: found for name, found in measures.items() if len(found[1]) >= FEWEST_TRIALS}
    if not measures:
        return None

    section, findings = Section(), []
    figure, [axes] = plots.panels(1, len(measures), 3.1)
    for panel, (name, (unit, levels)) in zip(axes, measures.items(), strict=True):
        odd = outliers(levels)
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
        f"One point per trial. Muscle is the mean envelope {ENVELOPE_S[0]:g}–{ENVELOPE_S[1]:g} "
        f"s after onset. A ring marks a trial more than {WRONG_BEYOND_SD:g} SD from the rest of "
        "its condition, on a log scale."
    )
    if muscles:
        method += " By the EMG, such a trial was done wrongly, and is left out of the averages."
    elif analysis.has_eeg and design.kind == "movement":
        method += " There is no EMG channel, so nothing here shows that a limb moved."
    section.blocks.append(Picture(plots.png(figure), " ".join(findings), method))
    if muscles:
        wrong = analysis.wrongly_performed
        analysis.measured.emg = emg_responses(muscles, wrong, analysis.any_eeg.unit)
        section.blocks.append(table(analysis.measured.emg))
        if wrong:
            section.assurances.append(
                f"Left out for their EMG: {len(wrong)} of {len(trials)} trials."
            )
    return section


def table(emg: Responses) -> Table:
    rows = [
        [
            row.label,
            row.channel,
            f"{row.level:.3g} {row.unit}",
            "" if row.percent_of_move is None else f"{row.percent_of_move:.0f} %",
            str(row.n),
            str(row.rejected),
        ]
        for row in emg_rows(emg)
    ]
    return Table(["Condition", "EMG", "Level", "Of that in “move”", "Trials", "Left out"], rows)


def _motion(analysis: SessionAnalysis, trials: list[Event], seconds: float) -> Levels:
    levels = {}
    for stream in streams_of(analysis.session, "accel")[:1]:
        for trial in trials:
            _, accel = stream.between(trial.onset, trial.onset + seconds)
            if len(accel) > stream.rate * seconds / 2 and np.isfinite(accel).all():
                levels[trial] = 1000 * float(np.linalg.norm(accel.std(axis=0)))
    return levels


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
