"""ICA-ERBM against scikit-learn's FastICA, on the seven-source simulation of von Lühmann (2018).

Each seed draws the sources (100 s at 8 Hz) and a Gaussian mixing matrix. Inter-symbol interference
is Amari's index of unmixing × mixing, for sources of variance 1: 0 is perfect and 1 the worst.
The speed is set against 16 s for 8 × 5000 samples, which was noted for Cedalion's ERBM on another
occasion and is not measured in this run.
"""

import warnings

import numpy as np
from scipy.ndimage import gaussian_filter1d, uniform_filter1d
from sklearn.decomposition import FastICA
from sklearn.exceptions import ConvergenceWarning

from benchmarks.harness import Row, Spread, seconds
from hybridctl.processing.cleaning.erbm import separate

RATE = 8
SEEDS = 50


def seven_sources(rng, samples=100 * RATE):
    """Shape (samples, 7), each of variance 1."""
    time = np.arange(samples) / RATE

    def wave(period):
        return np.sin(2 * np.pi * (time / period + rng.random()))

    breathing = wave(7)
    evoked = uniform_filter1d(np.maximum(np.sin(2 * np.pi * time / 20), 0), 5 * RATE)
    peaks = np.arange(5, time[-1], 20)
    near_peaks = peaks + rng.normal(0, 4, len(peaks))
    sources = np.column_stack(
        [
            breathing,
            wave(1) * (1 - 0.3 * breathing),
            wave(10),
            evoked,
            rng.normal(size=samples),
            gaussian_filter1d(1.0 * (rng.normal(size=samples) > 2), 5),
            np.exp(-0.5 * ((time[:, None] - near_peaks) * RATE / 20) ** 2).sum(axis=1),
        ]
    )
    return (sources - sources.mean(axis=0)) / sources.std(axis=0)


def interference(product):
    size, count = np.abs(product), len(product)
    excess = sum((size / size.max(axis, keepdims=True)).sum() - count for axis in (0, 1))
    return excess / (2 * count * (count - 1))


def compare(seed, noise=0.0):
    """The interference of ERBM and of FastICA."""
    rng = np.random.default_rng(seed)
    mixing = rng.normal(size=(7, 7))
    mixed = seven_sources(rng) @ mixing.T
    mixed += noise * mixed.std(axis=0) * rng.normal(size=mixed.shape)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        peer = FastICA(whiten="unit-variance", max_iter=1000, random_state=seed).fit(mixed)
    return [
        interference(found @ mixing) for found in (separate(mixed).components, peer.components_)
    ]


def run():
    ours, peer = np.transpose([compare(seed) for seed in range(SEEDS)])
    yield Row(
        f"ERBM's interference on 7 simulated sources, mean of {SEEDS} seeds",
        f"{ours.mean():.3f} against FastICA's {peer.mean():.3f}; lower in {(ours < peer).sum()}",
        "at most half",
        ours.mean() <= peer.mean() / 2,
    )
    ours, peer = np.mean([compare(seed, noise=0.01) for seed in range(SEEDS)], axis=0)
    yield Row("The same with 1 % of sensor noise", f"{ours:.3f} against FastICA's {peer:.3f}")
    rng = np.random.default_rng(0)
    sources = np.column_stack([seven_sources(rng, 5000), rng.laplace(size=5000)])
    mixed = sources @ rng.normal(size=(8, 8))
    taken = Spread.of([seconds(lambda: separate(mixed)) for _ in range(5)])
    yield Row("ERBM on 8 × 5000 samples", f"{taken:.2f} s", "under 3.2 s", taken.median < 3.2)
