"""The general linear model of the fNIRS: each label's effect at each pair."""

from collections.abc import Sequence

import numpy as np

from hybridctl.sessions.analysis.report import plots
from hybridctl.sessions.analysis.report.design import Contrast
from hybridctl.sessions.analysis.report.glm import measure_glm
from hybridctl.sessions.analysis.report.numbers import GlmRow, glm_rows
from hybridctl.sessions.analysis.report.parts import (
    SIGNAL_NAMES,
    Effect,
    Picture,
    Section,
    Table,
    listed,
    p_value,
    signed,
)
from hybridctl.sessions.analysis.report.responses import Responses
from hybridctl.sessions.analysis.report.session_analysis import SessionAnalysis

_MOST_PAIRS_NAMED = 48


def make(analysis: SessionAnalysis) -> Section | None:
    if "glm" not in analysis.chosen:
        return None
    model = measure_glm(analysis.haemoglobin, analysis.design, analysis.session.trials)
    analysis.measured.glm = model.responses
    section = show(model.responses, analysis.design.contrasts)
    section.blocks.insert(1, model.method)
    return section


def show(responses: Responses, contrasts: Sequence[Contrast]) -> Section:
    rows = glm_rows(responses)
    labels = list(dict.fromkeys(row.label for row in rows))
    main = next((each.name for each in contrasts if each.name in labels), labels[0])
    shown = [row for row in rows if row.label == main]
    rises, falls = (
        [r for r in shown if r.chromophore == name and sign * r.t > 0 and r.p_corrected < 0.05]
        for name, sign in (("hbo", 1), ("hbr", -1))
    )
    best = max(rises + falls or shown, key=lambda row: abs(row.t))
    pairs = list(dict.fromkeys(row.pair for row in shown))
    counts = f"HbO rises at {len(rises)} of {len(pairs)} pairs and HbR falls at {len(falls)}"
    headline = (
        f"{counts if rises or falls else 'No pair shows activation'} in the GLM of “{main}”. The "
        f"clearest effect is {SIGNAL_NAMES[best.chromophore]} at {best.pair}: "
        f"{Effect('', best.unit, best.beta_um, best.low, best.high)}; t = {signed(best.t, 1)}, "
        f"{p_value(best.p_corrected)}, corrected."
    )
    finding = " ".join(
        f"{words} at {listed([row.pair for row in found]) or 'no pair'}."
        for words, found in [("HbO clearly rises", rises), ("HbR clearly falls", falls)]
    )
    method = (
        f"The effect of “{main}” with its 95 % interval. A filled mark has p < 0.05, two-sided and "
        "corrected for the number of pairs and chromophores."
    )
    return Section(
        [headline, Picture(_effects(shown, pairs), finding, method), _table(rows)], [headline]
    )


def _effects(rows: Sequence[GlmRow], pairs: list[str]) -> bytes:
    figure, [[axes]] = plots.panels(1, 1, 3.0)
    axes.axhline(0, color=plots.GREY, linewidth=0.6)
    for name, colour, shift in [("hbo", plots.HBO, -0.15), ("hbr", plots.HBR, 0.15)]:
        own = [row for row in rows if row.chromophore == name]
        x = np.array([pairs.index(row.pair) for row in own]) + shift
        axes.vlines(x, [row.low for row in own], [row.high for row in own], colour, linewidth=1)
        faces = [colour if row.p_corrected < 0.05 else "white" for row in own]
        axes.scatter(x, [row.beta_um for row in own], 22, faces, edgecolors=colour, zorder=3)
        axes.plot([], [], "o", ms=5, color=colour, label=SIGNAL_NAMES[name])
    named = range(0, len(pairs), len(pairs) // _MOST_PAIRS_NAMED + 1)
    style = {"rotation": 90, "fontsize": 7.5} if len(pairs) > 12 else {}
    axes.set_xticks(named, [plots.label(pairs[n]) for n in named], **style)
    axes.set(ylabel=f"Effect ({rows[0].unit})", xlim=(-0.6, len(pairs) - 0.4))
    axes.legend(loc="lower right", bbox_to_anchor=(1, 0.98), ncols=2)
    return plots.png(figure)


def _table(rows: Sequence[GlmRow]) -> Table:
    cells = [
        [
            row.label,
            row.pair,
            SIGNAL_NAMES[row.chromophore],
            f"{signed(row.beta_um, 3)} ({signed(row.low, 3)} to {signed(row.high, 3)})",
            signed(row.t, 1),
            p_value(row.p),
            p_value(row.p_corrected),
        ]
        for row in rows
    ]
    heads = ["Label", "Pair", "Signal", f"Effect, {rows[0].unit}", "t", "Alone", "Corrected"]
    return Table(heads, cells, folded_as="Effects of each label at each pair")
