"""Processes the streams for viewers to draw."""

from collections import deque
from collections.abc import Callable
from math import isnan
from typing import Any, TypeVar

import numpy as np

from hybridctl.devices.base.events import Event
from hybridctl.devices.base.streams import Chunk, StreamInfo, distinct
from hybridctl.devices.replay import ReplayDevice
from hybridctl.processing.errors import InputError
from hybridctl.processing.haemoglobin import OPTICAL_KINDS, Dpf, find_pairs
from hybridctl.sessions.analysis.quality.cap import is_eeg_in_volts
from hybridctl.sessions.common.numbers import figure, series
from hybridctl.sessions.experiment.settings import load_settings
from hybridctl.sessions.experiment.study import path_length_factor
from hybridctl.sessions.ipc import snapshots
from hybridctl.sessions.ipc.activities import SignalsOptions
from hybridctl.sessions.ipc.commands import SetLiveCleaning
from hybridctl.sessions.ipc.messages import Snapshot
from hybridctl.sessions.recorder.activities.activity import Activity, Handlers, Host
from hybridctl.sessions.recorder.activities.quality.activity import Quality
from hybridctl.sessions.recorder.activities.signals.batches import Batch
from hybridctl.sessions.recorder.activities.signals.pipelines import (
    AuxPipeline,
    EegPipeline,
    LightPipeline,
    MotionPipeline,
)
from hybridctl.sessions.recorder.activities.signals.shown_eeg import (
    ShownEeg,
    mean_spectrum,
    references_of,
)
from hybridctl.sessions.recorder.activities.signals.time_series import TimeSeriesBuffer
from hybridctl.sessions.recorder.activities.signals.view import View
from hybridctl.sessions.recorder.recording import Recording

Pipeline = EegPipeline | LightPipeline | MotionPipeline | AuxPipeline
AnyPipeline = TypeVar("AnyPipeline", bound=Pipeline)

_MOST_MARKERS = 200
_LABEL_LENGTH = 80
_AUX_DIGITS = 6  # a small signal may ride on a large offset
_SILENT_S = 2.0
_BATCH_S = 0.35


class LiveSignals(Activity):
    def __init__(self, host: Host, _: SignalsOptions) -> None:
        self._host, self._settings = host, load_settings()
        self._streams: dict[str, StreamInfo] = {}
        self._pipelines: dict[str, Pipeline | None] = {}
        self._arrived: dict[str, float] = {}
        self._events: deque[Event] = deque(maxlen=_MOST_MARKERS)
        self._batches: dict[str, Batch] = {}
        self._tone = (False, False)  # the test current flows; it is being switched
        self._cleaning = False
        self._heart_known: tuple[float, snapshots.Heart] | None = None

    def handlers(self) -> Handlers:
        return {SetLiveCleaning: self._set_cleaning}

    def on_begin(self, recording: Recording) -> None:
        for light in self._all(LightPipeline):
            light.set_path_length(self._path_length())

    def _path_length(self) -> Dpf:
        ages = [self._host.recording.study.subject.age] if self._host.recording else []
        ages += [each.age_years for each in self._host.devices if isinstance(each, ReplayDevice)]
        age = next((age for age in ages if age is not None), None)
        return path_length_factor(age, self._settings.haemoglobin.path_length_factor)

    def on_event(self, event: Event) -> None:
        self._events.append(event)

    def on_samples(self, chunk: Chunk) -> None:
        if not len(chunk.time) or self._pipeline(chunk.stream) is None:
            return
        self._arrived[chunk.stream.name] = self._host.now
        for batch in self._batches[chunk.stream.name].add(chunk):
            self._process(batch)

    def tick(self, now: float) -> None:
        quality = self._host.activity(Quality)
        tone = (quality.current.flowing, quality.current.switching) if quality else (False, False)
        if tone != self._tone:
            self._catch_up()
            self._tone = tone

    def _process(self, chunk: Chunk) -> None:
        pipeline = self._pipelines[chunk.stream.name]
        if isinstance(pipeline, EegPipeline):
            pipeline.add(chunk, *self._tone)
        elif pipeline is not None:
            pipeline.add(chunk)
        if isinstance(pipeline, MotionPipeline):
            for light in self._all(LightPipeline):
                if light.stream.device == chunk.stream.device:
                    light.cleaner.add_motion(chunk.time, chunk.values)

    def _catch_up(self) -> None:
        """Traces must scroll smoothly. The slow signals can wait for their batch to fill."""
        for pipeline in self._all(EegPipeline):
            for chunk in self._batches[pipeline.stream.name].take():
                self._process(chunk)

    def report(self, topics: snapshots.Topics, snapshot: Snapshot) -> None:
        if "signals" not in topics:
            return
        for stream in self._host.streams:
            self._pipeline(stream)
        self._catch_up()
        references = references_of(self._all(EegPipeline))
        view = View.of(topics["signals"], self._host.now, references)
        parts = topics["signals"].parts
        makers: dict[snapshots.Part, Callable[[View], Any]] = {
            "bands": self._bands,
            "traces": self._traces,
            "spectrum": self._spectrum,
            "haemoglobin": self._haemoglobin,
            "heart": self._heart,
            "motion": self._motion,
            "markers": self._markers,
            "aux": self._aux,
            "scalp": self._scalp,
        }
        made = {str(part): makers[part](view) for part in (makers if parts is None else parts)}
        spans = view.history.span_s, view.traces.span_s
        snapshot.signals = snapshots.SignalsSnapshot(
            *spans, view.band, self._cleaning, **made,
            aux_s=view.aux.span_s, aux_names=self._aux_names(),
            references=references, reference=view.reference, passband=view.passband,
        )  # fmt: skip

    def _set_cleaning(self, command: SetLiveCleaning) -> None:
        if command.on and not any(stream.kind == "accel" for stream in self._host.streams):
            raise InputError("Cleaning needs an accelerometer, and these devices have none.")
        self._cleaning = command.on

    def _pipeline(self, stream: StreamInfo) -> Pipeline | None:
        known = self._streams.get(stream.name)
        if known is not stream and known != stream:
            self._streams[stream.name], self._pipelines[stream.name] = (
                stream,
                self._new_pipeline(stream),
            )
            self._batches[stream.name] = Batch(_BATCH_S)
        return self._pipelines[stream.name]

    def _new_pipeline(self, stream: StreamInfo) -> Pipeline | None:
        if is_eeg_in_volts(stream):
            montage = self._host.montage
            return EegPipeline(stream, None if montage is None else montage.mains_hz)
        optical = stream.kind in OPTICAL_KINDS and (stream.kind != "hb" or stream.unit == "mol/L")
        if optical and (pairs := find_pairs(stream.channels, stream.distances_mm)):
            try:
                return LightPipeline(stream, pairs, self._path_length())
            except InputError as error:
                self._host.notify(str(error), "warning")
        if stream.kind == "accel":
            return MotionPipeline(stream)
        return AuxPipeline(stream) if stream.channels and stream.rate > 0 else None

    def _all(self, kind: type[AnyPipeline], live: bool = False) -> list[AnyPipeline]:
        since = self._host.now - _SILENT_S
        return [
            pipeline
            for name, pipeline in self._pipelines.items()
            if isinstance(pipeline, kind) and (not live or self._arrived.get(name, -np.inf) > since)
        ]

    def _eeg(self, live: bool = False) -> list[ShownEeg]:
        quality = self._host.activity(Quality)
        bad = quality.bad_channels() if quality else set()
        return [ShownEeg(pipeline, bad) for pipeline in self._all(EegPipeline, live)]

    def _bands(self, view: View) -> list[snapshots.BandRow]:
        return [row for eeg in self._eeg() for row in eeg.bands(view)]

    def _traces(self, view: View) -> list[snapshots.TraceRow]:
        return [row for eeg in self._eeg() for row in eeg.traces(view)]

    def _spectrum(self, view: View) -> snapshots.Spectrum:
        return mean_spectrum(self._eeg(live=True), view)

    def _scalp(self, view: View) -> snapshots.Scalp:
        power = {name: uv2 for eeg in self._eeg(live=True) for name, uv2 in eeg.power(view).items()}
        hbo: dict[str, float | None] = {}
        for pipeline in self._all(LightPipeline):
            now = self._slow_waves(pipeline).newest(view.history.now)[:, 0]
            values = zip(pipeline.pairs, series(now.astype(float), 3), strict=True)
            hbo |= {pair.name: um for pair, um in values if not pair.is_short}
        return snapshots.Scalp(power, hbo)

    def _aux_names(self) -> list[str]:
        return distinct(name for aux in self._all(AuxPipeline) for name in aux.stream.channels)

    def _aux(self, view: View) -> list[snapshots.AuxRow]:
        names, rows = iter(self._aux_names()), []
        for pipeline in self._all(AuxPipeline):
            chosen = view.chosen([next(names) for _ in pipeline.stream.channels])
            if not chosen:
                continue
            ends = pipeline.traces.envelope(view.aux)
            for at, name in chosen:
                size = np.nan_to_num(np.abs(ends[1][:, at])).max()
                decimals = _AUX_DIGITS - int(np.log10(size)) if size else 0
                low, high = (series(end[:, at], decimals) for end in ends)
                rows.append(snapshots.AuxRow(name, pipeline.stream.unit, low, high))
        return rows

    def _slow_waves(self, pipeline: LightPipeline) -> TimeSeriesBuffer:
        return (pipeline.cleaned if self._cleaning else pipeline.plain).history

    def _haemoglobin(self, view: View) -> list[snapshots.HaemoglobinRow]:
        rows: list[snapshots.HaemoglobinRow] = []
        for pipeline in self._all(LightPipeline):
            past = self._slow_waves(pipeline).mean(view.history)
            rows += [
                snapshots.HaemoglobinRow(
                    name,
                    pipeline.pairs[at].is_short,
                    series(past[:, at, 0], 3),
                    series(past[:, at, 1], 3),
                )
                for at, name in view.chosen([pair.name for pair in pipeline.pairs])
            ]
        return rows

    def _heart(self, view: View) -> snapshots.Heart:
        now = view.history.now
        if self._heart_known is None or now - self._heart_known[0] >= 1:
            self._heart_known = now, self._measure_heart()
        return self._heart_known[1]

    def _measure_heart(self) -> snapshots.Heart:
        band = self._settings.quality.pulse_band_hz
        from_ecg = [t.heart_rate() for t in self._all(EegPipeline, live=True)]
        from_light = [t.heart_rate(band) for t in self._all(LightPipeline, live=True)]
        for source, rates in (("ECG", from_ecg), ("fNIRS", from_light)):
            known = [rate for rate in rates if not isnan(rate)]
            if known and max(known) - min(known) < 10:
                return snapshots.Heart(round(float(np.mean(known))), source)
        return snapshots.Heart(None, None)

    def _motion(self, view: View) -> list[snapshots.MotionRow]:
        return [
            snapshots.MotionRow(
                pipeline.stream.device,
                figure(level := float(pipeline.levels.newest(view.history.now)), 2),
                level > self._settings.quality.motion_g,
                series(pipeline.levels.highest(view.history), 3),
            )
            for pipeline in self._all(MotionPipeline)
        ]

    def _markers(self, view: View) -> list[snapshots.Marker]:
        now = view.history.now
        return [
            snapshots.Marker(
                round(now - event.onset, 2),
                round(event.duration, 2),
                event.label[:_LABEL_LENGTH],
                event.kind,
            )
            for event in self._events
            if event.end >= now - view.history.span_s
        ]
