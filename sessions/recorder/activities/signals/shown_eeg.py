"""EEG with the reference and the filter that one viewer asks for.

Both are applied to a copy of the recent past, so a key changes the whole window at once, and
nothing else ever sees the result.
"""

from functools import lru_cache

import numpy as np

from hybridctl.processing.arrays import Floats
from hybridctl.processing.filters import PASS_THROUGH, CausalFilter, butterworth
from hybridctl.processing.spectra import BANDS, BandPower, rhythm_peak, welch
from hybridctl.sessions.common.numbers import figure, series
from hybridctl.sessions.ipc import snapshots
from hybridctl.sessions.ipc.snapshots import NARROW_HZ, Reference
from hybridctl.sessions.recorder.activities.signals.pipelines import (
    POWER_WINDOW_S,
    SPECTRUM_S,
    EegPipeline,
)
from hybridctl.sessions.recorder.activities.signals.view import View

_SPECTRUM_HZ = np.arange(1.0, 66.0)
_SETTLING_S = 2.0  # a narrow filter starts this long before the window
_EARS = (("a1", "a2"), ("m1", "m2"), ("tp9", "tp10"))


class ShownEeg:
    """One stream's. Each stream has its own reference, as each amplifier does."""

    def __init__(self, pipeline: EegPipeline, bad: set[str]) -> None:
        self._pipeline, self._bad = pipeline, bad
        self._names, self._rate = pipeline.stream.channels, pipeline.stream.rate
        self._is_eeg = np.array(pipeline.kinds) == "eeg"

    def traces(self, view: View) -> list[snapshots.TraceRow]:
        if not (chosen := view.chosen(self._names)):
            return []
        buffer = self._pipeline.raw if view.passband == "raw" else self._pipeline.traces
        narrow = NARROW_HZ.get(view.passband)
        time, values = buffer.recent(view.traces.span_s + (_SETTLING_S if narrow else 0.0))
        columns = [at for at, _ in chosen]
        values = self._referenced(values, columns, view.reference)
        if view.passband == "raw":  # an electrode's offset is thousands of times its signal
            seen = np.maximum(1, np.isfinite(values).sum(axis=0))
            values = values - np.nansum(values, axis=0) / seen
        elif narrow:
            passing = _narrow_filter(self._rate, narrow, len(columns))
            passing.reset()
            kept = np.isnan(values) | ~self._is_eeg[columns]
            values = np.where(kept, values, passing.process(values))
        low, high = buffer.envelope(view.traces, time, values)
        return [
            snapshots.TraceRow(
                name, self._pipeline.kinds[at], series(low[:, n], 1), series(high[:, n], 1)
            )
            for n, (at, name) in enumerate(chosen)
        ]

    def bands(self, view: View) -> list[snapshots.BandRow]:
        """With the recorded reference, since their past cannot be worked out again."""
        past = self._pipeline.bands.mean(view.history)[:, list(BANDS).index(view.band)]
        now = self._pipeline.bands.newest(view.history.now)
        return [
            snapshots.BandRow(
                name,
                dict(zip(BANDS, map(figure, now[:, at].tolist()), strict=True)),
                series(past[:, at], 2),
            )
            for at, name in view.chosen(self._names)
            if self._is_eeg[at]
        ]

    def power(self, view: View) -> dict[str, float | None]:
        """Of every EEG channel in the chosen band, in µV²."""
        columns = np.flatnonzero(self._is_eeg).tolist()
        now = self._pipeline.bands.newest(view.history.now)[list(BANDS).index(view.band), columns]
        if view.reference != "recorded" and np.isfinite(now).any():
            meter = _power_meter(self._rate, view.band, len(columns))
            meter.reset()
            window = self._pipeline.traces.recent(POWER_WINDOW_S + 0.1)[1]
            window = window[-round(POWER_WINDOW_S * self._rate) :]
            _, power = meter.process(self._referenced(window, columns, view.reference))
            now = power[-1, 0] if len(power) else now * np.nan
        return {self._names[at]: figure(uv2) for at, uv2 in zip(columns, now.tolist(), strict=True)}

    def densities(self, view: View) -> list[Floats]:
        """The spectrum of each chosen EEG channel that has one, before filtering."""
        window = self._pipeline.unfiltered.last(round(SPECTRUM_S * self._rate))
        columns = [at for at, _ in view.chosen(self._names) if self._is_eeg[at]]
        window = self._referenced(window, columns, view.reference)
        window = window[:, np.isfinite(window).all(axis=0)]
        if not window.size or len(window) < self._rate:
            return []
        hz, density = welch(window, self._rate)
        return [np.interp(_SPECTRUM_HZ, hz, one, right=np.nan) for one in density.T]

    def _referenced(self, values: Floats, columns: list[int], reference: Reference) -> Floats:
        """These `columns` of (samples, channels). Only EEG is referenced anew."""
        shown = values[:, columns].astype(float)
        sites = _sites(self._pipeline, reference)
        if reference == "average":  # a bad electrode would spread to all the others
            sound = [at for at in sites if self._names[at] not in self._bad]
            sites = sound if len(sound) > 1 else sites
        if sites:
            shown[:, self._is_eeg[columns]] -= values[:, sites].mean(axis=1, dtype=float)[:, None]
        return shown


def references_of(pipelines: list[EegPipeline]) -> list[Reference]:
    """Those that every stream of EEG has the electrodes for."""
    eeg = [pipeline for pipeline in pipelines if "eeg" in pipeline.kinds]
    others: list[Reference] = ["average", "ears", "Cz"]
    others = [each for each in others if eeg and all(_sites(pipeline, each) for pipeline in eeg)]
    return ["recorded", *others] if pipelines else []


def mean_spectrum(streams: list[ShownEeg], view: View) -> snapshots.Spectrum:
    densities = [density for eeg in streams for density in eeg.densities(view)]
    # Averaged in decibels, so that one loose electrode does not hide the others.
    alive = [10 * np.log10(density) for density in densities if not (density <= 1e-12).any()]
    mean = np.mean(alive, axis=0) if alive else _SPECTRUM_HZ * np.nan
    return snapshots.Spectrum(series(mean, 1), figure(rhythm_peak(_SPECTRUM_HZ, mean)))


def _sites(pipeline: EegPipeline, reference: Reference) -> list[int]:
    """The columns whose mean is the reference. None, if the stream lacks them."""
    channels = enumerate(pipeline.stream.channels)
    eeg = {name.lower(): at for at, name in channels if pipeline.kinds[at] == "eeg"}
    if reference == "average":
        return list(eeg.values()) if len(eeg) > 1 else []
    choices = {"ears": _EARS, "Cz": (("cz",),)}.get(reference, ())
    return next(([eeg[site] for site in each] for each in choices if eeg.keys() >= {*each}), [])


@lru_cache(maxsize=8)
def _narrow_filter(rate: float, band_hz: tuple[float | None, float], channels: int) -> CausalFilter:
    low, high = band_hz[0] and min(band_hz[0], 0.4 * rate), band_hz[1]
    if high < rate / 2:
        return CausalFilter(butterworth(4, rate, low, high), channels)
    return CausalFilter(butterworth(4, rate, low) if low else PASS_THROUGH, channels)


@lru_cache(maxsize=8)
def _power_meter(rate: float, band: str, channels: int) -> BandPower:
    return BandPower(rate, channels, [BANDS[band]], POWER_WINDOW_S)
