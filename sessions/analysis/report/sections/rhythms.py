"""How the EEG's rhythms changed with the task: when, at which frequencies, and where."""

import numpy as np

from hybridctl.processing.contrasts import auc, searched_p
from hybridctl.processing.epochs.average import estimate
from hybridctl.processing.epochs.rhythm import percent
from hybridctl.processing.positions import flatten
from hybridctl.sessions.analysis.report import plots
from hybridctl.sessions.analysis.report.design import MOST_CONDITIONS, Design
from hybridctl.sessions.analysis.report.eeg import Eeg
from hybridctl.sessions.analysis.report.maps import draw_map, name_points
from hybridctl.sessions.analysis.report.numbers import rhythm_rows
from hybridctl.sessions.analysis.report.parts import (
    Picture,
    Section,
    Table,
    listed,
    p_value,
    signed,
)
from hybridctl.sessions.analysis.report.responses import Responses
from hybridctl.sessions.analysis.report.rhythms import (
    BASELINE_S,
    Rhythms,
    edges_of,
    regions_of,
    task_length,
    time_frequency,
)
from hybridctl.sessions.analysis.report.session_analysis import SessionAnalysis

_AFTER_S = 4.0
_SHOWN_DB = 6.0


def make(analysis: SessionAnalysis) -> Section | None:
    if "rhythms" not in analysis.chosen:
        return None
    design, eeg, rhythms = analysis.design, analysis.eeg, analysis.rhythms
    measured, effects, used = analysis.measured, [], []
    for band, (region, sites) in regions_of(design, eeg).items():
        measured.regions |= rhythms.responses(design, band, {region: eeg.rows(sites)})
        measured.rhythms |= rhythms.responses(design, band, {n: eeg.rows([n]) for n in eeg.names})
        effects.append(rhythms.effect(power_over(band, region), edges_of(band), eeg.rows(sites)))
        used.append(listed(sites))
    if design.kind == "eyes":  # it has a section of its own
        return None
    headlines = [
        f"{effect.name} {effect.verb} during {design.active_name}: {effect}." for effect in effects
    ]
    method = (
        f"{len(rhythms.active)} trials of {design.active_name}, from 0.5 to {rhythms.stop_s:.1f} "
        f"s, against {len(rhythms.rest)} of {rhythms.rest_name}, at "
        f"{' and at '.join(dict.fromkeys(used))}, relative to {eeg.reference}."
    )
    if rhythms.dropped:
        method += f" Trials left out for gaps or bursts of noise: {rhythms.dropped}."
    if eeg.left_out:
        method += f" Bad channels are left out: {listed(eeg.left_out)}."
    pictures: list[Picture | Table | None] = [
        _time_frequency(eeg, design),
        _scalp_maps(eeg, design, rhythms),
        _separation(eeg, rhythms),
        table(measured.regions) if len(design.contrasts) > 1 and measured.regions else None,
    ]
    return Section(
        [" ".join(headlines), method, *filter(None, pictures)], headlines, effects=effects
    )


def power_over(band: str, region: str) -> str:
    return f"{band.capitalize()} power {'at' if region.startswith('the') else 'over'} {region}"


def table(regions: Responses) -> Table:
    rows = [
        [
            row.label,
            power_over(row.band, row.channel),
            f"{signed(row.change_percent, 0)} ({signed(row.low, 0)} to {signed(row.high, 0)})",
            f"t({row.df:.0f}) = {signed(row.t, 1)}",
            p_value(row.p),
        ]
        for row in rhythm_rows(regions)
    ]
    return Table(["Contrast", "Rhythm", "Change, % (95 % interval)", "Test", "Two-sided"], rows)


def _time_frequency(eeg: Eeg, design: Design) -> Picture | None:
    wanted = ["C3", "Cz", "C4"] if design.kind == "movement" else ["Fz", "Cz", "Pz"]
    sites = [name for name in wanted if name in eeg.names] or eeg.names[:3]
    length = task_length(design)
    found = {
        label: result
        for label, trials in list(design.conditions.items())[:MOST_CONDITIONS]
        if (result := time_frequency(eeg, trials, eeg.rows(sites), length + _AFTER_S))
    }
    if not found:
        return None
    figure, axes = plots.panels(
        len(found), len(sites), 0.9 + 1.8 * len(found), sharex=True, sharey=True
    )
    lowest = []
    for row, (label, (times, frequencies, change)) in zip(axes, found.items(), strict=True):
        extent = (times[0], times[-1], frequencies[0] - 0.5, frequencies[-1] + 0.5)
        for panel, site, values in zip(row, sites, change, strict=True):
            image = panel.imshow(
                values, plots.DIVERGING, aspect="auto", origin="lower", extent=extent
            )
            image.set(clim=(-_SHOWN_DB, _SHOWN_DB), interpolation="bilinear")
            panel.set_title(f"{plots.label(label)} at {plots.label(site)}")
            for edge in {0, design.duration if design.duration <= length else 0}:
                panel.axvline(edge, color=plots.INK, linewidth=0.8, linestyle="--")
            during = values[:, (times > 0.5) & (times < length)].mean(axis=1)
            lowest.append((during.min(), frequencies[during.argmin()], site, label))
        row[0].set_ylabel("Frequency (Hz)")
    for panel in axes[-1]:
        panel.set_xlabel("Time from onset (s)")
    bar = plots.colour_bar(figure, image, axes, "Change in power (%)", extend="both")
    bar.set_ticks([-6, -3, 0, 3, 6], labels=["−75", "−50", "0", "+100", "+300"])
    size, hz, site, label = min(lowest)
    return Picture(
        plots.png(figure),
        f"The lowest point during the task is {signed(float(percent(size)), 0)} % at {hz:.0f} Hz, "
        f"at {site} in “{label}”.",
        f"Mean power over trials, smoothed, relative to {-BASELINE_S[0]:g}–"
        f"{-BASELINE_S[1]:g} s before onset. Blue is a drop. That baseline is brief, so a stripe "
        "that runs the whole width may be noise.",
    )


def _scalp_maps(eeg: Eeg, design: Design, rhythms: Rhythms) -> Picture | None:
    if len(eeg.places) < 2:
        return None
    names, rows = list(eeg.places), eeg.rows(eeg.places)
    groups, maps = design.groups(rhythms.labels), {}
    for band in regions_of(design, eeg):
        edges = edges_of(band)
        active, rest = (level[:, rows] for level in rhythms.in_band(edges))
        for name, chosen in groups.items():
            change = percent(estimate(active[chosen], rest).mean)
            maps[band, edges, name] = change, searched_p(active[chosen], rest)[1] < 0.05
    limit = min(100, max(20, *(np.abs(change).max() for change, _ in maps.values())))
    count = len(maps)
    shape = (count // 3, 3, 1.0 * count) if count > 4 else (1, count, 3.9 if count == 2 else 2.7)
    figure, axes = plots.panels(*shape)
    points, findings = flatten(np.array(list(eeg.places.values()))), []
    for panel, ((band, edges, name), (change, clear)) in zip(axes.flat, maps.items(), strict=True):
        drawn = draw_map(panel, points, change, clear, limit)
        if len(names) <= 10 and len(maps) <= 2:
            name_points(panel, points, names)
        panel.set_title(f"{band} {edges[0]:g}–{edges[1]:g} Hz, {plots.label(name)}", loc="center")
        if clear.any():
            top = int(np.argmax(np.abs(change) * clear))
            findings.append(
                f"{band.lower()} in “{name}” at {names[top]} ({signed(change[top], 0)} %)"
            )
    plots.colour_bar(figure, drawn, axes, "Change in power (%)")
    return Picture(
        plots.png(figure),
        f"The largest clear changes: {'; '.join(findings)}."
        if findings
        else "No single electrode shows a clear change.",
        f"Power against {rhythms.rest_name}, seen from above. A black dot marks p < 0.05, "
        "corrected for the number of electrodes.",
    )


def _separation(eeg: Eeg, rhythms: Rhythms) -> Picture:
    areas, hz = auc(rhythms.active, rhythms.rest), rhythms.frequencies
    figure, [[axes]] = plots.panels(1, 1, plots.rows_height(len(eeg.names)))
    extent = (hz[0] - 0.5, hz[-1] + 0.5, len(eeg.names) - 0.5, -0.5)
    image = axes.imshow(areas.T, plots.DIVERGING, aspect="auto", extent=extent, vmin=0, vmax=1)
    plots.name_rows(axes, eeg.names)
    axes.set_xlabel("Frequency (Hz)")
    plots.colour_bar(figure, image, axes, "AUC")
    t, p = searched_p(
        *(np.log(x + 1e-12).reshape(len(x), -1) for x in (rhythms.active, rhythms.rest))
    )
    best = int(np.abs(t).argmax())
    row, channel = np.unravel_index(best, areas.shape)
    chance = "more than" if p[best] < 0.05 else "no more than"
    return Picture(
        plots.png(figure),
        f"{eeg.names[channel]} at {hz[row]:.0f} Hz tells task from rest best, with an AUC of "
        f"{areas[row, channel]:.2f}. That is {chance} chance would give in a search of all "
        f"{areas.size:,} cells ({p_value(p[best])}).",
        "The area under the ROC curve of single trials' power. 0.5 is chance; under it, power is "
        "lower during the task. Red above 20 Hz at many channels suggests muscle.",
    )
