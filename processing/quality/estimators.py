"""Follows the quality of each channel of one stream, about once a second."""

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Iterator, Sequence
from math import isnan, nan

import numpy as np

from hybridctl.processing import impedance
from hybridctl.processing.arrays import Floats
from hybridctl.processing.filters import CausalFilter
from hybridctl.processing.haemoglobin import DensityStream, Pair, attenuation
from hybridctl.processing.quality import optodes, pulse, verdicts
from hybridctl.processing.quality.electrodes import electrode_figures
from hybridctl.processing.quality.plausibility import is_negative_throughout, unit_error
from hybridctl.processing.quality.thresholds import Thresholds
from hybridctl.processing.quality.verdicts import Finding, Latch
from hybridctl.processing.windows import WarmUp, Windows

STEP_S = 0.96
TREND_LENGTH = 60
_SMOOTHED_WINDOWS = 5
_LONGEST_BRIDGED_S = 0.5
# Other figures take the median. One jolt is in three windows, while muscle comes in short bursts.
_QUANTILES = {"rms_uv": 0.3, "drift_uv_per_s": 0.3, "mains_uv": 0.3, "muscle_uv": 0.7}


class QualityEstimator(ABC):
    """`figures`, `findings` and `trends` have one entry for each of `names`."""

    def __init__(self, names: Sequence[str], rate: float, windows: Windows, enough: int) -> None:
        """A window of `enough` samples allows a full verdict."""
        self.names, self.rate = tuple(names), rate
        self.figures: list[dict[str, float]] = [{} for _ in names]
        self.trends: list[deque[float]] = [deque(maxlen=TREND_LENGTH) for _ in names]
        self._whole_windows, self._enough = 0, enough
        self._windows = windows
        self._recent: deque[dict[str, list[float]]] = deque(maxlen=_SMOOTHED_WINDOWS)
        self._latches = [Latch() for _ in names]
        self._wrong_unit: Finding | None = None  # it would explain all else, in every channel

    @property
    def findings(self) -> list[Finding]:
        return [latch.finding for latch in self._latches]

    @property
    def settled(self) -> bool:
        return self._whole_windows >= _SMOOTHED_WINDOWS

    def process(self, values: Floats, missing: int = 0) -> None:
        """Take (samples, channels), which follow `missing` lost samples."""
        if missing > _LONGEST_BRIDGED_S * self.rate:
            self._restart()
        elif missing:  # they keep their place, so that hum and tone stay in phase
            values = np.vstack([np.full((missing, values.shape[1]), np.nan), values])
        self._take(values)

    def _take(self, values: Floats) -> None:
        for _, window in self._windows.feed(values):
            # Whatever a device sends, the worst outcome is a figure that is unknown.
            with np.errstate(all="ignore"):
                self._recent.append({key: v.tolist() for key, v in self._measure(window).items()})
            self._whole_windows += len(window) >= self._enough
            for place, latch in enumerate(self._latches):
                self.figures[place] = self._summarise(place)
                self._update(latch, place)

    def _restart(self) -> None:
        self._windows.reset()
        self._recent.clear()

    def _update(self, latch: Latch, place: int) -> None:
        if self._wrong_unit is not None:
            latch.update(self._wrong_unit, self._wrong_unit)
            return
        plain = verdicts.worst(self._judge(place, 1.0))
        changed = plain != latch.finding
        latch.update(
            plain, verdicts.worst(self._judge(place, verdicts.MARGIN)) if changed else plain
        )

    def _summarise(self, place: int) -> dict[str, float]:
        """Quantiles of the recent windows, so that one blink or nod moves no figure."""
        figures = {}
        for key in self._recent[-1]:
            known = sorted(v for seen in self._recent if not isnan(v := seen[key][place]))
            rank = int(_QUANTILES.get(key, 0.5) * len(known))
            figures[key] = known[rank] if known else nan
        return figures

    @abstractmethod
    def _measure(self, window: Floats) -> dict[str, Floats]: ...

    @abstractmethod
    def _judge(self, place: int, margin: float) -> Iterator[Finding]: ...


class ElectrodeEstimator(QualityEstimator):
    """Takes volts. Impedance comes from outside, through `set_impedance`."""

    def __init__(
        self,
        names: Sequence[str],
        kinds: Sequence[str],
        rate: float,
        full_scale: Floats,
        limits: Thresholds,
    ) -> None:
        size = round(impedance.WINDOW_S * rate)
        super().__init__(names, rate, Windows(size, round(STEP_S * rate), len(names)), size)
        self.kinds, self.full_scale, self._limits = tuple(kinds), full_scale, limits
        self.impedance_kohm: Floats = np.full(len(names), np.nan)
        self.unmeasured: Finding | None = None  # what an unknown impedance means here
        self.tone_is_switching = False  # which splashes over the muscle band

    def latest(self, seconds: float) -> Floats:
        """Up to `impedance.WINDOW_S` of the newest samples. Lost ones are NaN."""
        return self._windows.last(round(seconds * self.rate))

    def set_impedance(self, kohm: Floats) -> None:
        """Shape (channels,). It counts from the next window, or at once if it was awaited."""
        awaited = np.isnan(self.impedance_kohm) & ~np.isnan(kohm)
        self.impedance_kohm = kohm
        for place, finding in enumerate(self.findings):
            if self._recent and (awaited[place] or finding.verdict == "unknown"):
                self.figures[place]["impedance_kohm"] = float(kohm[place])
                self._latches[place] = Latch()
                self._update(self._latches[place], place)

    def _measure(self, window: Floats) -> dict[str, Floats]:
        figures = electrode_figures(window, self.rate, self.full_scale)
        if not np.isfinite(self.full_scale).any():  # a converter that we know has a known unit
            error = unit_error("eeg", figures["rms_uv"] * 1e-6)
            self._wrong_unit = None if error is None else verdicts.wrong_unit(error)
        if self.tone_is_switching:
            figures["muscle_uv"] = np.full(len(self.names), np.nan)
        return figures

    def _summarise(self, place: int) -> dict[str, float]:
        self.trends[place].append(kohm := float(self.impedance_kohm[place]))
        return super()._summarise(place) | {"impedance_kohm": kohm}

    def _judge(self, place: int, margin: float) -> Iterator[Finding]:
        nearest = int(self._recent[-1]["nearest"][place])
        twin = self.names[nearest] if self.kinds[nearest] == "eeg" else None
        return verdicts.electrode_findings(
            self.figures[place], self._limits, self.kinds[place], twin, self.unmeasured, margin
        )


class OptodeEstimator(QualityEstimator):
    """Takes a stream of one of the `OPTICAL_KINDS`."""

    def __init__(
        self, kind: str, pairs: Sequence[Pair], rate: float, full_scale: Floats, limits: Thresholds
    ) -> None:
        channels = len(full_scale)
        size = max(2, round(optodes.WINDOW_S * rate))
        # No light, or too much, can be told before there is enough of it to show a pulse.
        step = max(1, round(STEP_S * rate))
        more = round((pulse.WINDOW_S - optodes.WINDOW_S) / STEP_S)  # steps, for the cap's pulse
        windows = Windows(size + more * step, step, 2 * channels, early=4 + more)
        super().__init__([pair.name for pair in pairs], rate, windows, size)
        self._kind, self.pairs, self._full_scale, self._limits = kind, pairs, full_scale, limits
        self._whole = False  # the last window was long enough to show a pulse
        self._warm_up = WarmUp(round(optodes.WARM_UP_S * rate))
        self._gathered: list[list[float]] = []
        self._ends = optodes.outer_wavelengths(pairs)
        self._density = DensityStream(kind, channels)
        # Haemoglobin no longer shows its coupling.
        sections = None if kind == "hb" else optodes.pulse_filter(rate, limits.pulse_band_hz)
        self._pulse = None if sections is None else CausalFilter(sections, channels)

    def process(self, values: Floats, missing: int = 0, known: Floats | None = None) -> None:
        """`known` is the `attenuation` of these values, if the caller has it."""
        known = (
            attenuation(values, self._kind, self._full_scale.tolist()) if known is None else known
        )
        super().process(np.hstack([values, known]), missing)

    def _restart(self) -> None:
        super()._restart()
        self._gathered.clear()
        if self._pulse is not None:
            self._pulse.reset()

    def _take(self, values: Floats) -> None:
        """Light comes a sample at a time, so it is gathered until a window is due."""
        self._gathered.extend(values[self._warm_up.after(len(values))].tolist())
        if len(self._gathered) < self._windows.until_next:
            return
        (light, loss), self._gathered = np.hsplit(np.array(self._gathered), 2), []
        density = self._density.process(loss)
        beats = np.zeros(light.shape) if self._pulse is None else self._pulse.process(density)
        super()._take(np.hstack([light, beats]))

    def _measure(self, window: Floats) -> dict[str, Floats]:
        raw, beats = np.hsplit(window[-self._enough :], 2)
        self._whole = whole = len(window) >= self._enough
        light = raw if self._kind == "nirs" else raw * np.nan
        is_odd = not np.isfinite(self._full_scale).any() and is_negative_throughout(light)
        self._wrong_unit = verdicts.NEGATIVE_LIGHT if is_odd else None
        index, power = optodes.coupling(beats[:, self._ends[0]], beats[:, self._ends[1]])
        follows = np.full(self._ends.shape, np.nan)
        if whole and self._pulse is not None:
            longer = window[:, raw.shape[1] + self._ends]
            follows = pulse.following(longer, self.rate, self._limits.pulse_band_hz)
        return optodes.light_figures(light, self.pairs, self._full_scale) | {
            "missing": 1 - np.isfinite(raw).mean(axis=0)[self._ends].min(axis=0),
            "coupling": index if whole else index * np.nan,
            "peak_power": power if whole else power * np.nan,
            "pulse_shorter": follows[0],
            "pulse_longer": follows[1],
            "pulse_limit": np.full(len(index), pulse.least_following(len(window) / self.rate)),
        }

    def _summarise(self, place: int) -> dict[str, float]:
        figures = super()._summarise(place) | {"whole": float(self._whole)}
        self.trends[place].append(figures["coupling"])
        return figures

    def _judge(self, place: int, margin: float) -> Iterator[Finding]:
        if self._pulse is None:
            return iter([verdicts.NO_LIGHT if self._kind == "hb" else verdicts.NO_PULSE_BAND])
        wavelengths_nm = self.pairs[place].wavelengths_nm
        return verdicts.optode_findings(self.figures[place], self._limits, wavelengths_nm, margin)
