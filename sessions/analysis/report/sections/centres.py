"""The centres of the EEG's and the fNIRS's responses, and how far apart they lie."""

from contextlib import suppress

import numpy as np

from hybridctl.processing.arrays import Floats
from hybridctl.processing.positions import flatten
from hybridctl.sessions.analysis.report import plots
from hybridctl.sessions.analysis.report.centres import (
    BAND_HZ,
    Centres,
    eeg_modality,
    fnirs_modalities,
    measure_centres,
)
from hybridctl.sessions.analysis.report.design import MOST_CONDITIONS
from hybridctl.sessions.analysis.report.maps import draw_head
from hybridctl.sessions.analysis.report.numbers import centre_rows, centre_shift_rows
from hybridctl.sessions.analysis.report.parts import (
    SIGNAL_NAMES,
    CannotShow,
    Effect,
    Picture,
    Section,
    Table,
    p_value,
    signed,
)
from hybridctl.sessions.analysis.report.responses import Responses
from hybridctl.sessions.analysis.report.session_analysis import SessionAnalysis

_STYLES = {"eeg": (plots.SERIES[2], "o"), "hbo": (plots.HBO, "s"), "hbr": (plots.HBR, "D")}
_SIDES = {"left": "on the left", "right": "on the right", "midline": "over both hemispheres"}


def make(analysis: SessionAnalysis) -> Section | None:
    if not analysis.chosen or analysis.design.kind not in ("movement", "task"):
        return None
    modalities, design = [], analysis.design
    with suppress(CannotShow):  # its own section says why
        if "rhythms" in analysis.chosen:
            modalities += eeg_modality(analysis.eeg, analysis.rhythms, design)
    with suppress(CannotShow):
        if "haemodynamics" in analysis.chosen:
            modalities += fnirs_modalities(analysis.haemoglobin, analysis.blocks)
    if not modalities:
        return None
    centres = measure_centres(modalities, design)
    if not centres.draws:
        raise CannotShow(
            "No side of the head has two sensors and a response to take the centre of."
        )
    analysis.measured.centres, analysis.measured.centre_shifts = centres.places, centres.shifts
    apart = {
        (label, signal, side): _distance(centres.draws[label, "eeg", side], draws)
        for (label, signal, side), draws in centres.draws.items()
        if signal != "eeg" and (label, "eeg", side) in centres.draws
    }
    distances = [
        f"{x} {_SIDES[key[2]]} in “{key[0]}”" for key, x in apart.items() if key[1] == "hbo"
    ]
    places = dict.fromkeys(f"“{label}” {_SIDES[side]}" for label, _, side in centres.draws)
    finding = (
        f"The centres of the EEG and HbO lie apart by {'; '.join(distances)}."
        if distances
        else f"There is a centre for {'; '.join(places)}."
    )
    method = (
        "Sensor positions on a template head (open marks), weighted by the relative drop in "
        f"{BAND_HZ[0]:g}–{BAND_HZ[1]:g} Hz power or by the size of the change in HbO or HbR. "
        "The haze and the intervals come from resampling trials. A centre cannot leave its patch "
        "of sensors, so small patches force small distances."
    )
    picture = Picture(_draw(centres), finding, method)
    return Section([picture, table(centres.places, apart), *shifts(centres.shifts)])


def table(places: Responses, apart: dict[tuple[str, str, str], str]) -> Table:
    rows = [
        [
            row.label,
            row.side,
            SIGNAL_NAMES[row.signal],
            *(signed(mm, 0) for mm in (row.x_mm, row.y_mm, row.z_mm)),
            *([apart.get((row.label, row.signal, row.side), "")] if apart else []),
        ]
        for row in centre_rows(places)
    ]
    heads = ["Condition", "Side", "Signal", "x, mm", "y, mm", "z, mm"]
    note = (
        "From the middle of the head: x to the right ear, y to the nose, z up. A side with no "
        "clear response has no row."
    )
    return Table([*heads, "From the EEG's centre"] if apart else heads, rows, note)


def shifts(responses: Responses) -> list[str]:
    return [
        f"In distance from the midline, the {SIGNAL_NAMES[row.signal]} centres of “{row.label}” "
        f"differ by {Effect('', 'mm', row.lateral_mm, row.low, row.high)}; {p_value(row.p)}."
        for row in centre_shift_rows(responses)
    ]


def _draw(centres: Centres) -> bytes:
    labels = list(dict.fromkeys(label for label, *_ in centres.draws))[:MOST_CONDITIONS]
    figure, [axes] = plots.panels(1, len(labels), 4.0 if len(labels) == 1 else 3.0)
    reach = 0.2 + max(np.abs(flatten(each.positions)[:, 1]).max() for each in centres.modalities)
    for panel, label in zip(axes, labels, strict=True):
        draw_head(panel)
        panel.set(xlim=(-1.15, 1.15), ylim=(-reach, reach))
        panel.set_title(plots.label(label), loc="center")
        for each in centres.modalities:
            colour, marker = _STYLES[each.signal]
            style = {"marker": marker, "edgecolors": colour, "facecolors": "none", "lw": 0.7}
            panel.scatter(*flatten(each.positions).T, 16, label=SIGNAL_NAMES[each.signal], **style)
            for (name, signal, _), draws in centres.draws.items():
                if (name, signal) == (label, each.signal):
                    points = flatten(draws)
                    panel.plot(*points[1:].T, ".", ms=3, color=colour, alpha=0.08, mew=0)
                    panel.scatter(*points[0], 70, colour, marker=marker, edgecolors="w", zorder=3)
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return plots.png(figure)


def _distance(first: Floats, second: Floats) -> str:
    apart = 1000 * np.linalg.norm(first - second, axis=1)
    low, high = np.nanpercentile(apart, [2.5, 97.5])
    return f"{apart[0]:.0f} mm (95 % interval {low:.0f} to {high:.0f})"
