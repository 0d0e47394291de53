"""Judges what a module sent during its self-test. No I/O."""

from collections.abc import Iterable

import numpy as np

from hybridctl.devices.feed import is_odd_rate
from hybridctl.processing.arrays import Floats
from hybridctl.sessions.doctor.findings import Diagnosis, Status
from hybridctl.sessions.doctor.self_test import Take

_SIGNAL_V = 3.75e-3
_SIGNAL_PERIOD = 512  # samples at 500 Hz
_SIGNAL_TOLERANCE = 0.03
_MAX_NOISE_V = 1e-6  # RMS; a module's published noise is about 0.2 µV
_SETTLING = 250  # samples
_MAX_LOSS = 0.01
_STREAM_NAMES = {"eeg": "EEG", "nirs": "fNIRS", "accel": "accelerometer"}
_REPORT_IT = "Restart the module. If it stays so, report it with the file from -o."


def judge_test_signal(spec: str, take: Take) -> Diagnosis:
    volts = take.values("eeg")
    if len(volts) < 2 * _SIGNAL_PERIOD:
        return _finding(spec, "test signal", False, "Too few EEG samples came.")
    low, high = np.percentile(volts, [25, 75], axis=0)
    amplitude = (high - low) / 2
    # Half a period later a square wave is on its other level, wherever no sample was lost.
    above = volts > (low + high) / 2
    flips = (above[_SIGNAL_PERIOD // 2 :] != above[: -_SIGNAL_PERIOD // 2]).mean(axis=0)
    timed = (flips > 0.9) | bool(take.feed.lost["eeg0"])
    good = (np.abs(amplitude / _SIGNAL_V - 1) <= _SIGNAL_TOLERANCE) & timed
    text = f"±{_listed(amplitude * 1e3)} mV at gains 4, 8, 12 and 24; ±3.75 mV is right."
    if not timed.all():
        text += " It is not a square wave of 1 Hz."
    return _finding(spec, "test signal", bool(good.all()), text + _culprits(good))


def judge_noise(spec: str, take: Take) -> Diagnosis:
    volts = take.values("eeg")[_SETTLING:]
    if len(volts) < _SIGNAL_PERIOD:
        return _finding(spec, "noise", False, "Too few EEG samples came.")
    rms = volts.std(axis=0)
    good = (np.ptp(volts, axis=0) > 0) & (rms <= _MAX_NOISE_V)  # no converter is free of noise
    text = f"{_listed(rms * 1e6)} µV RMS with shorted inputs; above 0 and up to 1 µV is right."
    return _finding(spec, "noise", bool(good.all()), text + _culprits(good))


def judge_rates(spec: str, take: Take) -> list[Diagnosis]:
    findings = []
    for stream in take.feed.description.streams:
        check, rate = f"{_STREAM_NAMES[stream.kind]} rate", take.feed.measured_rate(stream.name)
        if rate is None:
            text = f"Only {take.feed.received[stream.name]} samples came, too few to tell."
            findings.append(_finding(spec, check, False, text))
        else:
            good = not is_odd_rate(stream, rate)
            text = f"{rate:.4g} Hz; nominally {stream.rate:.4g} Hz."
            findings.append(_finding(spec, check, good, text))
    return findings


def judge_link(spec: str, takes: Iterable[Take]) -> Diagnosis:
    feeds = [take.feed for take in takes]
    lost = sum(sum(feed.lost.values()) for feed in feeds)
    sent = lost + sum(sum(feed.received.values()) for feed in feeds)
    junk = sum(feed.unreadable_bytes for feed in feeds)
    text = f"{lost} of {sent} samples were lost, and {junk} bytes could not be read."
    if not lost and not junk:
        return Diagnosis(spec, "link", "ok", text)
    status: Status = "problem" if lost > _MAX_LOSS * sent else "warning"
    return Diagnosis(spec, "link", status, f"{text} Bring the module nearer, and charge it.")


def judge_gravity(spec: str, take: Take) -> list[Diagnosis]:
    if not len(acceleration := take.values("accel")):
        return []
    size = float(np.median(np.linalg.norm(acceleration, axis=1)))
    return [_finding(spec, "gravity", 0.8 < size < 1.2, f"{size:.2f} g; at rest, 1 g is right.")]


def _finding(spec: str, check: str, good: bool, text: str) -> Diagnosis:
    return Diagnosis(
        spec, check, "ok" if good else "problem", text if good else f"{text} {_REPORT_IT}"
    )


def _listed(values: Floats) -> str:
    return ", ".join(f"{value:.2f}" for value in values)


def _culprits(good: Iterable[bool]) -> str:
    wrong = [str(number) for number, fine in enumerate(good, start=1) if not fine]
    return f" Wrong on input {', '.join(wrong)}." if wrong else ""
