"""Sessions for the decoders' tests, written with plain h5py from the file format's contract."""

from dataclasses import dataclass, replace

import h5py
import numpy as np

from hybridctl.devices.base.events import Cue
from hybridctl.devices.emulator.person import Sensors, SimulatedPerson
from hybridctl.sessions.analysis.decoding.dataset import TrainingOptions
from hybridctl.sessions.experiment.montages import load_montage
from hybridctl.sessions.formats.importers.formats import read_recording

MOTOR_CHANNELS = ("C3", "FC3", "C5", "CP3", "C4", "FC4", "C6", "CP4")
MOTOR = TrainingOptions(active=("T1", "T2"), rest=("T0",), channels=MOTOR_CHANNELS)


@dataclass(frozen=True)
class Stream:
    kind: str
    channels: tuple
    rate: float
    time: np.ndarray
    values: np.ndarray
    device: int = 0

    def rows(self, kept):
        return replace(self, time=self.time[kept], values=self.values[kept])


@dataclass(frozen=True)
class Recorded:
    streams: tuple
    events: tuple  # onset, duration, label

    def changed(self, kind, change):
        streams = tuple(change(s) if s.kind == kind else s for s in self.streams)
        return replace(self, streams=tuple(filter(None, streams)))

    def plus(self, kind, signal):
        """Add `signal(time)`, of shape (samples, 1) or (samples, channels), to a kind's streams."""
        return self.changed(kind, lambda s: replace(s, values=s.values + signal(s.time[:, None])))

    def labelled(self, labels):
        pairs = zip(self.events, labels, strict=True)
        return replace(self, events=tuple((*event[:2], str(label)) for event, label in pairs))

    def until(self, end):
        streams = tuple(stream.rows(stream.time < end) for stream in self.streams)
        return Recorded(streams, tuple(event for event in self.events if event[0] < end))

    @property
    def labels(self):
        return [label for *_, label in self.events]

    def write(self, path, subject=""):
        with h5py.File(path, "w") as file:
            file.attrs.update(format="hybridctl-session", format_version=1, subject=subject)
            for place, stream in enumerate(self.streams):
                group = file.create_group(f"streams/{stream.kind}{place}")
                group.attrs.update(
                    kind=stream.kind,
                    device=stream.device,
                    rate=stream.rate,
                    channels=list(stream.channels),
                    unit="g" if stream.kind == "accel" else "V",
                    scale=np.ones(len(stream.channels)),
                )
                missing = np.round(np.diff(stream.time) * stream.rate).astype(int) - 1
                gaps = np.column_stack([np.flatnonzero(missing) + 1, missing[missing != 0]])
                group.update(data=stream.values, time=stream.time, gaps=gaps)
            for column, name in enumerate(("onset", "duration")):
                file[f"events/{name}"] = np.array([event[column] for event in self.events], float)
            file["events/label"] = np.array(self.labels, h5py.string_dtype())
        return path


def real_run(data, person, run):
    contents = read_recording(data / "motor-eeg" / f"S{person:03}R{run:02}.edf")
    stream = contents.streams[0]
    columns = [stream.info.channels.index(name) for name in MOTOR_CHANNELS]
    values = stream.info.to_physical(stream.data[:])[:, columns]
    eeg = Stream("eeg", MOTOR_CHANNELS, stream.info.rate, np.array(stream.time[:]), values)
    return Recorded((eeg,), tuple((e.onset, e.duration, e.label) for e in contents.events))


def simulated(seed, trials, montage="motor", eeg_rate=125.0):
    """The simulated person, without the wire. A trial is (label, action, effort, s, pause)."""
    person = SimulatedPerson(seed)
    modules = load_montage(montage).module
    sensors = [Sensors(person, module) for module in modules]
    rates = {"eeg": eeg_rate, "nirs": 8.0, "accel": 16.0}
    pieces, events, start = {}, [], 0.0
    for label, action, effort, seconds, pause in [(None, "rest", 0, 0, 10), *trials]:
        person.follow(Cue(start, seconds, action, effort))
        events += [(start, seconds, label)] if label else []
        for device, sensor in enumerate(sensors):
            reads = sensor.potentials, lambda t, s=sensor: s.light(t, 90), sensor.acceleration
            for (kind, rate), read in zip(rates.items(), reads, strict=True):
                time = np.arange(start * rate, (start + seconds + pause) * rate) / rate
                pieces.setdefault((device, kind), []).append((time, read(time)))
        start += seconds + pause
    streams = []
    for (device, kind), parts in pieces.items():
        module, (time, values) = modules[device], map(np.concatenate, zip(*parts, strict=True))
        names = {
            "eeg": module.eeg,
            "nirs": [f"{pair} {nm}" for pair in module.nirs for nm in (750, 850)],
            "accel": "xyz",
        }[kind]
        if kind == "eeg":
            brain = [each == "eeg" for each in module.input_kinds]
            names, values = np.array(names)[brain].tolist(), values[:, brain]
        streams.append(Stream(kind, tuple(names), rates[kind], time, values, device))
    return Recorded(tuple(streams), tuple(events))


def motor_trials(seed, each=12, effort=1.0):
    move, rest = ("move", "move", effort, 10, 12), ("rest", "rest", 0, 10, 4)
    return [(move, rest)[n % 2] for n in np.random.default_rng(seed).permutation(2 * each)]


def probabilities(figures):
    return np.array([trial["probability"] for trial in figures["trials"]], float)
