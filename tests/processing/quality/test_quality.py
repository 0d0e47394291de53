"""Impedance, verdicts, coupling and heart rate, on synthesised and real signals."""

from itertools import accumulate

import numpy as np
import pytest
from scipy import signal

from hybridctl.processing import heart
from hybridctl.processing.artefacts import motion_level, muscle_level
from hybridctl.processing.haemoglobin import find_pairs, optical_density
from hybridctl.processing.impedance import find_tone, impedance_ohm, refined
from hybridctl.processing.quality.estimators import ElectrodeEstimator, OptodeEstimator
from hybridctl.processing.quality.thresholds import Thresholds
from hybridctl.sessions.formats.importers.formats import read_recording
from support.bench import ELECTRODES, electrode_volts

KOHM = [5, 51, 330, 2000]
RATE = 1000 / 60
PAIR = find_pairs(["S1-D1 750", "S1-D1 850"], [30, 30])


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def real(path, kind):
    stream = next(s for s in read_recording(path, None).streams if s.info.kind == kind)
    return stream.info, stream.info.to_physical(np.asarray(stream.data[:]))


@pytest.mark.parametrize("mains_hz", [50, 60])
@pytest.mark.parametrize("rate", [250, 500])
@pytest.mark.parametrize("clock", [0.995, 1.0])
def test_impedance_under_hum_and_drift(rng, rate, mains_hz, clock):
    time = np.arange(round(2.4 * rate)) / rate * clock
    volts = electrode_volts(time, KOHM, rng, mains_hz=mains_hz, hum_v=2e-3) + 1e-3 * time[:, None]
    assert impedance_ohm(find_tone(volts, rate)) / 1e3 == pytest.approx(KOHM, rel=0.1)


def test_impedance_on_real_eeg_and_none_without_a_tone(data):
    info, eeg = real(data / "artefacts-eeg/blinks-jaw-alpha.txt", "eeg")
    kohm = np.array([5, 7, 10, 20, 51, 100, 200, 330])
    tone = np.sin(2 * np.pi * 31.25 * np.arange(600) / 250)[:, None] * kohm * 6e-6 * 4 / np.pi
    windows = [eeg[start : start + 600] for start in range(0, len(eeg) - 600, 150)]
    assert not any(find_tone(window, info.rate).present.any() for window in windows)
    ratios = np.array([impedance_ohm(find_tone(w + tone, 250), 1.0) / 1e3 / kohm for w in windows])
    assert np.isfinite(ratios).mean() > 0.95
    errors = np.abs(ratios - 1)
    assert np.nanmax(errors[:, 1:]) < 0.1
    # At 5 kΩ, on the lead with the blinks, one window's noise is 4 % of the tone.
    assert np.nanpercentile(errors[:, 0], 95) < 0.1
    averaged = np.array(list(accumulate(ratios[np.isfinite(ratios[:, 0]), 0], refined)))
    assert np.percentile(np.abs(averaged - 1), 99) < 0.1


@pytest.mark.parametrize("edge_s", np.arange(0.1, 2.4, 0.2))
def test_a_tone_that_starts_or_stops_within_the_window_never_reads_low(rng, edge_s):
    time = np.arange(1200) / 500
    for flowing in (time > edge_s, time < edge_s):
        kohm = impedance_ohm(find_tone(electrode_volts(time, KOHM, rng, flowing), 500)) / 1e3
        assert not (kohm < 0.9 * np.array(KOHM)).any()


def test_a_few_lost_samples_do_not_change_the_impedance(rng):
    volts = electrode_volts(np.arange(1200) / 500, KOHM, rng, hum_v=20e-6)
    volts[[*range(300, 304), *range(590, 640)]] = np.nan
    assert impedance_ohm(find_tone(volts, 500)) / 1e3 == pytest.approx(KOHM, rel=0.1)


def electrode_monitor(**limits):
    return ElectrodeEstimator(
        ELECTRODES, ["eeg"] * 4, 500, np.full(4, 0.1875), Thresholds(**limits)
    )


FAULTS = {
    "railed": ("bad", lambda x, t, rng: np.full(len(t), -0.1875)),
    "flat": ("bad", lambda x, t, rng: rng.normal(0.01, 0.2e-6, len(t))),
    "samples missing": ("bad", lambda x, t, rng: t * np.nan),
    "too large for EEG": ("bad", lambda x, t, rng: x[:, 0] + 1e-3 * np.sin(20 * t)),
    "bridged to C5": ("bad", lambda x, t, rng: x[:, 2] + rng.normal(1e-3, 0.3e-6, len(t))),
    "mains hum": ("fair", lambda x, t, rng: x[:, 0] + 1e-4 * np.sin(2 * np.pi * 60 * t)),
    "drifting": ("fair", lambda x, t, rng: x[:, 0] + 5e-4 * t),
    "muscle": ("fair", lambda x, t, rng: x[:, 0] + rng.normal(0, 1e-4, len(t))),
}


@pytest.mark.parametrize("problem", FAULTS)
def test_each_fault_is_named_on_its_own_electrode_and_clears(rng, problem):
    time, monitor = np.arange(4000) / 500, electrode_monitor()
    volts = electrode_volts(time, [5] * 4, rng, flowing=False, hum_v=5e-6)
    verdict, fault = FAULTS[problem]
    monitor.process(np.column_stack([fault(volts, time, rng), volts[:, 1:]]))
    assert (monitor.findings[0].verdict, monitor.findings[0].problem) == (verdict, problem)
    assert [monitor.findings[n].verdict for n in (1, 3)] == ["good", "good"]
    monitor.process(volts)
    assert {finding.verdict for finding in monitor.findings} == {"good"}


def test_a_verdict_does_not_flicker_at_its_limit_or_after_one_spike(rng):
    monitor, seen = electrode_monitor(), []
    for second in range(40):
        volts = electrode_volts(second + np.arange(500) / 500, [5] * 4, rng, False, hum_v=0)
        volts[200:230, 1] += 5e-3 * (second == 20)
        monitor.set_impedance(np.array([10 + 0.3 * np.sin(second / 1.5), 5, 5, 5]))
        monitor.process(volts)
        seen.append([finding.verdict for finding in monitor.findings[:2]])
    assert {tuple(verdicts) for verdicts in seen[5:]} == {("fair", "good")}


def test_active_electrodes_may_have_a_higher_impedance(rng):
    for electrodes, verdict in [("passive", "fair"), ("active", "good")]:
        monitor = electrode_monitor(electrodes=electrodes)
        monitor.set_impedance(np.full(4, 20.0))
        monitor.process(electrode_volts(np.arange(1500) / 500, [20] * 4, rng, hum_v=0))
        assert monitor.findings[0].verdict == verdict


def test_muscle_and_motion_levels_are_in_the_signals_units(rng):
    level = muscle_level(rng.normal(0, 1, (240, 400)), 500)
    assert np.sqrt(np.mean(level**2)) == pytest.approx(np.sqrt(60 / 250), rel=0.05)
    assert np.isnan(muscle_level(rng.normal(0, 1, (30, 1)), 64)).all()
    assert motion_level(np.array([[0, 0.1, 1], [0, -0.1, 1]])) == pytest.approx(0.1)


def light_with_pulse(rng, bpm, size=0.004):
    time = np.arange(round(15 * RATE))[:, None] / RATE
    pulse = np.sin(2 * np.pi * bpm / 60 * time) * [0.6, 1] * size
    return 0.08 * (1 + pulse + 0.003 * np.sin(0.6 * time) + rng.normal(0, 3e-4, (len(time), 2)))


def judge_light(light, **limits):
    monitor = OptodeEstimator("nirs", PAIR, RATE, np.full(2, 0.375), Thresholds(**limits))
    monitor.process(light)
    return monitor.findings[0]


@pytest.mark.parametrize(("bpm", "band"), [(45, (0.5, 2.5)), (110, (0.5, 2.5)), (160, (1.5, 3.5))])
def test_coupling_and_heart_rate_at_slow_and_fast_pulses(rng, bpm, band):
    light, loose = light_with_pulse(rng, bpm), light_with_pulse(rng, bpm, size=0)
    assert judge_light(light, pulse_band_hz=band).verdict == "good"
    assert judge_light(loose, pulse_band_hz=band).problem == "no pulse"
    rate = heart.optical_heart_rate(optical_density(light[:167]), RATE, (0.5, 2.5))
    assert rate == pytest.approx(bpm, abs=2)


def test_a_pulse_outside_the_chosen_band_does_not_count(rng):
    assert judge_light(light_with_pulse(rng, 45), pulse_band_hz=(1.5, 3.5)).verdict == "bad"


@pytest.mark.parametrize(
    ("factor", "problem"),
    [
        (0, "no light"),
        (-1, "no light"),
        (np.nan, "samples missing"),
        (0.005, "too little light"),
        (10, "saturated"),
    ],
)
def test_bad_light_is_flagged_within_three_seconds_and_clears(rng, factor, problem):
    light = light_with_pulse(rng, 70)
    spoiled = np.minimum(light * [1, factor], 0.375)
    finding = judge_light(spoiled[:50])
    assert (finding.verdict, finding.problem) == ("bad", problem)
    assert judge_light(np.vstack([spoiled, light, light])).verdict == "good"


@pytest.mark.parametrize("person", [1, 2, 3])
def test_coupling_separates_real_pairs_from_noise_and_from_shared_spikes(data, rng, person):
    info, light = real(data / f"tapping-nirs/person{person}.nirs", "nirs")
    light, pairs = light[:300], find_pairs(info.channels, info.distances_mm)

    def verdicts(values):
        rails = np.full(values.shape[1], np.inf)
        monitor = OptodeEstimator("nirs", pairs, info.rate, rails, Thresholds())
        monitor.process(values)
        return np.array([finding.verdict for finding in monitor.findings])

    # Well coupled, by an independent measure: zero-phase, over the last 10 s at once.
    sections = signal.butter(4, 0.6, "highpass", fs=info.rate, output="sos")
    pulse = signal.sosfiltfilt(sections, optical_density(light), axis=0)[-50:]
    coupled = np.array([np.corrcoef(pulse[:, pair.columns].T)[0, 1] > 0.92 for pair in pairs])
    assert coupled.sum() >= 5
    assert (verdicts(light)[coupled] == "good").all()

    noise = 1 + rng.normal(0, 1e-3, light.shape)
    assert (verdicts(noise) == "bad").all()
    noise[np.cumsum(rng.integers(10, 25, 40)).clip(max=299)] *= 1.1
    assert (verdicts(noise) == "bad").all()


def test_heart_rate_from_a_real_ecg_and_none_from_noise(data, rng):
    for path in sorted(data.glob("arithmetic-eeg/*_1.edf")):
        info, values = real(path, "eeg")
        ecg = values[5000:10000, info.channel_kinds.index("ecg")]
        if path.name == "Subject02_1.edf":  # its ECG lead shows no beat
            assert np.isnan(heart.ecg_heart_rate(ecg, 500))
            continue
        sharp = signal.sosfiltfilt(signal.butter(2, [5, 30], "band", fs=500, output="sos"), ecg)
        beats = signal.find_peaks(abs(sharp), 0.5 * abs(sharp).max(), distance=180)[0]
        assert heart.ecg_heart_rate(ecg, 500) == pytest.approx(30000 / np.diff(beats).mean(), abs=3)
    for _ in range(50):
        assert np.isnan(heart.ecg_heart_rate(rng.normal(size=2500), 250))
        assert np.isnan(heart.optical_heart_rate(rng.normal(size=(167, 8)), RATE, (0.5, 2.5)))
        wander = rng.normal(size=(167, 8)).cumsum(axis=0)
        assert np.isnan(heart.optical_heart_rate(wander, RATE, (0.5, 2.5)))
