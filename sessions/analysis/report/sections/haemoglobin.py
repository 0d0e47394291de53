"""The haemodynamic response: block averages, and where it is strongest."""

import numpy as np

from hybridctl.processing.arrays import Floats
from hybridctl.processing.contrasts import auc, searched_p
from hybridctl.processing.epochs.average import estimate
from hybridctl.processing.epochs.haemodynamic import BASELINE_S
from hybridctl.processing.haemoglobin import ASSUMED_DISTANCE_MM
from hybridctl.sessions.analysis.report import plots
from hybridctl.sessions.analysis.report.design import ALL_TRIALS, Design
from hybridctl.sessions.analysis.report.haemoglobin import (
    Haemoglobin,
    HaemoglobinEpochs,
)
from hybridctl.sessions.analysis.report.maps import draw_map
from hybridctl.sessions.analysis.report.parts import (
    Effect,
    Picture,
    Section,
    Table,
    listed,
    p_value,
    signed,
)
from hybridctl.sessions.analysis.report.session_analysis import SessionAnalysis

_KINDS = (("HbO", plots.HBO), ("HbR", plots.HBR))


def make(analysis: SessionAnalysis) -> Section | None:
    if "haemodynamics" not in analysis.chosen:
        return None
    design, blood, responses = analysis.design, analysis.haemoglobin, analysis.blocks
    analysis.measured.blocks, analysis.measured.courses = responses.responses(blood, design)
    active, rest = responses.sizes()
    t, p = _tested(active, rest)
    change = estimate(active, rest)
    clear = p.min(axis=1) < 0.05
    textbook = (change.low[:, 0] > 0) & (change.high[:, 1] < 0) & clear
    candidates = next(each for each in (textbook, clear, ~clear) if each.any())
    best = int(np.argmax(np.where(candidates, t[:, 2], -np.inf)))
    effects = [
        Effect(
            f"{name} at the clearest pair",
            blood.unit,
            *(float(x[best, n]) for x in (change.mean, change.low, change.high)),
        )
        for n, (name, _) in enumerate(_KINDS)
    ]
    summary = "No pair shows clear activation"
    if clear[best]:
        summary = (
            " and ".join(f"{e.name[:3]} {e.verb}" for e in effects if e.is_clear)
            or "HbO − HbR rose"
        )
    sizes = f"HbO {effects[0]}, HbR {effects[1]}"
    headline = (
        f"{summary} after {design.active_name}. The clearest pair is {blood.names[best]}: {sizes}; "
        f"{p_value(p[best].min())}, allowing for the search."
    )
    if blood.names[best] in blood.assumed_distance:
        headline += (
            f" Its source–detector distance is not known: these sizes assume "
            f"{ASSUMED_DISTANCE_MM:g} mm."
        )
    if blood.names[best] in analysis.pulseless:
        headline += " That pair shows no clear pulse, so check its coupling."
    against = "" if responses.rest is None else f", less that of {design.rest_name}"
    (start, stop), (low_hz, high_hz) = responses.timing.window_s, responses.timing.band_hz
    scalp = ", with the nearest short channel regressed out" if blood.shorts else ""
    method = (
        f"The mean from {start:g} to {stop:.0f} s after onset in "
        f"{len(active)} trials, relative to the {-BASELINE_S[0]:g} s before it{against}. "
        f"Filtered to {low_hz:.2g}–{high_hz:g} Hz{scalp}. "
        "The p-values ask whether HbO rose, HbR fell or their difference grew, "
        "one-sided. The clearest pair is chosen from the data, which flatters its interval."
    )
    with_both = [name for name, both in zip(blood.names, textbook, strict=True) if both]
    count = f"Pairs with HbO clearly up and HbR clearly down: {len(with_both)} of {len(t)}"
    blocks: list[Picture | Table | str | None] = [
        headline,
        method + blood.caveat,
        _clearest(responses, blood, design, best),
        _every_pair(
            responses,
            blood,
            design,
            f"{count} ({listed(with_both)})." if with_both else f"{count}.",
        ),
        _maps(blood, change.mean, p),
        _table(blood, active, rest, p),
    ]
    return Section(list(filter(None, blocks)), [headline], effects=effects)


def _tested(active: Floats, rest: Floats | None) -> tuple[Floats, Floats]:
    """t and p, each (pairs, 3): for HbO up, HbR down and HbO − HbR up, corrected together.

    Activation moves the two apart, while the scalp and motion tend to move them alike.
    """

    def columns(sizes: Floats) -> Floats:
        return np.concatenate([sizes * [1, -1], -np.diff(sizes)], axis=2).reshape(len(sizes), -1)

    t, p = searched_p(columns(active), None if rest is None else columns(rest), only_rises=True)
    return t.reshape(-1, 3), p.reshape(-1, 3)


def _clearest(
    responses: HaemoglobinEpochs, blood: Haemoglobin, design: Design, pair: int
) -> Picture:
    name, groups = blood.names[pair], design.groups(responses.labels)
    if sum(chosen.sum() for chosen in groups.values()) < len(responses.labels):
        groups = {ALL_TRIALS: np.ones(len(responses.labels), bool)} | groups  # as the caption has
    panels = {label: responses.active[chosen, :, pair] for label, chosen in groups.items()}
    if responses.rest is not None:
        panels[design.rest_name] = responses.rest[:, :, pair]
    figure, [axes] = plots.panels(1, len(panels), 3.2, sharey=True)
    for panel, (label, trials) in zip(axes, panels.items(), strict=True):
        plots.mark_task(panel, min(design.duration, responses.offsets[-1]))
        for n, (kind, colour) in enumerate(_KINDS):
            plots.mean_with_interval(panel, responses.offsets, trials[..., n], colour, label=kind)
        panel.set_title(f"{plots.label(label)} (n = {len(trials)})")
        panel.set_xlabel("Time from onset (s)")
    axes[0].set_ylabel(f"Change at {plots.label(name)} ({blood.unit})")
    axes[-1].legend(loc="upper right")
    mean = responses.active[:, :, pair].mean(axis=0)[responses.offsets >= 0]
    times, extremes = responses.offsets[responses.offsets >= 0], np.abs(mean).argmax(axis=0)
    hbo, hbr = (
        f"{signed(mean[at, n], 2)} {blood.unit} at {times[at]:.1f} s"
        for n, at in enumerate(extremes)
    )
    return Picture(
        plots.png(figure),
        f"At {name}, over all {len(responses.active)} active trials, HbO reaches {hbo} and "
        f"HbR {hbr}.",
        "Block averages with 95 % intervals over trials. "
        + ("The task is shaded." if design.duration else "The file gives onsets but no durations."),
    )


def _every_pair(
    responses: HaemoglobinEpochs, blood: Haemoglobin, design: Design, finding: str
) -> Picture | None:
    count = min(len(blood.names), plots.MOST_CELLS)
    if count < 2:
        return None
    offsets, found = responses.offsets, estimate(responses.active)
    cells = {
        name: [(offsets, found[:, pair, n], colour) for n, (_, colour) in enumerate(_KINDS)]
        for pair, name in enumerate(blood.names[:count])
    }
    figure, reach = plots.small_multiples(cells, design.duration)
    return Picture(
        plots.png(figure),
        finding,
        f"HbO (red) and HbR (blue) in {design.active_name}, with 95 % intervals, at "
        f"{'each pair' if count == len(blood.names) else f'the first {count} pairs'}. Cells run "
        f"from {signed(offsets[0], 0)} to {signed(offsets[-1], 0)} s, and the upright line at the "
        f"onset spans ±{reach:.2g} {blood.unit}.",
    )


def _maps(blood: Haemoglobin, change: Floats, p: Floats) -> Picture | None:
    placed = np.isfinite(blood.points).all(axis=1)
    if len(np.unique(blood.points[placed], axis=0)) < 2:
        return None
    figure, [axes] = plots.panels(1, 2, 3.9)
    for n, (kind, _) in enumerate(_KINDS):
        panel, values = axes[n], change[placed, n]
        limit = max(np.abs(values).max(), 1e-6)
        drawn = draw_map(
            panel, blood.points[placed], values, p[placed, n] < 0.05, limit, blood.on_template
        )
        panel.set_title(kind, loc="center")
        plots.colour_bar(figure, drawn, panel, f"Change ({blood.unit})")
    high, low = change[:, 0].argmax(), change[:, 1].argmin()
    return Picture(
        plots.png(figure),
        f"HbO is highest at {blood.names[high]} ({signed(change[high, 0], 2)} {blood.unit}), and "
        f"HbR lowest at {blood.names[low]} ({signed(change[low, 1], 2)} {blood.unit}).",
        "Each pair is drawn midway between its optodes, "
        f"{'on the head' if blood.on_template else 'in the x–y plane of the imported probe'}. A "
        "black dot marks activation at p < 0.05, corrected for the number of pairs.",
    )


def _table(blood: Haemoglobin, active: Floats, rest: Floats | None, p: Floats) -> Table:
    change = estimate(active, rest)
    areas = None if rest is None else auc(active, rest)
    rows = []
    for pair, name in enumerate(blood.names):
        cells = [name]
        for n in range(2):
            mean, low, high = (
                signed(x[pair, n], 2) for x in (change.mean, change.low, change.high)
            )
            cells.append(f"{mean} ({low} to {high})")
        cells += [] if areas is None else [f"{area:.2f}" for area in areas[pair]]
        rows.append([*cells, p_value(p[pair].min())])
    heads = [
        "Pair",
        f"HbO, {blood.unit}",
        f"HbR, {blood.unit}",
        *([] if areas is None else ["HbO AUC", "HbR AUC"]),
    ]
    return Table([*heads, "Activation, corrected"], rows, folded_as="Figures for each pair")
