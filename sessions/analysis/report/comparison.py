"""Several sessions side by side."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hybridctl.processing.arrays import Floats
from hybridctl.processing.epochs.average import estimate
from hybridctl.processing.epochs.rhythm import decibels
from hybridctl.processing.spectra import BANDS
from hybridctl.sessions.analysis.report import plots
from hybridctl.sessions.analysis.report.eeg import SEGMENT_S
from hybridctl.sessions.analysis.report.findings import SessionFindings
from hybridctl.sessions.analysis.report.parts import Picture, Section, Table, listed
from hybridctl.sessions.analysis.report.session_analysis import SessionAnalysis

_BATCH = 3  # neighbouring segments are alike, so intervals are taken over batches of them
_FEWEST_BATCHES = 3


@dataclass(frozen=True)
class RearSpectra:
    """What is kept of a session's EEG to set beside the others'."""

    frequencies: Floats  # (bins,) Hz
    levels: dict[str, Floats]  # by channel: (batches, bins) in dB
    depths: dict[str, float]  # by channel: m towards the nose; 0 if unknown


def rear_spectra(analysis: SessionAnalysis) -> RearSpectra | None:
    if not analysis.has_eeg or not (eeg := analysis.any_eeg).names or eeg.unit != "µV":
        return None
    power = eeg.spectra.power[:, :, np.isin(eeg.scalp_names, eeg.names)]
    power = power[np.isfinite(power).all(axis=(1, 2))]
    if (count := len(power) // _BATCH) < _FEWEST_BATCHES:
        return None
    batches = decibels(
        power[: count * _BATCH].reshape(count, _BATCH, *power.shape[1:]).mean(axis=1)
    )
    levels = dict(zip(eeg.names, np.moveaxis(batches, 2, 0), strict=False))
    depths = {name: float(eeg.places[name][1]) if name in eeg.places else 0.0 for name in eeg.names}
    return RearSpectra(eeg.spectra.frequencies, levels, depths)


def compare(analyses: Sequence[SessionFindings], spectra: dict[str, RearSpectra]) -> Section:
    keys = list(dict.fromkeys(key for analysis in analyses for key in analysis.facts))
    rows = [
        [
            f"{each.name} (simulated)" if each.simulated else each.name,
            each.verdict,
            *(each.facts.get(key, "") for key in keys),
        ]
        for each in analyses
    ]
    section = Section([Table(["Session", "Verdict", *keys], rows)])
    colours = plots.colours_for([analysis.name for analysis in analyses])
    if picture := _effects(analyses, colours):
        section.blocks.append(picture)
    if len(spectra) > 1 and (picture := _spectra(spectra, colours)):
        section.blocks.append(picture)
        section.headlines.append(picture.finding)
    return section


def _effects(analyses: Sequence[SessionFindings], colours: dict[str, str]) -> Picture | None:
    found = [{(effect.name, effect.unit): effect for effect in each.effects} for each in analyses]
    keys = list(dict.fromkeys(key for effects in found for key in effects))
    keys = [key for key in keys if sum(key in effects for effects in found) > 1]
    if not keys:
        return None
    rows = -(-len(keys) // 2)
    figure, axes = plots.panels(rows, 2, rows * plots.rows_height(len(analyses)), sharey=True)
    findings = []
    for panel, key in zip(axes.flat, keys, strict=False):
        effects = {row: each[key] for row, each in enumerate(found) if key in each}
        for row, effect in effects.items():
            colour = colours[analyses[row].name]
            panel.plot([effect.low, effect.high], [row, row], color=colour, linewidth=2)
            panel.plot(effect.mean, row, "o", color=colour, mfc=colour if effect.is_clear else "w")
        panel.axvline(0, color=plots.GREY, linewidth=0.8)
        panel.set(title=key[0], xlabel=f"Change ({key[1]})", xmargin=0.08)
        falls = sum(effect.high < 0 for effect in effects.values())
        rises = sum(effect.low > 0 for effect in effects.values())
        findings.append(f"{key[0]}: clearly down in {falls} and up in {rises} of {len(effects)}.")
    axes.flat[-1].set_visible(len(keys) % 2 == 0)
    plots.name_rows(axes[0, 0], [each.name for each in analyses])
    method = "Means with 95 % intervals over trials. An open mark's interval includes zero."
    return Picture(plots.png(figure), " ".join(findings), method)


def _spectra(spectra: dict[str, RearSpectra], colours: dict[str, str]) -> Picture | None:
    first = next(iter(spectra.values()))
    shared = [
        name for name in first.levels if all(name in each.levels for each in spectra.values())
    ]
    if not shared:
        return None
    back = min(first.depths[name] for name in shared)
    sites = [name for name in shared if first.depths[name] < back + 0.015]
    figure, [[axes]] = plots.panels(1, 1, 3.5)
    alpha = {}
    for name, each in spectra.items():
        levels, hz = np.mean([each.levels[site] for site in sites], axis=0), each.frequencies
        shown, band = hz <= 40, (hz >= BANDS["alpha"][0]) & (hz < BANDS["alpha"][1])
        plots.mean_with_interval(
            axes, hz[shown], levels[:, shown], colours[name], label=plots.label(name)
        )
        if band.any():
            alpha[name] = decibels((10 ** (levels[:, band] / 10)).mean(axis=1))
    if len(alpha) < 2:
        return None
    axes.axvspan(*BANDS["alpha"], color=plots.SHADE, zorder=0)
    axes.set(xlabel="Frequency (Hz)", ylabel="Power (dB above 1 µV²/Hz)")
    axes.set_title(f"EEG at {plots.label(listed(sites))}")
    figure.legend(loc="outside right upper", ncols=len(spectra) // 16 + 1)
    least, *_, most = sorted(alpha, key=lambda name: alpha[name].mean())
    found = estimate(alpha[most], alpha[least])
    ratio, low, high = (10 ** (x / 10) for x in (found.mean, found.low, found.high))
    return Picture(
        plots.png(figure),
        f"Alpha power at {listed(sites)} is {ratio:.1f} times as high in {most} as in {least} "
        f"(95 % interval {low:.1f} to {high:.1f}).",
        f"The rearmost channels that the sessions share, with 95 % intervals over stretches of "
        f"{_BATCH * SEGMENT_S:g} s. Alpha is shaded; closing the eyes raises it.",
    )
