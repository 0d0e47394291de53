"""The N1–P2 response to tones."""

from dataclasses import replace

import numpy as np
from scipy.signal import sosfiltfilt

from hybridctl.processing.epochs.average import estimate
from hybridctl.processing.filters import butterworth
from hybridctl.sessions.analysis.report import plots
from hybridctl.sessions.analysis.report.parts import (
    CannotShow,
    Concern,
    Effect,
    Picture,
    Section,
    listed,
    signed,
)
from hybridctl.sessions.analysis.report.session_analysis import SessionAnalysis

_EPOCH_S = (-0.1, 0.5)
_MARGIN_S = 0.5
_BELOW_HZ = 30.0
_PEAKS_S = {"N1": (0.08, 0.14), "P2": (0.16, 0.24)}
_BLINK_UV = 100.0
_FEWEST_TONES = 10


def make(analysis: SessionAnalysis) -> Section | None:
    design = analysis.design
    if design is None or design.kind != "tones" or not analysis.has_eeg:
        return None
    eeg = analysis.eeg
    sites = eeg.near(["Cz", "FCz"], 0.04) or eeg.names
    low_pass = butterworth(4, eeg.rate, None, min(_BELOW_HZ, 0.4 * eeg.rate))
    start, epochs = _EPOCH_S[0] - _MARGIN_S, []
    cues = [cue for cue in analysis.session.log("cues") if cue.get("sound_delay_s") is not None]
    delays = {round(cue["time"], 4): cue["sound_delay_s"] for cue in cues}
    heard = [replace(t, onset=t.onset + delays.get(round(t.onset, 4), 0)) for t in design.active]
    for _, values in eeg.epochs(heard, start, _EPOCH_S[1] + _MARGIN_S):
        time = start + np.arange(len(values)) / eeg.rate
        inside = (time >= _EPOCH_S[0]) & (time <= _EPOCH_S[1])
        epoch = sosfiltfilt(low_pass, values[:, eeg.rows(sites)].mean(axis=1))[inside]
        time = time[inside]
        if np.ptp(epoch) < _BLINK_UV:
            epochs.append(epoch - epoch[time <= 0].mean())
    if len(epochs) < _FEWEST_TONES:
        raise CannotShow(
            f"Tones free of gaps and blinks: {len(epochs)}. That is too few to average."
        )
    trials = np.array(epochs)
    mean = trials.mean(axis=0)

    figure, [[axes]] = plots.panels(1, 1, 3.3)
    plots.mark_task(axes, 0)
    plots.mean_with_interval(axes, 1000 * time, trials, analysis.colours[design.active[0].label])
    axes.set(xlabel="Time from the tone (ms)", ylabel=f"Potential ({eeg.unit})", ymargin=0.12)
    means, peaks = [], []
    for (name, (first, last)), sign in zip(_PEAKS_S.items(), (-1, 1), strict=True):
        window = np.flatnonzero((time >= first) & (time <= last))
        peak = window[np.argmax(sign * mean[window])]
        axes.axvspan(1000 * first, 1000 * last, color=plots.SHADE, zorder=0)
        axes.text(
            500 * (first + last), 1.01, name, ha="center", transform=axes.get_xaxis_transform()
        )
        means.append(trials[:, window].mean(axis=1))
        peaks.append(f"{signed(mean[peak], 1)} {eeg.unit} at {1000 * time[peak]:.0f} ms")
    found = estimate(means[1] - means[0])
    effect = Effect("P2 less N1", eeg.unit, float(found.mean), float(found.low), float(found.high))
    headline = (
        f"The tones evoked {'an' if effect.low > 0 else 'no clear'} N1–P2 response at "
        f"{listed(sites)}: P2 less N1 is {effect}."
    )
    picture = Picture(
        plots.png(figure),
        f"{headline} The two windows' extremes are {' and '.join(peaks)}.",
        f"The mean of {len(trials)} of {len(design.active)} tones with its 95 % interval, under "
        f"{_BELOW_HZ:g} Hz, relative to the 100 ms before. The test uses the means of the shaded "
        "windows, which are fixed beforehand. Any delay in the loudspeaker adds to the times.",
    )
    section = Section([picture], [headline], effects=[effect])
    if {"bell", "none"} & set(
        analysis.session.metadata.get("sound", ())
    ) and not analysis.session.simulated:
        text = "The tones were not played through a sound card, so their times cannot be trusted."
        section.concerns.append(Concern(text))
    return section
