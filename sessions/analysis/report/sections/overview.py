"""The whole session at a glance: what was recorded when, what was lost, and what was spoiled."""

from collections import Counter

import numpy as np

from hybridctl.processing.arrays import Floats
from hybridctl.processing.resample import GAP_PERIODS
from hybridctl.sessions.analysis.report import plots
from hybridctl.sessions.analysis.report.parts import Concern, Picture, Section, Table, listed, span
from hybridctl.sessions.analysis.report.session_analysis import SessionAnalysis
from hybridctl.sessions.common.wording import counted
from hybridctl.sessions.storage.session import Stream, stream_data, unreadable_lengths

_WORRYING_LOSS, _FATAL_LOSS = 0.01, 0.5
_WORRYING_SPOILED = 0.1
_SHORTEST_S = 5.0
_SLACK_S = 2.0  # devices start and stop a moment apart
_PIECE_ROWS = 1 << 20
_MOST_LABELS, _MOST_NOTES, _MOST_BARS = 8, 200, 3000


def make(analysis: SessionAnalysis) -> Section:
    session, section = analysis.session, Section()
    holes = {name: _holes(stream, session.duration) for name, stream in session.streams.items()}
    rows, shares = [], {}
    for name, stream in session.streams.items():
        missing_s = float(np.sum(np.diff(holes[name])))
        counted_lost = int(stream.gaps[:, 1].sum())
        shares[name] = max(
            missing_s / (session.duration or 1), counted_lost / (counted_lost + len(stream) or 1)
        )
        about = "about " if stream.gaps_estimated.any() else ""
        rows.append(
            [
                name,
                str(len(stream.channels)),
                f"{stream.rate:.4g} Hz",
                f"{len(stream):,}",
                f"{about}{counted_lost:,} in {counted(len(stream.gaps), 'gap')}"
                if counted_lost
                else ("0" if stream_data(stream).info.has_counter else "unknown"),
                f"{span(missing_s)} ({100 * shares[name]:.3g} %)" if missing_s else "none",
            ]
        )
    signals = {
        n: share for n, share in shares.items() if session.streams[n].kind not in ("accel", "aux")
    }
    loss = _judge_loss(analysis, signals or shares, section)
    spoiled = _judge_trials(analysis, section)
    note = ""
    if len(unreadable := unreadable_lengths(session)):
        note = (
            f"{counted(int(unreadable.sum()), 'byte')} could not be read, and are kept in the file."
        )
    if session.duration > 0:
        method = "Red marks time with no samples." if any(map(len, holes.values())) else ""
        method += " Spoiled trials are hollow." if any(t.flags for t in session.trials) else ""
        section.blocks.append(Picture(_timeline(analysis, holes), f"{loss} {spoiled}", method))
    heads = ["Stream", "Channels", "Rate", "Samples", "Counted as lost", "Time with no samples"]
    section.blocks.append(Table(heads, rows, note))
    notes = [event for event in session.events if event.kind in ("marker", "system")]
    if notes:
        rows = [[f"{event.onset:.1f}", event.kind, event.label] for event in notes[:_MOST_NOTES]]
        note = f"The first {_MOST_NOTES} are shown." if len(notes) > _MOST_NOTES else ""
        section.blocks.append(
            Table(["Time, s", "Kind", "Text"], rows, note, f"Markers and notes ({len(notes):,})")
        )
    return section


def _holes(stream: Stream, duration: float) -> Floats:
    """Shape (holes, 2): when samples stop and resume. A device that never came back has one too."""
    if not len(stream):
        return np.array([[0.0, duration]])
    times, period, holes = stream_data(stream).time, 1 / stream.rate, []
    if times[0] > _SLACK_S + period:
        holes.append(np.array([[0.0, times[0]]]))
    for first in range(0, len(stream), _PIECE_ROWS):
        time = times[first : first + _PIECE_ROWS + 1]
        before = np.flatnonzero(np.diff(time) > GAP_PERIODS * period)
        holes.append(np.column_stack([time[before] + period, time[before + 1]]))
    if duration - (end := times[len(stream) - 1] + period) > _SLACK_S:
        holes.append(np.array([[end, duration]]))
    return np.vstack(holes)


def _judge_loss(analysis: SessionAnalysis, shares: dict[str, float], section: Section) -> str:
    duration = analysis.session.duration
    if duration < _SHORTEST_S:
        text = f"It holds only {span(duration)}." if duration else "It holds no samples."
        section.concerns.append(Concern(text, fatal=True))
        return text
    if not any(shares.values()):
        streams = analysis.session.streams
        sure = [name for name in shares if stream_data(streams[name]).info.has_counter]
        text = f"No samples are missing from {listed(sure)}." if sure else ""
        if unsure := [name for name in shares if name not in sure]:
            text += f" No gap shows in {listed(unsure)}."
            text += " Without a sample counter, a short loss could go unseen."
        section.assurances.append(text := text.strip())
        return text
    lossy = sorted((name for name in shares if shares[name]), key=lambda name: -shares[name])
    text = f"Samples are missing: {listed([f'{100 * shares[n]:.3g} % of {n}' for n in lossy])}."
    if shares[lossy[0]] > _WORRYING_LOSS:
        section.concerns.append(Concern(text, fatal=min(shares.values()) > _FATAL_LOSS))
    else:
        section.assurances.append(f"At most {100 * shares[lossy[0]]:.2g} % of any stream was lost.")
    return text


def _judge_trials(analysis: SessionAnalysis, section: Section) -> str:
    trials = analysis.session.trials
    if not trials:
        return "There are no trials, so there is no response to look for."
    spoiled = sum(bool(trial.flags) for trial in trials)
    tally = listed(
        [f"{n} of “{label}”" for label, n in Counter(t.label for t in trials).most_common()]
    )
    text = f"Trials: {tally}."
    if spoiled:
        reasons = Counter(flag for trial in trials for flag in trial.flags).most_common()
        why = listed([f"{flag}: {count}" for flag, count in reasons])
        sentence = f"Spoiled and left out: {spoiled} of {counted(len(trials), 'trial')} ({why})."
        if spoiled > _WORRYING_SPOILED * len(trials):
            section.concerns.append(Concern(sentence, fatal=spoiled == len(trials) > 1))
        else:
            section.assurances.append(sentence)
        text += f" {sentence}"
    if analysis.cued is None:
        text += " No active label has two sound trials to average; --active and --rest name them."
    return text


def _timeline(analysis: SessionAnalysis, holes: dict[str, Floats]) -> bytes:
    session = analysis.session
    labels = [
        label for label, _ in Counter(t.label for t in session.trials).most_common(_MOST_LABELS)
    ]
    markers = [event.onset for event in session.events if event.kind in ("marker", "trigger")]
    names = [*holes, *sorted(labels), *(["markers"] if markers else [])]
    figure, [[axes]] = plots.panels(1, 1, plots.rows_height(len(names)) - 0.3)
    unit = plots.session_axis(axes, session.duration)

    def bars(row: int, spans: list[tuple[float, float]], face: str, edge: str) -> None:
        spans = sorted(spans, key=lambda span: -span[1])[:_MOST_BARS]
        scaled = [(start / unit, length / unit) for start, length in spans]
        axes.broken_barh(scaled, (row - 0.33, 0.66), facecolor=face, edgecolor=edge, linewidth=0.7)

    for row, missing in enumerate(holes.values()):
        bars(row, [(0, session.duration)], "#c9d6e3", "none")
        red = plots.VERDICT_COLOURS["bad"]
        bars(row, [(start, stop - start) for start, stop in missing], red, red)
    for row, label in enumerate(sorted(labels), len(holes)):
        colour = analysis.colours[label]
        for spoiled in (False, True):
            chosen = [t for t in session.trials if t.label == label and bool(t.flags) == spoiled]
            bars(
                row, [(t.onset, t.duration) for t in chosen], "white" if spoiled else colour, colour
            )
    bars(len(names) - 1, [(onset, 0) for onset in markers], plots.INK, plots.INK)
    plots.name_rows(axes, names)
    axes.spines["left"].set_visible(False)
    return plots.png(figure)
