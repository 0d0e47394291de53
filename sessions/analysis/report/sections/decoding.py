"""How well single trials can be told apart: `evaluate`'s cross-validation, drawn."""

from typing import Any

from matplotlib.axes import Axes

from hybridctl.processing.errors import InputError
from hybridctl.sessions.analysis.report import plots
from hybridctl.sessions.analysis.report.parts import CannotShow, Concern, Effect, Picture, Section
from hybridctl.sessions.analysis.report.session_analysis import SessionAnalysis

_SIGNALS = {"eeg": "EEG", "nirs": "fNIRS", "both": "EEG + fNIRS", "accel": "Accelerometer"}
_LONGEST_S = 3600.0  # the decoders read a whole session, which would then take minutes

Figures = dict[str, Any]


def make(analysis: SessionAnalysis) -> Section | None:
    if "decoding" not in analysis.chosen:
        return None
    design, session = analysis.design, analysis.session
    from hybridctl.sessions.analysis.decoding.dataset import TrainingOptions  # slow to load
    from hybridctl.sessions.analysis.decoding.training import cross_validate  # slow to load

    method = "workload" if design.kind == "mental" else "default"
    if session.duration > _LONGEST_S:
        raise CannotShow(f"For a session this long, run `hybridctl evaluate --method {method}`.")
    named = analysis.selection
    active, rest = tuple(design.conditions), tuple(dict.fromkeys(t.label for t in design.rest))
    if not (design.duration or named.active or named.rest):  # naming them would give them lengths
        active = rest = ()
    options = TrainingOptions(
        method, active, rest, trial_s=named.trial_s, retime_to=named.retime_to
    )
    try:
        figures = cross_validate([session.path], options, switch=False)
    except InputError as error:
        raise CannotShow(str(error)) from error
    if figures["balanced_accuracy"] is None:
        raise CannotShow(" ".join(figures["warnings"]))

    accuracy, low, high = (100 * x for x in (figures["balanced_accuracy"], *figures["interval"]))
    headline = (
        f"A decoder tells task from rest with a balanced accuracy of {accuracy:.0f} % (95 % "
        f"interval {low:.0f} to {high:.0f}), "
        f"{'above' if figures['better_than_chance'] else 'within'} the "
        f"{100 * figures['chance_limit']:.0f} % that guessing could reach."
    )
    figure, [[scores, trials]] = plots.panels(1, 2, 3.0, width_ratios=[2, 3])
    _draw_scores(scores, figures)
    scored = [trial for trial in figures["trials"] if trial["probability"] is not None]
    draw_trials(trials, analysis, [(t["onset"], t["probability"], t["label"]) for t in scored])
    trials.axhline(0.5, color=plots.GREY, linewidth=0.8, linestyle="--")
    how = (
        f"Cross-validated, as `hybridctl evaluate --method {method}` does. Grey is the reach of "
        "chance."
    )
    if figures["better_than_chance"]:  # a success is never quoted without the doubts about it
        headline = " ".join([headline, *figures["warnings"]])
    else:
        how = " ".join([how, *figures["warnings"]])
    picture = Picture(plots.png(figure), headline, how)
    effect = Effect("Accuracy above 50 %", "%", accuracy - 50, low - 50, high - 50)
    section = Section(
        [picture], [headline], effects=[effect] if len(figures["classes"]) == 2 else []
    )
    if (accel := figures["signals"].get("accel")) and accel["better_than_chance"]:
        text = (
            f"The accelerometer alone scores {100 * accel['balanced_accuracy']:.0f} %, so head "
            "motion could explain the decoding."
        )
        section.concerns.append(Concern(text))
    return section


def draw_trials(
    axes: Axes, analysis: SessionAnalysis, trials: list[tuple[float, float, str]]
) -> None:
    """Each trial is its time, its probability of being active, and its label."""
    unit = plots.session_axis(axes, analysis.session.duration)
    for label in sorted({label for *_, label in trials}):
        points = [(time / unit, chance) for time, chance, each in trials if each == label]
        colour, name = analysis.colours.get(label, plots.GREY), plots.label(label)
        axes.plot(
            *zip(*points, strict=True), "o", ms=4.5, color=colour, label=name, **plots.UNCLIPPED
        )
    axes.set(ylabel="Probability of “active”", ylim=(0, 1))
    if trials:
        axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=5)


def _draw_scores(axes: Axes, figures: Figures) -> None:
    rows = {name: figures["signals"].get(key) for key, name in _SIGNALS.items()}
    rows = {name: each for name, each in rows.items() if each and each["interval"]}
    for row, each in enumerate(rows.values()):
        axes.barh(row, 100 * each["chance_limit"], 0.7, color=plots.SHADE)
        axes.plot([100 * end for end in each["interval"]], [row, row], color=plots.INK)
        axes.plot(100 * each["balanced_accuracy"], row, "o", color=plots.INK, **plots.UNCLIPPED)
    plots.name_rows(axes, list(rows))
    axes.set(xlabel="Balanced accuracy (%)", xlim=(0, 100))
