"""How well the samples' times are known, and how promptly the cues appeared."""

from typing import Any

import numpy as np

from hybridctl.sessions.analysis.report import plots
from hybridctl.sessions.analysis.report.parts import Concern, Picture, Section, Table, signed
from hybridctl.sessions.analysis.report.session_analysis import SessionAnalysis
from hybridctl.sessions.common.wording import counted

_WORRYING_UNCERTAINTY_S = 0.1
_LATE_S = 0.1
_WORRYING_LATE = 0.1  # of the cues


def make(analysis: SessionAnalysis) -> Section | None:
    section = Section()
    if clocks := analysis.session.metadata.get("clocks"):
        _add_clocks(analysis, clocks, section)
    if cues := analysis.session.log("cues"):
        _add_cues(analysis, cues, section)
    return section if section.blocks else None


def _add_clocks(analysis: SessionAnalysis, clocks: dict[str, Any], section: Section) -> None:
    rows, doubts = [], {}
    for name, stream in analysis.session.streams.items():
        if not (runs := clocks.get(name, {}).get("segments")):
            continue
        longest = max(runs, key=lambda run: run["last_index"] - run["first_index"])
        doubts[name] = max(run["uncertainty_s"] for run in runs)
        fitted = ["too short to measure", ""]
        if longest["rate_measured"]:
            error_ppm = 1e6 * (longest["rate_hz"] / stream.rate - 1)
            fitted = [f"{longest['rate_hz']:.4f} Hz", f"{signed(error_ppm, 0)} ppm"]
        rows.append(
            [
                name,
                f"{stream.rate:.4f} Hz",
                *fitted,
                f"{1000 * doubts[name]:.1f} ms",
                str(len(runs) - 1),
            ]
        )
    if not rows:
        return
    worst = max(doubts, key=doubts.__getitem__)
    text = f"Sample times are uncertain by up to {1000 * doubts[worst]:.1f} ms (in {worst})."
    if doubts[worst] > _WORRYING_UNCERTAINTY_S:
        section.concerns.append(Concern(text))
    heads = ["Stream", "Nominal rate", "Fitted rate", "Difference", "Uncertainty", "Restarts"]
    note = (
        "Times come from each device's counter, fitted to the earliest arrivals. The link's least "
        "delay cannot be seen, and is not in the uncertainty."
    )
    section.blocks += [text, Table(heads, rows, note)]


def _add_cues(analysis: SessionAnalysis, cues: list[dict[str, Any]], section: Section) -> None:
    drawn = [cue for cue in cues if cue["drawn_delay_s"] is not None]
    missed = sum(bool(cue["missed"]) for cue in cues)
    if missed:
        section.concerns.append(Concern(f"Cues that were missed: {missed} of {len(cues)}."))
    if not drawn:
        text = (
            f"No viewer reported drawing any of the {counted(len(cues), 'cue')}, so their delay "
            "is unknown."
        )
        section.blocks.append(text)
        return
    delays = 1000 * np.array([cue["drawn_delay_s"] for cue in drawn])
    figure, [[course, spread]] = plots.panels(1, 2, 2.6, sharey=True, width_ratios=[5, 1])
    unit = plots.session_axis(course, analysis.session.duration)
    course.scatter([cue["time"] / unit for cue in drawn], delays, 10, plots.INK, **plots.UNCLIPPED)
    course.set(ylabel="Cue delay (ms)", ylim=(min(0, delays.min()), max(1.1 * delays.max(), 1)))
    spread.hist(delays, 30, range=course.get_ylim(), orientation="horizontal", color=plots.GREY)
    spread.set_xlabel("Cues")
    finding = (
        f"{len(drawn)} of {counted(len(cues), 'cue')} were reported drawn: a median of "
        f"{np.median(delays):.0f} ms after they were due, 95 % within "
        f"{np.percentile(delays, 95):.0f} ms, and the latest after {delays.max():.0f} ms."
    )
    method = (
        "Until the viewer had written the cue to its terminal. The network and the display add "
        "more. The times are the session's, so --speed multiplies them."
    )
    section.blocks.append(Picture(plots.png(figure), finding, method))
    late = int((delays > 1000 * _LATE_S).sum())
    if late > _WORRYING_LATE * len(drawn) and not analysis.session.simulated:
        text = f"Cues more than {1000 * _LATE_S:.0f} ms late: {late} of {len(drawn)}."
        section.concerns.append(Concern(text))
