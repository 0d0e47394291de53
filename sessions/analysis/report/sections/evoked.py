"""Evoked responses: each label's, their difference, and where on the head it lies."""

from collections.abc import Sequence

import numpy as np

from hybridctl.processing.arrays import Floats
from hybridctl.processing.epochs.evoked import BAND_HZ, EPOCH_S, REJECT_UV
from hybridctl.processing.positions import flatten, position
from hybridctl.sessions.analysis.report import plots
from hybridctl.sessions.analysis.report.design import Contrast
from hybridctl.sessions.analysis.report.maps import draw_map, name_points
from hybridctl.sessions.analysis.report.numbers import EvokedRow, evoked_rows
from hybridctl.sessions.analysis.report.parts import (
    Concern,
    Effect,
    Picture,
    Section,
    Table,
    listed,
    p_value,
    signed,
)
from hybridctl.sessions.analysis.report.responses import Response, Responses
from hybridctl.sessions.analysis.report.session_analysis import SessionAnalysis

_MOST_LABELS_DRAWN = 6
_WORRYING_REJECTED = 0.25


def make(analysis: SessionAnalysis) -> Section | None:
    if "evoked" not in analysis.chosen:
        return None
    evoked, design = analysis.evoked, analysis.design
    analysis.measured.evoked = responses = evoked.responses(design)
    section = show(responses, design.contrasts, analysis.colours, "trials")
    method = (
        f"Filtered to {BAND_HZ[0]:g}–{BAND_HZ[1]:g} Hz, in the recording's own reference, relative "
        f"to the {-1000 * EPOCH_S[0]:.0f} ms before the onset. A trial is rejected for a gap"
    )
    method += f", or if a channel spans over {REJECT_UV:g} µV." if evoked.unit == "µV" else "."
    if evoked.noisy:
        method += f" Left out, as they would reject most trials: {listed(evoked.noisy)}."
    if analysis.eeg.left_out:
        method += f" Bad channels are left out: {listed(analysis.eeg.left_out)}."
    section.blocks.insert(1, method)
    if (rejected := len(design.trials) - len(evoked.labels)) > _WORRYING_REJECTED * len(
        design.trials
    ):
        text = f"The evoked responses lack {rejected} of {len(design.trials)} trials, as rejected."
        section.concerns.append(Concern(text))
    if design.kind == "tones":  # the N1 and P2 are tested where and when they are expected
        section.headlines.clear()
    return section


def show(
    responses: Responses, contrasts: Sequence[Contrast], colours: dict[str, str], over: str
) -> Section:
    """`over` names what the intervals are taken over."""
    rows = evoked_rows(responses)
    names = list(dict.fromkeys(row.label for row in rows))
    differing = [each.name for each in contrasts if each.minus and each.name in names]
    labels = [name for name in names if name not in differing]
    candidates = [row for row in rows if row.label in (differing[:1] or labels)]
    clear = [row for row in candidates if row.p_corrected * _searched(candidates) < 0.05]
    best = max(clear or candidates, key=lambda row: abs(row.peak_uv))
    size = Effect("", best.unit, best.peak_uv, best.low, best.high)
    what = f"The {'difference' if differing else 'evoked response to'} “{best.label}”"
    headline = (
        f"{what} {'peaks' if clear else 'has no clear peak. It is largest'} at {best.channel}, "
        f"{best.latency_s:.2f} s after the onset: {size}; "
        f"{p_value(min(1, best.p_corrected * _searched(candidates)))}, allowing for the search."
    )
    shown = [label for label in labels if (label, best.channel) in responses][:_MOST_LABELS_DRAWN]
    colours = plots.colours_for(shown) | colours
    counts = [
        [label, str(each.trials), str(each.rejected)]
        for label in labels
        for each in [next(responses[key] for key in responses if key[0] == label)]
    ]
    blocks: list[Picture | Table | str | None] = [
        headline,
        _at_the_peak(responses, {label: colours[label] for label in shown}, best, over),
        _every_channel(responses, {label: colours[label] for label in shown}),
        Table(["Label", "Trials averaged", "Rejected"], counts),
        _table(rows),
    ]
    return Section(list(filter(None, blocks)), [headline])


def _searched(rows: Sequence[EvokedRow]) -> int:
    return len({row.label for row in rows})


def _ms(response: Response) -> Floats:
    assert response.times is not None
    return 1000 * response.times


def _at_the_peak(
    responses: Responses, colours: dict[str, str], best: EvokedRow, over: str
) -> Picture:
    sites = {
        c: at for name, c in responses if name == best.label and (at := position(c)) is not None
    }
    is_difference, has_map = best.label not in colours, len(sites) > 1
    widths = [4] * (1 + is_difference) + [3] * has_map
    figure, [axes] = plots.panels(1, len(widths), 3.2, width_ratios=widths)
    for label, colour in colours.items():
        each = responses[label, best.channel]
        name = f"{plots.label(label)} (n = {each.trials if over == 'trials' else each.subjects})"
        plots.with_interval(axes[0], _ms(each), each.found, colour, label=name)
    axes[0].set(title=f"At {plots.label(best.channel)}", ylabel=f"Potential ({best.unit})")
    axes[0].legend(loc="best")
    if is_difference:
        each = responses[best.label, best.channel]
        plots.with_interval(axes[1], _ms(each), each.found, plots.INK)
        axes[1].set_title(plots.label(best.label))
    axes[int(is_difference)].plot(1000 * best.latency_s, best.peak_uv, "o", color=plots.INK, ms=4)
    for panel in axes[: 1 + is_difference]:
        plots.mark_task(panel, 0)
        panel.set_xlabel("Time from onset (ms)")
    method = f"Means with 95 % intervals over {over}. The peak is chosen from the data, which "
    method += "flatters its size and its interval."
    if has_map:
        courses = [responses[best.label, name] for name in sites]
        then = [each.found[np.abs(_ms(each) - 1000 * best.latency_s).argmin()] for each in courses]
        values, points = np.array([x.mean for x in then]), flatten(np.array(list(sites.values())))
        clear = np.array([x.low * x.high > 0 for x in then])
        drawn = draw_map(axes[-1], points, values, clear, max(np.abs(values).max(), 1e-6))
        if len(sites) <= 10:
            name_points(axes[-1], points, list(sites))
        axes[-1].set_title(f"At {1000 * best.latency_s:.0f} ms", loc="center")
        plots.colour_bar(figure, drawn, axes[-1], best.unit)
        method += " On the map, a dot marks an interval that excludes zero."
    finding = (
        f"“{best.label}” reaches {signed(best.peak_uv, 1)} {best.unit} at {best.channel}, at "
        f"{1000 * best.latency_s:.0f} ms."
    )
    return Picture(plots.png(figure), finding, method)


def _every_channel(responses: Responses, colours: dict[str, str]) -> Picture | None:
    channels = list(dict.fromkeys(channel for _, channel in responses))[: plots.MOST_CELLS]
    if len(channels) < 2:
        return None
    cells = {
        channel: [
            (_ms(each), each.found, colour)
            for label, colour in colours.items()
            if (each := responses.get((label, channel)))
        ]
        for channel in channels
    }
    figure, reach = plots.small_multiples(cells, 0)
    return Picture(
        plots.png(figure),
        f"The same at {len(channels)} channels.",
        f"Cells run from {signed(1000 * EPOCH_S[0], 0)} to {signed(1000 * EPOCH_S[1], 0)} ms, and "
        f"the upright line at the onset spans ±{reach:.2g} {next(iter(responses.values())).unit}.",
    )


def _table(rows: Sequence[EvokedRow]) -> Table:
    cells = [
        [
            row.label,
            row.channel,
            f"{signed(row.peak_uv, 2)} ({signed(row.low, 2)} to {signed(row.high, 2)})",
            f"{1000 * row.latency_s:.0f}",
            p_value(row.p_corrected),
        ]
        for row in rows
    ]
    heads = ["Label", "Channel", f"Peak, {rows[0].unit}", "Latency, ms", "Corrected"]
    note = "A peak is the largest in size after the onset. p allows for every time and channel."
    return Table(heads, cells, note, "Peaks at each channel")
