"""Spectra of the EEG and the light, which need no events."""

import numpy as np
from matplotlib.axes import Axes

from hybridctl.processing.arrays import Bools, Floats
from hybridctl.processing.epochs.rhythm import decibels
from hybridctl.processing.haemoglobin import optical_density
from hybridctl.processing.spectra import welch
from hybridctl.sessions.analysis.report import plots
from hybridctl.sessions.analysis.report.eeg import SEGMENT_S, Eeg
from hybridctl.sessions.analysis.report.haemoglobin import haemoglobin_unit
from hybridctl.sessions.analysis.report.parts import CannotShow, Picture, Section, listed, span
from hybridctl.sessions.analysis.report.session_analysis import SessionAnalysis
from hybridctl.sessions.storage.grid import Signals

_PULSE_HZ = (0.6, 2.5)
_STANDS_OUT_DB = 3.0
_LIGHT_SEGMENT_S = 60.0


def make(analysis: SessionAnalysis) -> Section | None:
    if not analysis.has_eeg and analysis.light is None:
        return None
    pictures = [
        _eeg(analysis.any_eeg) if analysis.has_eeg else None,
        _light(analysis.light, analysis.light_kind) if analysis.light else None,
    ]
    if not any(pictures):
        raise CannotShow("There is no unbroken stretch long enough for a spectrum.")
    return Section(list(filter(None, pictures)))


def peak_within(hz: Floats, level: Floats, low: float, high: float) -> tuple[float, float] | None:
    """The frequency and height in dB of a peak above the line that joins the band's edges."""
    inside = (hz >= low) & (hz <= high)
    if inside.sum() < 4:
        return None
    x, y = np.log(hz[inside]), level[inside]
    excess = y - np.interp(x, x[[0, -1]], y[[0, -1]])
    top = int(excess.argmax())
    return (float(hz[inside][top]), float(excess[top])) if excess[top] >= _STANDS_OUT_DB else None


def _eeg(eeg: Eeg) -> Picture | None:
    hz, power = eeg.spectra.frequencies, eeg.spectra.power
    measured = np.isfinite(power).any(axis=(0, 1))
    if not measured.any():
        return None
    names = np.array(eeg.scalp_names)[measured]
    levels = decibels(np.nanmedian(power[:, :, measured], axis=0))
    bad = np.isin(names, eeg.left_out)
    figure, [[axes]] = plots.panels(1, 1, 3.4)
    typical = _draw(axes, hz, levels, bad)
    rear = np.isin(names, eeg.rearmost)
    where = listed(names[rear].tolist())
    alpha = levels[:, rear].mean(axis=1) if rear.any() else typical
    if 0 < rear.sum() < len(names):
        axes.plot(hz, alpha, color=plots.SERIES[0], linewidth=2, label=plots.label(where))
    axes.set(title="EEG", ylabel=eeg.power_label)
    axes.legend(loc="lower right", bbox_to_anchor=(1, 0.98), ncols=4)
    findings = ["No alpha peak stands out."]
    if peak := peak_within(hz, alpha, 6.5, 14.5):
        at = f" at {where}" if rear.any() else ""
        findings = [
            f"Alpha peaks at {peak[0]:.1f} Hz{at}, {peak[1]:.0f} dB above its surroundings."
        ]
    if hum := peak_within(hz, typical, 47, 53) or peak_within(hz, typical, 57, 63):
        findings.append(f"Mains hum stands {hum[1]:.0f} dB out at {hum[0]:.0f} Hz.")
    return Picture(
        plots.png(figure),
        " ".join(findings),
        f"Each channel's median over {span(len(power) * SEGMENT_S)} of {SEGMENT_S:g} s segments, "
        "taken evenly through the session, with no filter.",
    )


def _light(light: Signals, kind: str) -> Picture | None:
    if len(light.time) < max(10 * light.rate, 16):
        return None
    values = optical_density(light.values) if kind == "nirs" else light.values
    spectra = [welch(column[:, None], light.rate, _LIGHT_SEGMENT_S) for column in values.T]
    hz, power = spectra[0][0][1:], np.hstack([density[1:] for _, density in spectra])
    if not (varies := (power > 1e-30).all(axis=0)).any():
        return None
    shown = hz <= 4
    levels = 10 * np.log10(power[shown][:, varies] * (1e12 if kind == "hb" else 1))
    figure, [[axes]] = plots.panels(1, 1, 3.0)
    typical = _draw(axes, hz[shown], levels, np.zeros(varies.sum(), bool))
    axes.set(
        title="fNIRS",
        ylabel=f"Power (dB above 1 {haemoglobin_unit(light, kind) if kind == 'hb' else 'OD'}²/Hz)",
    )
    axes.legend(loc="lower right", bbox_to_anchor=(1, 0.98), ncols=2)
    pulse = peak_within(hz[shown], typical, _PULSE_HZ[0], min(_PULSE_HZ[1], 0.4 * light.rate))
    return Picture(
        plots.png(figure),
        f"The pulse shows at {60 * pulse[0]:.0f} beats a minute, {pulse[1]:.0f} dB above its "
        "surroundings."
        if pulse
        else "No pulse stands out in the median channel.",
        "A pulse near 1 Hz shows that light passes through tissue. Breathing lies near 0.25 Hz, "
        "and Mayer waves near 0.1 Hz.",
    )


def _draw(axes: Axes, hz: Floats, levels: Floats, bad: Bools) -> Floats:
    """Draw levels (bins, channels), and return the median of the channels that are not bad."""
    for chosen, colour, name in [(~bad, "#b7bfc9", "Channels"), (bad, plots.HBO, "Bad channels")]:
        if chosen.any():
            axes.plot(hz, levels[:, chosen], color=colour, linewidth=0.6)[0].set_label(name)
    typical = np.median(levels if bad.all() else levels[:, ~bad], axis=1)
    axes.plot(hz, typical, color=plots.INK, linewidth=2, label="Median")
    axes.set_ylim(max(levels.min(), typical.min() - 25) - 2, levels.max() + 2)
    axes.set_xlabel("Frequency (Hz)")
    return np.asarray(typical)
