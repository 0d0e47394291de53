"""Filters and spectra against scipy, and every live stage under any chunking."""

from itertools import cycle

import numpy as np
import pytest
from scipy import signal

from hybridctl import InputError
from hybridctl.processing.filters import CausalFilter, butterworth, eeg_filter, notch
from hybridctl.processing.haemoglobin import (
    DensityStream,
    ShortChannelStream,
    attenuation,
    beer_lambert,
    find_pairs,
)
from hybridctl.processing.quality.estimators import ElectrodeEstimator, OptodeEstimator
from hybridctl.processing.quality.thresholds import Thresholds
from hybridctl.processing.spectra import BANDS, BandPower, welch

NAMES = ["S1-D1 750", "S1-D1 850", "S2-D1 750", "S2-D1 850"]
PAIRS = find_pairs(NAMES, [30, 30, 8, 8])


def noise(samples=3000, offset=100.0):
    return np.random.default_rng(0).normal(offset, 1, (samples, 4))


@pytest.mark.parametrize("order", [1, 2, 3, 4])
@pytest.mark.parametrize(
    ("rate", "low", "high"),
    [(500, 0.5, 70), (160, 8, 13), (250, 1, None), (500, None, 30), (16.67, 0.01, 0.3)],
)
def test_butterworth_agrees_with_scipy(order, rate, low, high):
    kind = "bandpass" if low and high else "highpass" if low else "lowpass"
    sections = signal.butter(
        order, [low, high] if low and high else low or high, kind, fs=rate, output="sos"
    )
    values = noise()
    settled = signal.sosfilt_zi(sections)[:, :, None] * values[0]
    expected = signal.sosfilt(sections, values, axis=0, zi=settled)[0]
    got = CausalFilter(butterworth(order, rate, low, high), 4).process(values)
    np.testing.assert_allclose(got, expected, atol=1e-7)
    np.testing.assert_array_equal(values, noise())


def test_notch_agrees_with_scipy_and_an_impossible_band_is_refused():
    np.testing.assert_allclose(notch(50, 500)[0], np.concatenate(signal.iirnotch(50, 30, 500)))
    with pytest.raises(InputError, match="between 0 and 80 Hz"):
        butterworth(4, 160, 8, 90)


@pytest.mark.parametrize(("rate", "mains_hz"), [(500, 50), (250, 60), (160, None)])
def test_the_display_filter_keeps_alpha_and_removes_offset_and_hum(rate, mains_hz):
    time = np.arange(8 * rate)[:, None] / rate
    values = np.sin(2 * np.pi * time * [10, mains_hz or 60]) + 1000
    sizes = CausalFilter(eeg_filter(rate, mains_hz), 2).process(values)[-rate:].std(axis=0)
    np.testing.assert_allclose(sizes * np.sqrt(2), [1, 0], atol=0.005)


@pytest.mark.parametrize("rate", [125, 160, 500])
def test_band_power_agrees_with_scipy(rate):
    values = noise(4 * rate)
    hz, density = signal.welch(values, rate, nperseg=rate, axis=0)
    np.testing.assert_allclose(welch(values, rate)[1], density)

    rows, powers = BandPower(rate, 4).process(values)
    assert len(rows) > 10
    for row, power in zip(rows, powers, strict=True):
        hz, density = signal.periodogram(values[row + 1 - rate : row + 1], rate, "hann", axis=0)
        expected = [density[(hz >= low) & (hz < high)].sum(axis=0) for low, high in BANDS.values()]
        np.testing.assert_allclose(power, expected)


def test_a_band_above_what_the_rate_carries_is_unknown():
    power = BandPower(50, 4).process(noise(50))[1][0]
    assert np.isnan(power).any(axis=1).tolist() == [False, False, False, False, True]


def filter_stage():
    return CausalFilter(eeg_filter(500, 50), 4).process


def power_stage():
    filtered, power = filter_stage(), BandPower(500, 4)
    return lambda values: power.process(filtered(values))[1]


def haemoglobin_stage():
    convert, scalp = DensityStream("nirs", 4), ShortChannelStream({0: 1}, 16.67)

    def process(values):
        hb = convert.process(attenuation(values, "nirs")) @ beer_lambert(PAIRS, 4)
        return 1e6 * scalp.process(hb.reshape(len(values), len(PAIRS), 2))

    return process


def spoiled():
    values = noise()
    values[:9, 0], values[500:520], values[700, 1], values[900, 2] = np.nan, np.nan, np.inf, 1e300
    values[1000:1010, 3], values[1100, 0] = 0, -5
    return values


def chunks(values, sizes):
    start = 0
    for size in cycle(sizes):
        if start >= len(values):
            return
        yield values[start : start + size]
        start += size


CHUNKINGS = [[1], [7], [250], [0, 3, 0, 130, 64]]


@pytest.mark.parametrize("sizes", CHUNKINGS)
@pytest.mark.parametrize("stage", [filter_stage, power_stage, haemoglobin_stage])
def test_any_chunking_gives_the_same_finite_output(stage, sizes):
    whole, process = stage()(spoiled()), stage()
    assert np.isfinite(whole).all()
    pieces = np.concatenate([process(chunk) for chunk in chunks(spoiled(), sizes)])
    np.testing.assert_allclose(pieces, whole, rtol=1e-7, atol=1e-8)


def test_a_filter_forgets_bad_samples():
    values = noise(9000)
    clean = filter_stage()(values)
    values[500:600] = np.nan
    np.testing.assert_allclose(filter_stage()(values)[-500:], clean[-500:], atol=1e-6)


@pytest.mark.parametrize("sizes", CHUNKINGS)
@pytest.mark.parametrize("optical", [False, True])
def test_any_chunking_gives_the_same_quality(optical, sizes):
    def judged(pieces):
        limits, rails = Thresholds(), np.full(4, 0.2)
        monitor = (
            OptodeEstimator("nirs", PAIRS, 50, rails, limits)
            if optical
            else ElectrodeEstimator("ABCD", ["eeg"] * 4, 200, rails, limits)
        )
        monitor.process(noise(300) * 1e-5)
        monitor.process(noise(5) * 1e-5, missing=20)
        for piece in pieces:
            monitor.process(piece * 1e-5)
        return monitor

    whole, chunked = judged([spoiled()]), judged(chunks(spoiled(), sizes))
    assert chunked.findings == whole.findings
    for ours, expected in zip(chunked.figures, whole.figures, strict=True):
        assert ours == pytest.approx(expected, nan_ok=True)
        unknown = {key for key, value in ours.items() if not np.isfinite(value)}
        assert unknown <= {"impedance_kohm", "pulse_shorter", "pulse_longer"}  # noise has no pulse
