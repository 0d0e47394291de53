"""The live processing of one stream, with the history that viewers draw."""

import numpy as np

from hybridctl.devices.base.streams import Chunk, StreamInfo
from hybridctl.processing import heart
from hybridctl.processing.arrays import Bools, Floats
from hybridctl.processing.artefacts import ARTEFACT_WINDOW_S, motion_level
from hybridctl.processing.cleaning.live import LiveCleaner
from hybridctl.processing.filters import CausalFilter, butterworth, eeg_filter
from hybridctl.processing.haemoglobin import (
    DensityStream,
    Dpf,
    Pair,
    ShortChannelStream,
    beer_lambert,
    nearest_short,
)
from hybridctl.processing.impedance import tone_filter
from hybridctl.processing.quality.optodes import WARM_UP_S
from hybridctl.processing.resample import GAP_PERIODS
from hybridctl.processing.spectra import BANDS, Band, BandPower
from hybridctl.processing.windows import RingBuffer, TimeSince, WarmUp, Windows
from hybridctl.sessions.recorder.activities.signals.time_series import TimeSeriesBuffer

HISTORY_S = 600.0
TRACE_S = 30.0
SPECTRUM_S = 4.0

POWER_WINDOW_S = 2.0
_STEP_S = 0.25
_HAEMOGLOBIN_HZ = (0.01, 0.3)
_KEPT_HAEMOGLOBIN_HZ = 4.0
_LONGEST_BRIDGED_S = 0.1
_LONGEST_UNWATCHED_S = 5.0  # over a longer gap in the stream, the optodes may have moved


class EegPipeline:
    """Filtered traces and band power, in µV."""

    def __init__(self, stream: StreamInfo, mains_hz: float | None) -> None:
        self.stream = stream
        rate, channels = stream.rate, len(stream.channels)
        self.kinds = [stream.kind_of(place) for place in range(channels)]
        self.traces = TimeSeriesBuffer(TRACE_S, rate, channels)
        self.raw = TimeSeriesBuffer(TRACE_S, rate, channels)
        self.bands = TimeSeriesBuffer(HISTORY_S, 1 / _STEP_S, len(BANDS), channels)
        self.unfiltered = RingBuffer(round(heart.WINDOW_S * rate), channels)
        self._filter = CausalFilter(eeg_filter(rate, mains_hz), channels)
        self._tone_filter = CausalFilter(tone_filter(rate), channels)
        self._power = BandPower(rate, channels, window_s=POWER_WINDOW_S, step_s=_STEP_S)
        self._since_bad = TimeSince(channels)

    def add(self, chunk: Chunk, has_tone: bool = False, tone_is_switching: bool = False) -> None:
        time, values = chunk.time, chunk.values * 1e6
        self.raw.add(time, np.where(np.isfinite(values), values, np.nan))
        if chunk.missing > _LONGEST_BRIDGED_S * self.stream.rate:
            self._filter.reset()
            self._power.reset()
            self.unfiltered.clear()
        if has_tone:
            values = np.where(np.isfinite(values), self._tone_filter.process(values), np.nan)
        else:
            self._tone_filter.reset()
        filtered = self._filter.process(values)
        since_bad_s = self._since_bad.feed(time, ~np.isfinite(values))
        self.traces.add(time, np.where(np.isfinite(values), filtered, np.nan))
        if tone_is_switching:  # its edges would pass for beta and gamma
            self._power.reset()
            self.unfiltered.clear()
            return
        self.unfiltered.append(values)
        rows, power = self._power.process(filtered)
        if len(rows):
            spoiled = since_bad_s[rows] < POWER_WINDOW_S
            self.bands.add(time[rows], np.where(spoiled[:, None], np.nan, power))

    def heart_rate(self) -> float:
        window = self.unfiltered.last()
        if "ecg" not in self.kinds or len(window) < 0.8 * heart.WINDOW_S * self.stream.rate:
            return np.nan
        return heart.ecg_heart_rate(window[:, self.kinds.index("ecg")], self.stream.rate)


class LightPipeline:
    """HbO and HbR in µM, slow waves only, both as they are and cleaned of head motion.

    Light that was lost comes back at any level. So its pair starts again as it did at first: it
    is unknown during a warm-up, and then relative to the new level.
    """

    def __init__(self, stream: StreamInfo, pairs: list[Pair], dpf: Dpf) -> None:
        self.stream, self.pairs = stream, pairs
        rate, channels = stream.rate, len(stream.channels)
        self.density = RingBuffer(max(2, round(heart.WINDOW_S * rate)), channels)
        self.cleaner = LiveCleaner(rate, channels)
        self._warm_up = WarmUp(round(WARM_UP_S * rate))
        self._outages, self._since_outage = _Outages(rate, channels), TimeSince(channels)
        self._density = DensityStream(stream.kind, channels)
        self.set_path_length(dpf)
        self.plain, self.cleaned = _SlowWaves(stream, pairs), _SlowWaves(stream, pairs)

    def set_path_length(self, dpf: Dpf) -> None:
        self._to_micromolar = beer_lambert(self.pairs, len(self.stream.channels), dpf) * 1e6

    def add(self, chunk: Chunk) -> None:
        if chunk.missing > self.stream.rate / 2:
            self.density.clear()
        rows = self._warm_up.after(len(chunk.time))
        time, light = chunk.time[rows], chunk.attenuation[rows]
        if not len(time):
            return
        density = self._density.process(light)
        self.density.append(density)
        usable = ~np.isnan(light)
        settled = self._since_outage.feed(time, self._outages.feed(time, usable)) > WARM_UP_S
        density = np.where(usable & settled, density, np.nan)
        self.plain.add(time, self._haemoglobin(density))
        time, cleaned = self.cleaner.clean(time, density)
        if len(time):
            self.cleaned.add(time, self._haemoglobin(cleaned))

    def heart_rate(self, band_hz: Band) -> float:
        if len(self.density) < 0.8 * heart.WINDOW_S * self.stream.rate:
            return np.nan
        return heart.optical_heart_rate(self.density.last(), self.stream.rate, band_hz)

    def _haemoglobin(self, density: Floats) -> Floats:
        """Shape (samples, pairs × 2), and NaN where one of a pair's own channels is."""
        unknown = np.isnan(density)
        if not unknown.any():
            return density @ self._to_micromolar
        spoiled = unknown @ (self._to_micromolar != 0)
        return np.where(spoiled, np.nan, np.nan_to_num(density) @ self._to_micromolar)


class _Outages:
    """Tells a stray bad sample, which is bridged, from a loss after which the level may differ."""

    def __init__(self, rate: float, channels: int) -> None:
        self._bridged_s = max(_LONGEST_BRIDGED_S, GAP_PERIODS / rate)
        self._unwatched_s = max(_LONGEST_UNWATCHED_S, GAP_PERIODS / rate)
        self._since_usable = TimeSince(channels)
        self._last_time = np.inf

    def feed(self, time: Floats, usable: Bools) -> Bools:
        """Which of (samples, channels) lie in an outage, or end a long gap."""
        after_gap = np.diff(time, prepend=self._last_time) > self._unwatched_s
        self._last_time = time[-1]
        return (self._since_usable.feed(time, usable) > self._bridged_s) | after_gap[:, None]


class _SlowWaves:
    def __init__(self, stream: StreamInfo, pairs: list[Pair]) -> None:
        rate, (low, high) = stream.rate, _HAEMOGLOBIN_HZ
        sections = [butterworth(1, rate, low_hz=min(low, rate / 10))]
        if rate > 3 * high:
            sections.append(butterworth(4, rate, high_hz=high))
        self._filter = CausalFilter(np.vstack(sections), 2 * len(pairs))
        self._outages = _Outages(rate, 2 * len(pairs))
        self._scalp = ShortChannelStream(nearest_short(pairs, stream.optodes), rate)
        self._every, self._count = max(1, int(rate / _KEPT_HAEMOGLOBIN_HZ)), 0
        self.history = TimeSeriesBuffer(HISTORY_S, rate / self._every, len(pairs), 2)

    def add(self, time: Floats, hb: Floats) -> None:
        slow = self._scalp.process(self._filtered(time, hb).reshape(len(time), -1, 2))
        kept = slice(-self._count % self._every, None, self._every)
        self._count += len(time)
        self.history.add(time[kept], np.where(np.isnan(hb).reshape(slow.shape), np.nan, slow)[kept])

    def _filtered(self, time: Floats, hb: Floats) -> Floats:
        """The filter forgets a pair's past when its outage begins."""
        lost = self._outages.feed(time, ~np.isnan(hb))
        begins = lost & np.diff(lost, axis=0, prepend=False)
        parts, done = [], 0
        for row in np.flatnonzero(begins.any(axis=1)).tolist():
            parts.append(self._filter.process(hb[done:row]))
            self._filter.reset(begins[row])
            done = row
        return np.concatenate([*parts, self._filter.process(hb[done:])])


class AuxPipeline:
    """Any other stream, as it comes."""

    def __init__(self, stream: StreamInfo) -> None:
        self.stream = stream
        self.traces = TimeSeriesBuffer(TRACE_S, stream.rate, len(stream.channels))

    def add(self, chunk: Chunk) -> None:
        self.traces.add(chunk.time, np.where(np.isfinite(chunk.values), chunk.values, np.nan))


class MotionPipeline:
    def __init__(self, stream: StreamInfo) -> None:
        self.stream = stream
        size, step = (
            max(2, round(ARTEFACT_WINDOW_S * stream.rate)),
            max(1, round(_STEP_S * stream.rate)),
        )
        self._windows = Windows(size, step, len(stream.channels))
        self.levels = TimeSeriesBuffer(HISTORY_S, stream.rate / step)

    def add(self, chunk: Chunk) -> None:
        if chunk.missing > self._windows.size:
            self._windows.reset()
        for row, window in self._windows.feed(chunk.values):
            self.levels.add(chunk.time[row : row + 1], np.array([motion_level(window)]))
