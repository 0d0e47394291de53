"""The independent sources of the light, by ICA-ERBM."""

import numpy as np

from hybridctl.processing.arrays import Floats
from hybridctl.processing.cleaning.coupling import block_means, block_size
from hybridctl.processing.cleaning.erbm import separate
from hybridctl.processing.cleaning.regression import motion_artefact
from hybridctl.processing.epochs.zero_phase import band_passed
from hybridctl.processing.haemoglobin import optical_density
from hybridctl.processing.spectra import welch
from hybridctl.sessions.analysis.report import plots
from hybridctl.sessions.analysis.report.parts import CannotShow, Picture, Section, span
from hybridctl.sessions.analysis.report.session_analysis import SessionAnalysis
from hybridctl.sessions.storage.grid import streams_of

_MOST_SOURCES = 8
_SHORTEST_S, _LONGEST_S = 60.0, 600.0
_EDGE_S = 3.0  # converters and resampling filters ring at a recording's ends
_ABOVE_HZ = 0.04  # slower drifts differ in every channel, and would take all the sources
_SPIKY_KURTOSIS = 15
_CLOSE_UP_S = 20.0
_RHYTHMS_HZ = {
    "pulse": (0.6, 2.5),
    "breathing": (0.16, 0.5),
    "Mayer waves": (0.07, 0.14),
    "slow": (0, 0.07),
}


def make(analysis: SessionAnalysis) -> Section | None:
    if (light := analysis.light) is None:
        return None
    pairs = [name.rpartition(" ")[0] for name in light.channels]
    sound = [n for n, pair in enumerate(pairs) if pair not in analysis.bad]
    good = [n for n in sound if pairs[n] not in analysis.pulseless] or sound
    whole = np.concatenate([[0], light.valid[:, good].all(axis=1), [0]])
    runs = np.flatnonzero(np.diff(whole)).reshape(-1, 2)
    start, stop = max(runs, key=lambda run: run[1] - run[0], default=(0, 0))
    edge = round(_EDGE_S * light.rate)
    rows = slice(
        start + edge, max(0, min(stop - edge, start + edge + round(_LONGEST_S * light.rate)))
    )
    if len(good) < 2 or len(light.time[rows]) < _SHORTEST_S * max(light.rate, 2):
        raise CannotShow("Separating sources needs an unbroken minute of two sound channels.")
    values, size = light.values[rows][:, good], block_size(light.rate / 1.5)
    density = optical_density(values) if analysis.light_kind == "nirs" else values
    time, density = block_means(light.time[rows], size), block_means(density, size)
    rate = light.rate / size
    density = band_passed(density, rate, _ABOVE_HZ, order=2)
    density = density[:, density.std(axis=0) > 1e-12]
    if density.shape[1] < 2:
        raise CannotShow("Fewer than two channels vary.")
    density /= density.std(axis=0)
    model = separate(density, _MOST_SOURCES, n_starts=2, max_iter=10)
    sources = (density - model.mean) @ model.components.T
    shares = 100 * (model.mixing**2).mean(axis=0)
    hz, power = welch(sources, rate, 60)
    names = _names(
        hz, power, (sources**4).mean(axis=0), _motion_share(analysis, time, sources, rate)
    )

    count = sources.shape[1]
    figure, [axes] = plots.panels(1, 3, 1.2 + 0.5 * count, sharey=True, width_ratios=[3, 1.3, 1.3])
    close_up = slice(len(time) // 2, len(time) // 2 + round(_CLOSE_UP_S * rate))
    shown = (hz > 0) & (hz <= 2.5)
    for row, name in enumerate(names):
        line = {
            "color": plots.colours_for([*_RHYTHMS_HZ, "motion"]).get(
                name.split(" + ")[0], plots.GREY
            ),
            "lw": 0.7,
        }
        axes[0].plot(time, row - _within_row(sources[:, row]), **line)
        axes[1].plot(time[close_up], row - _within_row(sources[close_up, row]), **line)
        axes[2].plot(hz[shown], row - _within_row(np.sqrt(power[shown, row])), **line)
    plots.name_rows(
        axes[0], [f"{name}, {share:.0f} %" for name, share in zip(names, shares, strict=True)]
    )
    axes[0].set(title="Sources", xlabel="Time in the session (s)")
    axes[1].set(title="Close up", xlabel="Time (s)")
    axes[2].set(title="Amplitude spectrum", xlabel="Frequency (Hz)")
    for panel in axes:
        panel.tick_params(axis="y", length=0)
    tally = ", ".join(f"{name} ({names.count(name)})" for name in dict.fromkeys(names))
    method = (
        f"ICA-ERBM on the {count} largest principal components of {density.shape[1]} channels "
        f"above {_ABOVE_HZ:g} Hz, over {span(len(time) / rate)}. Each share is of a typical "
        "channel's variance. A name is a guess: each band that holds a quarter of the source's "
        "power, or motion if the accelerometer explains half of it. Heights and signs are "
        "arbitrary."
    )
    return Section([Picture(plots.png(figure), f"The {count} sources look like: {tally}.", method)])


def _motion_share(analysis: SessionAnalysis, time: Floats, sources: Floats, rate: float) -> Floats:
    for accel in streams_of(analysis.session, "accel")[:1]:
        motion = accel.between(time[0] - _EDGE_S, time[-1] + _EDGE_S)
        return np.asarray(motion_artefact(time, sources, rate, *motion).var(axis=0))
    return np.zeros(sources.shape[1])


def _names(hz: Floats, power: Floats, kurtosis: Floats, motion_share: Floats) -> list[str]:
    names = []
    for spectrum, tails, motion in zip(power.T, kurtosis, motion_share, strict=True):
        found = []
        for rhythm, (low, high) in _RHYTHMS_HZ.items():
            band = spectrum[(hz >= low) & (hz < high)]
            # White noise also has much of its power in the widest band, but no peak there.
            if band.sum() > spectrum.sum() / 4 and band.max() > 8 * np.median(spectrum):
                found.append(rhythm)
        found = ["spikes"] if tails > _SPIKY_KURTOSIS else found
        names.append("motion" if motion > 0.5 else " + ".join(found) or "noise")
    return names


def _within_row(values: Floats) -> Floats:
    return np.asarray(0.9 * ((values - values.min()) / (np.ptp(values) or 1) - 0.5))
