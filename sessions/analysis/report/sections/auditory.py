"""The N1–P2 response to tones."""

import numpy as np

from hybridctl.processing.epochs.average import estimate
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

_SHOWN_S = 0.5
_PEAKS_S = {"N1": (0.08, 0.14), "P2": (0.16, 0.24)}
_FEWEST_TONES = 10


def make(analysis: SessionAnalysis) -> Section | None:
    if "evoked" not in analysis.chosen or (design := analysis.design).kind != "tones":
        return None
    eeg, evoked = analysis.eeg, analysis.evoked
    sites = [n for n in eeg.near(["Cz", "FCz"], 0.04) if n in evoked.channels] or evoked.channels
    tones = [label in design.conditions for label in evoked.labels]
    if sum(tones) < _FEWEST_TONES:
        raise CannotShow(
            f"Tones free of gaps and blinks: {sum(tones)}. That is too few to average."
        )
    time = evoked.times[evoked.times <= _SHOWN_S]
    trials = evoked.epochs[tones, : len(time)][..., np.isin(evoked.channels, sites)].mean(axis=2)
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
        f"The mean of {len(trials)} of {len(design.active)} tones with its 95 % interval, "
        "filtered as above. The test uses the means of the shaded "
        "windows, which are fixed beforehand. Any delay in the loudspeaker adds to the times.",
    )
    section = Section([picture], [headline], effects=[effect])
    if {"bell", "none"} & set(
        analysis.session.metadata.get("sound", ())
    ) and not analysis.session.simulated:
        text = "The tones were not played through a sound card, so their times cannot be trusted."
        section.concerns.append(Concern(text))
    return section
