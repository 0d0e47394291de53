"""What the participant pressed and reported: n-back performance and ratings."""

from typing import Any

import numpy as np

from hybridctl.processing.decoders.scores import exact_interval
from hybridctl.processing.epochs.average import estimate
from hybridctl.sessions.analysis.report import plots
from hybridctl.sessions.analysis.report.parts import Picture, Section, Table
from hybridctl.sessions.analysis.report.session_analysis import SessionAnalysis
from hybridctl.sessions.common.wording import counted

_MOST_LABELS = 12

Rows = list[dict[str, Any]]


def make(analysis: SessionAnalysis) -> Section | None:
    responses, ratings = analysis.session.log("responses"), analysis.session.log("ratings")
    answered = [row for row in ratings if row["value"] is not None]
    if not responses and not answered:
        return None
    section = Section()
    if responses:
        _add_responses(analysis, responses, section)
    if answered:
        section.blocks.append(_ratings(answered))
    return section


def _by_label(rows: Rows) -> dict[str, Rows]:
    labels = sorted({row["label"] for row in rows})[:_MOST_LABELS]
    return {label: [row for row in rows if row["label"] == label] for label in labels}


def _add_responses(analysis: SessionAnalysis, responses: Rows, section: Section) -> None:
    groups, table, scores = _by_label(responses), [], []
    figure, [[accuracy, speed]] = plots.panels(1, 2, 3.0, sharex=True)
    for place, (label, rows) in enumerate(groups.items()):
        style = {"color": analysis.colours.get(label, plots.INK), "marker": "o", "capsize": 4}
        if marks := [row["correct"] for row in rows if row["correct"] is not None]:
            share = 100 * sum(marks) / len(marks)
            low, high = 100 * np.array(exact_interval(sum(marks), len(marks)))
            accuracy.errorbar(place, share, np.abs([[share - low], [high - share]]), **style)
            scores.append(f"{share:.0f} % in {label}")
        times = np.array([row["reaction_s"] for row in rows if row["reaction_s"] is not None])
        if len(times) > 1:
            found = estimate(times)
            speed.errorbar(place, found.mean, found.high - found.mean, **style)
        targets = [row["correct"] for row in rows if row.get("is_target")]
        table.append(
            [
                label,
                f"{sum(marks)} of {len(marks)}" if marks else "",
                f"{sum(map(bool, targets))} of {len(targets)}" if targets else "",
                str(sum(row["key"] is None for row in rows)),
                f"{times.mean():.2f} s" if len(times) else "",
            ]
        )
    accuracy.set(
        title="Accuracy", ylabel="Correct (%)", ylim=(0, 104), xlim=(-0.5, len(groups) - 0.5)
    )
    accuracy.set_xticks(range(len(groups)), [plots.label(label) for label in groups])
    speed.set(title="Speed", ylabel="Reaction time (s)", ylim=(0, None))
    finding = (
        f"Correct answers: {', '.join(scores)}." if scores else "No prompt had a right answer."
    )
    if (score := analysis.session.metadata.get("score")) is not None:
        finding += f" The score was {score}."
    method = (
        f"Means and 95 % intervals over {counted(len(responses), 'prompt')}. No answer counts as "
        "wrong."
    )
    heads = ["Condition", "Correct", "Targets found", "Unanswered", "Mean reaction"]
    section.blocks += [Picture(plots.png(figure), finding, method), Table(heads, table)]
    section.headlines += [finding] if scores else []


def _ratings(rows: Rows) -> Picture:
    groups = _by_label(rows)
    figure, [[axes]] = plots.panels(1, 1, 2.6)
    for n, (label, answers) in enumerate(groups.items()):
        blocks = np.array([row["block"] for row in answers]) + 0.04 * (n - (len(groups) - 1) / 2)
        values, colour = [row["value"] for row in answers], plots.SERIES[-1 - n % len(plots.SERIES)]
        axes.plot(blocks, values, "o-", color=colour, label=plots.label(label))
    last = max(row["block"] for row in rows)
    axes.set(xlabel="Block", ylabel="Rating", xlim=(0.5, last + 0.5), ymargin=0.15)
    axes.locator_params(integer=True, min_n_ticks=1)
    figure.legend(loc="outside upper right", ncols=len(groups))
    means = [
        f"{name} {np.mean([row['value'] for row in each]):.1f}" for name, each in groups.items()
    ]
    return Picture(
        plots.png(figure), f"Mean ratings: {', '.join(means)}.", "As given after each block."
    )
