"""Filtering and band power, with the console's code, against scipy, MNE-LSL and BrainFlow.

16 channels at 500 Hz arrive in steps of 50 ms. Each step is band-passed (0.5–70 Hz, order 4) and
notched, and the power of the five bands is taken from a Hann window over the last second.

- scipy: `sosfilt` with carried state, a rolled buffer and `periodogram`. The lean variant replaces
  `periodogram` with a bare FFT and weights computed beforehand.
- MNE-LSL: a running `StreamLSL`, as `mne_lsl_peer.py` describes.
- BrainFlow: its filters keep no state, so it filters the last 2 s of each channel again at each
  step, then calls `get_psd` and `get_band_power`. So it agrees only roughly: alpha, within 10 %.

The others must agree to 0.1 %. Times are CPU times, taken in turns.
"""

import json
import sys
import time
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from scipy import fft, signal

from benchmarks.harness import Row, Spread
from benchmarks.own_network import NoOwnNetwork, run_isolated
from hybridctl.processing.arrays import Floats
from hybridctl.processing.filters import CausalFilter, eeg_filter
from hybridctl.processing.spectra import BANDS, BandPower

WORK = "Filtering and band power, 16 channels, a 50 ms step"
RATE, CHANNELS, STEP, STEPS, ROUNDS = 500, 16, 25, 200, 7
WARM_STEPS = RATE // STEP
BAND_PASS = signal.butter(4, [0.5, 70], "bandpass", fs=RATE, output="sos")
NOTCH = signal.tf2sos(*signal.iirnotch(50, 25, RATE))
IN_BAND = np.array(
    [[low <= hz < high for hz in range(RATE // 2 + 1)] for low, high in BANDS.values()], float
)

Step = Callable[[Floats], Floats]  # (samples, channels) to the latest (bands, channels)


def ours() -> Step:
    causal = CausalFilter(eeg_filter(RATE, 50), CHANNELS)
    power = BandPower(RATE, CHANNELS, step_s=STEP / RATE)
    return lambda chunk: power.process(causal.process(chunk))[1]


def filtered_buffer() -> Step:
    sections = np.vstack([BAND_PASS, NOTCH])
    state = np.zeros((len(sections), 2, CHANNELS))
    buffer = np.zeros((RATE, CHANNELS))

    def step(chunk: Floats) -> Floats:
        nonlocal buffer, state
        chunk, state = signal.sosfilt(sections, chunk, axis=0, zi=state)
        buffer = np.concatenate([buffer[len(chunk) :], chunk])
        return buffer

    return step


def plain_scipy() -> Step:
    window = filtered_buffer()
    return lambda chunk: IN_BAND @ signal.periodogram(window(chunk), RATE, "hann", axis=0)[1]


def lean_scipy() -> Step:
    window = filtered_buffer()
    taper = signal.get_window("hann", RATE)[:, None]
    weights = IN_BAND * 2 / (RATE * np.sum(taper**2))

    def step(chunk: Floats) -> Floats:
        latest = window(chunk)
        return weights @ np.abs(fft.rfft((latest - latest.mean(axis=0)) * taper, axis=0)) ** 2

    return step


def brainflow() -> Step:
    from brainflow import DataFilter, FilterTypes, WindowOperations

    buffer = np.zeros((CHANNELS, 2 * RATE))

    def step(chunk: Floats) -> Floats:
        nonlocal buffer
        buffer = np.hstack([buffer[:, len(chunk) :], chunk.T])
        powers = []
        for channel in np.array(buffer, order="C"):
            DataFilter.perform_bandpass(channel, RATE, 0.5, 70, 4, FilterTypes.BUTTERWORTH, 0)
            DataFilter.perform_bandstop(channel, RATE, 49, 51, 1, FilterTypes.BUTTERWORTH, 0)
            density = DataFilter.get_psd(channel[-RATE:], RATE, WindowOperations.HANNING)
            powers.append([DataFilter.get_band_power(density, *band) for band in BANDS.values()])
        return np.transpose(powers)

    return step


def run_once(make: Callable[[], Step], chunks: Floats) -> tuple[float, Floats]:
    """CPU seconds a step once the first second is in, and the last step's power."""
    step = make()
    for chunk in chunks[:WARM_STEPS]:
        step(chunk)
    began = time.thread_time()
    for chunk in chunks[WARM_STEPS:]:
        power = step(chunk)
    return (time.thread_time() - began) / (len(chunks) - WARM_STEPS), power.reshape(-1, CHANNELS)


def signal_chunks() -> Floats:
    """Shape (steps, samples, channels): noise, alpha and mains hum."""
    seconds = np.arange(STEP * STEPS)[:, None] / RATE
    values = np.random.default_rng(0).normal(0, 5, (STEP * STEPS, CHANNELS))
    values += 20 * np.sin(2 * np.pi * 10 * seconds) + 50 * np.sin(2 * np.pi * 50 * seconds)
    return values.reshape(STEPS, STEP, CHANNELS)


def ratios_to(peer: Callable[[Floats], tuple[float, Floats]], rough: bool = False) -> list[float]:
    """The peer's time over ours in each round, once their outputs are seen to agree."""
    chunks, ratios = signal_chunks(), []
    bands, tolerance = (list(BANDS).index("alpha"), 0.1) if rough else (slice(None), 1e-3)
    for _ in range(ROUNDS):
        (theirs, power), (own, expected) = peer(chunks), run_once(ours, chunks)
        np.testing.assert_allclose(power[bands], expected[bands], rtol=tolerance)
        ratios.append(theirs / own)
    return ratios


def _row(peer: str, ratios: list[float], target: int | None) -> Row:
    ratio = Spread.of(ratios)
    return Row(
        f"{WORK}, against {peer}",
        f"{ratio:.1f}× faster",
        f"{target}×" if target else "",
        ratio.median >= target if target else None,
    )


def run() -> Iterator[Row]:
    own = [1e6 * run_once(ours, signal_chunks())[0] for _ in range(ROUNDS)]
    yield Row(WORK, f"{Spread.of(own):.0f} µs")
    yield _row("plain scipy", ratios_to(partial(run_once, plain_scipy)), 3)
    yield _row("lean scipy", ratios_to(partial(run_once, lean_scipy)), None)
    yield _row("BrainFlow", ratios_to(partial(run_once, brainflow), rough=True), 10)
    try:
        done = run_isolated(sys.executable, "-m", "benchmarks.mne_lsl_peer")
    except NoOwnNetwork as reason:
        yield Row(f"{WORK}, against MNE-LSL", f"not run: {reason}", "10×")
        return
    if done.returncode:
        raise RuntimeError(done.stderr)
    yield _row("MNE-LSL", json.loads(done.stdout.splitlines()[-1]), 10)
