"""Each wavelength against the pulse of the rest of the cap, on real light and on added noise."""

import numpy as np
import pytest

from hybridctl.processing.haemoglobin import find_pairs
from hybridctl.processing.quality.estimators import OptodeEstimator
from hybridctl.processing.quality.thresholds import Thresholds
from hybridctl.sessions.formats.importers.formats import read_recording

RATE = 1000 / 60
NO_PULSE = ("noise", "wander", "spikes", "spikes in all")


def names(pairs):
    return [f"S{50 + n}-D{50 + n} {nm}" for n in range(pairs) for nm in (690, 830)]


def pulseless(kind, rate, samples, pairs, rng):
    light = rng.normal(0, 1e-3, (samples, pairs, 2))
    jolts = np.cumsum(rng.integers(2 * rate, 5 * rate, (pairs, samples)), axis=1).clip(
        0, samples - 1
    )
    for pair, size in zip(range(pairs), [0.006, 0.01, 0.03, 0.1], strict=False):
        if "spikes" in kind:
            light[jolts[0 if kind == "spikes in all" else pair], pair] += size
    return 1 + (light.cumsum(axis=0) if kind == "wander" else light).reshape(samples, -1)


def judged(channels, light, rate, chunk=None):
    """The findings after each chunk, of a second by default."""
    rails, chunk = np.full(len(channels), np.inf), chunk or round(rate)
    estimator, seen = OptodeEstimator("nirs", find_pairs(channels), rate, rails, Thresholds()), []
    for at in range(0, len(light), chunk):
        estimator.process(light[at : at + chunk])
        seen.append(estimator.findings)
    return seen


def module(pulse_sizes, seconds=20):
    time = np.arange(round(seconds * RATE))[:, None] / RATE
    noise = np.random.default_rng(0).normal(0, 1e-3, (len(time), len(pulse_sizes)))
    return 1 + noise + 5e-3 * np.sin(2 * np.pi * 1.2 * time) * pulse_sizes


@pytest.mark.parametrize("person", [1, 2, 3])
def test_few_real_pairs_are_bad_and_all_added_ones_are(data, person):
    stream = read_recording(data / f"tapping-nirs/person{person}.nirs", None).streams[0]
    info, rng = stream.info, np.random.default_rng(person)
    light = [info.to_physical(np.asarray(stream.data[:300]))]
    light += [pulseless(kind, 5, 300, 4, rng) for kind in NO_PULSE]
    seen = judged([*info.channels, *names(16)], np.hstack(light), info.rate)[9:]  # as `check` does
    bad = np.array([[finding.verdict == "bad" for finding in each] for each in seen])
    assert bad[:, :51].mean(axis=1).max() <= 0.1
    assert bad[:, 51:].all()
    weak = {finding.problem for finding in seen[-1][:51] if " nm" in (finding.problem or "")}
    assert weak == {"weak at 690 nm"}


@pytest.mark.parametrize("kind", NO_PULSE)
@pytest.mark.parametrize("pairs", [1, 4])
def test_noise_and_shared_spikes_stay_bad_on_a_single_module(kind, pairs):
    light = pulseless(kind, 17, round(40 * RATE), pairs, np.random.default_rng(0))
    seen = judged(names(pairs), light, RATE)[7:]
    assert {finding.verdict for each in seen for finding in each} == {"bad"}


def test_the_weak_wavelength_is_named_with_what_it_costs():
    light = module([1, 1, 0, 1, 1, 0, 0, 0])
    findings = judged(names(4), light, RATE)[-1]
    assert [finding.verdict for finding in findings] == ["good", "fair", "fair", "bad"]
    assert findings[1].advice("P").startswith("P: weak at 690 nm. HbR will be noisy.")
    assert findings[2].advice("P").startswith("P: weak at 830 nm. HbO will be noisy.")
    for chunk in (1, 1000):
        assert judged(names(4), light, RATE, chunk)[-1] == findings


@pytest.mark.parametrize("pairs", [1, 4])
def test_one_wavelength_is_enough_where_no_pair_has_both(pairs):
    findings = judged(names(pairs), module([0, 1] * pairs), RATE)[-1]
    assert {(each.verdict, each.problem) for each in findings} == {("fair", "weak at 690 nm")}


def test_noise_that_both_wavelengths_share_is_not_the_caps_pulse():
    light = module([1] * 6 + [0, 0], seconds=60)
    light[:, 6:] += np.random.default_rng(1).normal(0, 5e-3, (len(light), 1))
    assert {each[3].verdict for each in judged(names(4), light, RATE)[10:]} == {"bad"}
