"""What the brain switch decided while the session was being recorded."""

from typing import Any

import numpy as np

from hybridctl.sessions.analysis.report import plots
from hybridctl.sessions.analysis.report.parts import Picture, Section, span
from hybridctl.sessions.analysis.report.sections.decoding import draw_trials
from hybridctl.sessions.analysis.report.session_analysis import SessionAnalysis
from hybridctl.sessions.common.wording import counted

_MOST_POINTS = 4000

Rows = list[dict[str, Any]]


def make(analysis: SessionAnalysis) -> Section | None:
    log = analysis.session.log("decisions")
    cued, paced = ([row for row in log if row["mode"] == mode] for mode in ("cued", "self-paced"))
    pictures = [draw(analysis, rows) for draw, rows in [(_cued, cued), (_paced, paced)] if rows]
    return Section([*pictures], [picture.finding for picture in pictures]) if pictures else None


def _cued(analysis: SessionAnalysis, rows: Rows) -> Picture:
    figure, [[axes]] = plots.panels(1, 1, 2.8)
    known = [row for row in rows if row["probability"] is not None]
    draw_trials(axes, analysis, [(row["time"], row["probability"], row["label"]) for row in known])
    axes.axhline(rows[-1]["threshold"], color=plots.GREY, linewidth=0.8, linestyle="--")
    tallies = [
        f"{sum(fired)} of {counted(len(fired), noun)}"
        for is_active, noun in [(True, "active trial"), (False, "rest trial")]
        if (fired := [row["fired"] for row in rows if row["active"] is is_active])
    ]
    finding = f"Live, the switch fired in {' and '.join(tallies)}."
    if held := sum(bool(row["held"]) for row in rows):
        finding += f" It held fire in {counted(held, 'trial')}."
    return Picture(
        plots.png(figure), finding, "One point per cued trial. The line is the threshold."
    )


def _paced(analysis: SessionAnalysis, rows: Rows) -> Picture:
    figure, [[axes]] = plots.panels(1, 1, 2.8)
    unit = plots.session_axis(axes, analysis.session.duration)
    shown = rows[:: len(rows) // _MOST_POINTS + 1]
    time, chance, threshold = np.array(
        [(row["time"] / unit, row["probability"], row["threshold"]) for row in shown], float
    ).T
    axes.plot(time, chance, color=plots.INK, linewidth=0.6)
    axes.plot(time, threshold, color=plots.GREY, linewidth=0.8, linestyle="--")
    firings = [row["time"] / unit for row in rows if row["fired"]]
    axes.plot(firings, np.full(len(firings), 1.04), "v", color=plots.HBO, markersize=4)
    spans = [
        (t.onset / unit, t.duration / unit) for t in (analysis.cued.active if analysis.cued else ())
    ]
    axes.broken_barh(spans, (0, 1), color=plots.SHADE, zorder=0)
    axes.set(ylabel="Probability of “active”", ylim=(0, 1.08))
    held = 100 * sum(bool(row["held"]) for row in rows) / len(rows)
    finding = (
        f"The self-paced switch fired {counted(len(firings), 'time')} in "
        f"{span(rows[-1]['time'] - rows[0]['time'])}, and held fire for {held:.0f} % of its "
        "decisions."
    )
    method = (
        "Triangles are firings, the dashed line is the threshold, and active trials are shaded."
    )
    return Picture(plots.png(figure), finding, method)
