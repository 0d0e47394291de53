"""Alpha with the eyes closed and open: the usual proof that a cap works."""

import numpy as np

from hybridctl.processing.epochs.average import estimate
from hybridctl.processing.epochs.rhythm import decibels
from hybridctl.processing.spectra import BANDS
from hybridctl.sessions.analysis.report import plots
from hybridctl.sessions.analysis.report.parts import Concern, Picture, Section
from hybridctl.sessions.analysis.report.session_analysis import SessionAnalysis


def make(analysis: SessionAnalysis) -> Section | None:
    if "rhythms" not in analysis.chosen or (design := analysis.design).kind != "eyes":
        return None
    rhythms, sites = analysis.rhythms, analysis.eeg.rearmost
    rows, hz = analysis.eeg.rows(sites), rhythms.frequencies
    effect = rhythms.effect("Alpha power with eyes closed", BANDS["alpha"], rows)
    closed, opened = (decibels(x[:, :, rows]).mean(axis=2) for x in (rhythms.active, rhythms.rest))

    figure, [[spectra, change]] = plots.panels(1, 2, 3.3)
    for trials, name, colour in [
        (closed, "Closed", analysis.colours[design.active[0].label]),
        (opened, "Open", plots.GREY),
    ]:
        plots.mean_with_interval(spectra, hz, trials, colour, label=f"{name} (n = {len(trials)})")
    spectra.set(title="Spectrum", xlabel="Frequency (Hz)", ylabel=analysis.eeg.power_label)
    spectra.legend()
    difference = estimate(closed, opened)
    change.plot(hz, difference.mean, color=plots.INK)
    change.fill_between(hz, difference.low, difference.high, color=plots.INK, alpha=0.15, lw=0)
    change.axhline(0, color=plots.GREY, linewidth=0.6)
    change.set(title="Closed less open", xlabel="Frequency (Hz)", ylabel="Difference (dB)")
    for axes in (spectra, change):
        axes.axvspan(*BANDS["alpha"], color=plots.SHADE, zorder=0)

    rose = effect.low > 0
    headline = (
        f"With the eyes closed, alpha power at {', '.join(sites)} "
        f"{'rose' if rose else 'did not clearly rise'}: {effect}."
    )
    picture = Picture(
        plots.png(figure),
        f"{headline} The difference is greatest at {hz[np.argmax(difference.mean)]:.0f} Hz.",
        f"Means over trials with 95 % intervals, relative to {analysis.eeg.reference}. Alpha is "
        "shaded.",
    )
    concern = Concern("Alpha did not clearly rise with the eyes closed. Check the rear electrodes.")
    return Section([picture], [headline], [] if rose else [concern], effects=[effect])
