"""The quality of a whole cap, from the chunks of all its streams. Live and offline alike."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from math import nan

import numpy as np

from hybridctl.devices.base.streams import Chunk, StreamInfo
from hybridctl.processing.arrays import Floats
from hybridctl.processing.artefacts import ARTEFACT_WINDOW_S, motion_level, muscle_level
from hybridctl.processing.haemoglobin import OPTICAL_KINDS, find_pairs
from hybridctl.processing.quality.estimators import (
    ElectrodeEstimator,
    OptodeEstimator,
    QualityEstimator,
)
from hybridctl.processing.quality.thresholds import Thresholds
from hybridctl.processing.quality.verdicts import NO_DATA, Finding
from hybridctl.processing.windows import RingBuffer
from hybridctl.sessions.analysis.quality.layout import ProbeLayout, electrode_places, probe_layout
from hybridctl.sessions.common.numbers import figure
from hybridctl.sessions.ipc.snapshots import ChannelQuality

FIGURES = (
    "impedance_kohm", "rms_uv", "mains_uv", "muscle_uv", "drift_uv_per_s",
    "coupling", "peak_power", "light_mv", "light_percent", "variation_percent",
)  # fmt: skip
_PULSES = ("pulse_shorter", "pulse_longer")
LOG_INTERVAL_S = 5.0
_STALE_S = 2.0
_LEAST_EEG_RATE_HZ = 20.0


@dataclass
class Watched:
    """One stream, and what is known of it."""

    stream: StreamInfo
    estimator: QualityEstimator | None  # None for an accelerometer
    recent: RingBuffer | None  # only for an accelerometer
    places: list[list[float] | None]  # each channel's, on the map
    arrived: float | None = None  # when samples last did
    newest: float = -np.inf  # the last sample's own time
    measured: float | None = None  # when impedance last was


class CapQuality:
    """One quality estimator for each stream, read together."""

    def __init__(self, limits: Thresholds) -> None:
        self.limits = limits
        self.watched: dict[str, Watched] = {}
        self.probe = ProbeLayout()

    def expect(self, streams: Iterable[StreamInfo]) -> None:
        """List these streams' channels, even before they send anything."""
        for stream in streams:
            self._watch(stream)

    def add(self, chunk: Chunk, now: float) -> None:
        if not len(chunk.time):
            return
        watched = self._watch(chunk.stream)
        watched.arrived, watched.newest = now, float(chunk.time[-1])
        if isinstance(watched.estimator, OptodeEstimator):
            watched.estimator.process(chunk.values, chunk.missing, chunk.attenuation)
        elif watched.estimator is not None:
            watched.estimator.process(chunk.values, chunk.missing)
        elif watched.recent is not None:
            watched.recent.append(chunk.values)

    def electrodes(self) -> Iterator[tuple[Watched, ElectrodeEstimator]]:
        for watched in self.watched.values():
            if isinstance(watched.estimator, ElectrodeEstimator):
                yield watched, watched.estimator

    @property
    def settled(self) -> bool:
        estimators = [w.estimator for w in self.watched.values() if w.estimator is not None]
        return bool(self.watched) and all(estimator.settled for estimator in estimators)

    @property
    def last_arrival(self) -> float:
        return max((watched.arrived or 0.0 for watched in self.watched.values()), default=0.0)

    def bad_channels(self) -> set[str]:
        return {
            name
            for watched in self.watched.values()
            if (estimator := watched.estimator)
            for name, finding in zip(estimator.names, estimator.findings, strict=True)
            if finding.verdict == "bad"
        }

    def muscle_channels(self, now: float) -> list[str]:
        """The EEG channels with a muscle burst in their last half second, bad ones apart."""
        names = []
        for watched, estimator in self.electrodes():
            window = estimator.latest(ARTEFACT_WINDOW_S)
            too_short = len(window) < round(ARTEFACT_WINDOW_S * estimator.rate)
            if too_short or estimator.tone_is_switching or is_stale(watched, now):
                continue
            loud = muscle_level(window, estimator.rate) > self.limits.muscle_uv * 1e-6
            names += [
                estimator.names[at]
                for at in np.flatnonzero(loud)
                if estimator.kinds[at] == "eeg" and estimator.findings[at].verdict != "bad"
            ]
        return names

    def moving(self, now: float) -> bool:
        return any(
            motion_level(watched.recent.last()) > self.limits.motion_g
            for watched in self.watched.values()
            if watched.recent is not None and not is_stale(watched, now)
        )

    def channels(self, now: float, trend: int = 0) -> list[ChannelQuality]:
        return [
            _channel(watched, watched.estimator, place, now, trend)
            for watched in self.watched.values()
            if watched.estimator is not None
            for place in range(len(watched.estimator.names))
        ]

    def log_row(self, now: float) -> dict[str, object]:
        """A row of the "quality" log. It leaves out what is unknown."""
        kept = ("verdict", "problem", "code", *FIGURES)
        channels = {
            row.name: {key: value for key in kept if (value := getattr(row, key)) is not None}
            for row in self.channels(now)
        }
        return {"channels": channels}

    def _watch(self, stream: StreamInfo) -> Watched:
        watched = self.watched.get(stream.name)
        if watched is None or (watched.stream is not stream and watched.stream != stream):
            watched = self.watched[stream.name] = _start_watching(stream, self.limits)
            if isinstance(watched.estimator, OptodeEstimator):
                self._place_pairs()
        return watched

    def _place_pairs(self) -> None:
        self.probe = probe_layout(watched.stream for watched in self.watched.values())
        for name, watched in self.watched.items():
            if isinstance(watched.estimator, OptodeEstimator):
                watched.places = [self.probe.pairs.get((name, n)) for n in watched.estimator.names]


def is_eeg_in_volts(stream: StreamInfo) -> bool:
    """Only then can its amplitudes be judged, or shown in µV."""
    usable = bool(stream.channels) and stream.rate >= _LEAST_EEG_RATE_HZ
    return stream.kind == "eeg" and stream.unit == "V" and usable


def is_stale(watched: Watched, now: float) -> bool:
    return watched.arrived is None or now - watched.arrived > _STALE_S + 1 / watched.stream.rate


def full_scale_of(stream: StreamInfo) -> Floats:
    """Shape (channels,), and infinite where it is not known."""
    return np.array(stream.full_scale or [np.inf] * len(stream.channels))


def _start_watching(stream: StreamInfo, limits: Thresholds) -> Watched:
    names, rate = stream.channels, stream.rate
    if is_eeg_in_volts(stream):
        kinds = [stream.kind_of(place) for place in range(len(names))]
        estimator = ElectrodeEstimator(names, kinds, rate, full_scale_of(stream), limits)
        return Watched(stream, estimator, None, electrode_places(stream))
    if stream.kind in OPTICAL_KINDS and (pairs := find_pairs(names, stream.distances_mm)):
        light = OptodeEstimator(stream.kind, pairs, rate, full_scale_of(stream), limits)
        return Watched(stream, light, None, [])  # `CapQuality` places all probes together
    size = max(2, round(ARTEFACT_WINDOW_S * rate))
    return Watched(
        stream, None, RingBuffer(size, len(names)) if stream.kind == "accel" else None, []
    )


def _channel(
    watched: Watched, estimator: QualityEstimator, place: int, now: float, trend: int
) -> ChannelQuality:
    name, stale = estimator.names[place], is_stale(watched, now)
    waiting = watched.arrived is None and now < _STALE_S
    finding: Finding = NO_DATA if stale and not waiting else estimator.findings[place]
    figures = {} if stale else dict(estimator.figures[place])
    kind, short, pulse = "nirs", False, {}
    if isinstance(estimator, OptodeEstimator):
        pair = estimator.pairs[place]
        ends = zip(pair.wavelengths_nm[:1] + pair.wavelengths_nm[-1:], _PULSES, strict=False)
        short, pulse = pair.is_short, {f"{nm:g}": figure(figures.get(k, nan), 2) for nm, k in ends}
    if isinstance(estimator, ElectrodeEstimator):
        kind = estimator.kinds[place]
        if finding.code == "railed":  # a clipped signal has no true size
            figures = {}
    measured = figures.get("impedance_kohm", nan) >= 0 and watched.measured is not None
    past = list(estimator.trends[place])[-trend:] if trend else []
    return ChannelQuality(
        name, kind, watched.stream.device, finding.verdict, finding.problem, finding.advice(name),
        watched.places[place], [figure(value) for value in past],
        remedy=finding.remedy, code=finding.code, pulse=pulse, short=short,
        impedance_age_s=round(now - (watched.measured or 0.0)) if measured else None,
        **{key: figure(figures.get(key, nan)) for key in FIGURES},
    )  # fmt: skip
