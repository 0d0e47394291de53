"""Which channels were sound, and when; and the electrodes' impedance."""

import numpy as np
from matplotlib.colors import ListedColormap
from matplotlib.patches import Patch

from hybridctl.sessions.analysis.report import plots
from hybridctl.sessions.analysis.report.parts import Concern, Picture, Section, Table, listed
from hybridctl.sessions.analysis.report.quality import ChannelHistory
from hybridctl.sessions.analysis.report.session_analysis import SessionAnalysis

_FIGURES = {
    "impedance_kohm": "Impedance, kΩ",
    "rms_uv": "RMS, µV",
    "mains_uv": "Mains, µV",
    "coupling": "Coupling",
    "peak_power": "Peak power",
}
_MOST_COLUMNS = 1000
_WORRYING_FAIR = 0.25
_ENOUGH_CHANNELS = 8  # a large cap is still of use with this many left

Channels = dict[str, ChannelHistory]


def make(analysis: SessionAnalysis) -> Section:
    section, channels = Section(), analysis.quality
    groups = {
        "electrodes": {name: each for name, each in channels.items() if each.is_electrode},
        "optode pairs": {name: each for name, each in channels.items() if not each.is_electrode},
    }
    groups = {noun: group for noun, group in groups.items() if group}
    if not groups:
        text = "No electrode or optode pair was there to judge."
        return Section([text], concerns=[Concern(text)])
    # A session still has a use while one of its two signals is sound.
    ruined = all(map(_is_ruined, groups.values()))
    for noun, group in groups.items():
        finding = _judge(noun, group, ruined, section)
        exception = ", unless it lacks only a pulse" if analysis.pulseless & set(group) else ""
        method = (
            "The live console's verdicts. A channel that is marked bad, or is bad for half the "
            f"time, is left out of the analyses below{exception}."
        )
        section.blocks.append(
            Picture(_over_time(group, analysis.session.duration), finding, method)
        )
    if picture := _impedance(analysis):
        section.blocks.append(picture)
    elif "electrodes" in groups:
        section.blocks.append(
            "No impedance was measured, so electrodes are judged by their signal."
        )
    section.blocks += [_table(noun, group) for noun, group in groups.items()]
    return section


def _with(channels: Channels, verdict: str) -> list[str]:
    return [name for name, each in channels.items() if each.verdict == verdict]


def _is_ruined(channels: Channels) -> bool:
    bad = len(_with(channels, "bad"))
    return len(channels) - bad < min(bad, _ENOUGH_CHANNELS)


def _judge(noun: str, channels: Channels, ruined: bool, section: Section) -> str:
    sentences = []
    for verdict in ("bad", "fair", "unknown"):
        if not (names := _with(channels, verdict)):
            continue
        problems: dict[str, list[str]] = {}
        for name in names:
            problems.setdefault(channels[name].problem or "no verdict", []).append(name)
        why = "; ".join(f"{listed(each)} ({problem})" for problem, each in problems.items())
        state = (
            "could not be judged"
            if verdict == "unknown"
            else f"{'is' if len(names) == 1 else 'are'} {verdict}"
        )
        sentences.append(text := f"{len(names)} of {len(channels)} {noun} {state}: {why}.")
        if verdict == "bad" or len(names) > _WORRYING_FAIR * len(channels):
            section.concerns.append(Concern(text, fatal=ruined and verdict == "bad"))
        else:
            section.assurances.append(text)
    if good := len(_with(channels, "good")):
        sentences.append(f"Good {noun}: {good} of {len(channels)}.")
        section.assurances.append(sentences[-1])
    return " ".join(sentences)


def _over_time(channels: Channels, duration: float) -> bytes:
    order = ["unknown", "good", "fair", "bad"]
    grades = np.array([[order.index(v) for v in each.verdicts] for each in channels.values()])
    time = next(iter(channels.values())).time
    # Where rows outnumber pixels, each column shows its worst.
    starts = np.arange(0, len(time), len(time) // _MOST_COLUMNS + 1)
    figure, [[axes]] = plots.panels(1, 1, plots.rows_height(len(channels)))
    unit = plots.session_axis(axes, duration)
    edges = np.maximum.accumulate(np.append(np.append(0, time)[starts], time[-1])) / unit
    colours = [plots.VERDICT_COLOURS[verdict] for verdict in order]
    rows = np.arange(len(channels) + 1) - 0.5
    worst = np.maximum.reduceat(grades, starts, axis=1)
    axes.pcolormesh(edges, rows, worst, cmap=ListedColormap(colours), vmin=0, vmax=3)
    axes.hlines(rows, edges[0], edges[-1], color="white", linewidth=1.5 if len(rows) < 30 else 0.5)
    plots.name_rows(axes, list(channels))
    keys = [Patch(color=colour, label=verdict) for verdict, colour in plots.VERDICT_COLOURS.items()]
    figure.legend(handles=keys, loc="outside upper right", ncols=4)
    return plots.png(figure)


def _impedance(analysis: SessionAnalysis) -> Picture | None:
    tests = [row for row in analysis.session.log("impedance") if any(row["kohm"].values())]
    if not tests:
        return None
    names = list(dict.fromkeys(name for row in tests for name in row["kohm"]))
    kohm = np.array([[row["kohm"].get(name) for name in names] for row in tests], float)
    good, fair = analysis.settings.quality.impedance_kohm
    top = min(max(1.25 * good, 1.1 * np.nanmax(kohm)), 2 * fair)
    figure, [[axes]] = plots.panels(1, 1, 2.9)
    unit = plots.session_axis(axes, analysis.session.duration)
    times = np.clip([row["time"] for row in tests], 0, analysis.session.duration) / unit
    for (name, colour), values in zip(plots.colours_for(names).items(), kohm.T, strict=True):
        style = {"color": colour, "label": plots.label(name), "markersize": 5} | plots.UNCLIPPED
        axes.plot(times, np.minimum(values, top), "o:", **style)
    for limit in (good, fair):
        axes.axhline(limit, color=plots.GREY, linewidth=0.8, linestyle="--")
    axes.set(ylabel="Impedance (kΩ)", ylim=(0, top))
    figure.legend(loc="outside right upper", ncols=len(names) // 10 + 1)
    row, column = np.unravel_index(np.nanargmax(kohm), kohm.shape)
    finding = (
        f"The median impedance is {np.nanmedian(kohm):.1f} kΩ, and the highest "
        f"{kohm[row, column]:,.1f} kΩ, at {names[column]} {tests[row]['when']} the recording."
    )
    method = (
        f"It is known only at the marks, when the test current was on. Good is up to {good:g} kΩ "
        f"and fair up to {fair:g}. Higher values than the axis holds are drawn at its top."
    )
    return Picture(plots.png(figure), finding, method)


def _table(noun: str, channels: Channels) -> Table:
    figures = {key: [each.typical(key) for each in channels.values()] for key in _FIGURES}
    figures = {key: values for key, values in figures.items() if set(values) != {None}}
    rows = [
        [
            name,
            each.verdict,
            each.problem,
            "" if each.verdict == "unknown" else f"{100 * each.share('good'):.0f} %",
            *("" if values[n] is None else f"{values[n]:.3g}" for values in figures.values()),
        ]
        for n, (name, each) in enumerate(channels.items())
    ]
    heads = ["Channel", "Verdict", "Problem", "Time good", *(_FIGURES[key] for key in figures)]
    return Table(heads, rows, "Figures are medians over the session.", f"Figures for the {noun}")
