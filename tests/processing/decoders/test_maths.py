"""The decoders' arithmetic, against independent tools and worked examples."""

import mne
import numpy as np
import pytest
from scipy import signal
from sklearn.ensemble import RandomForestClassifier
from sklearn.metrics import roc_auc_score

from hybridctl.processing.decoders import scores
from hybridctl.processing.decoders.channel_group import ChannelGroup, Framing
from hybridctl.processing.decoders.drift import Drift, DriftTracker
from hybridctl.processing.decoders.fitting.learners import random_forest
from hybridctl.processing.decoders.fitting.spatial import surface_laplacian, without_eyes
from hybridctl.processing.decoders.measures import Covariances
from hybridctl.processing.decoders.paced import RestLevel
from hybridctl.processing.decoders.sample_buffer import SampleBuffer
from hybridctl.processing.positions import HEAD_RADIUS_M, position


def test_covariances_are_welchs_cross_spectra():
    values, track = np.random.default_rng(0).normal(size=(1600, 2)), SampleBuffer(160, 2)
    values[:, 1] += np.roll(values[:, 0], 1)
    track.append(np.arange(1600) / 160, values)
    measure = Covariances(
        framing=Framing(taper=1.0), hop_s=0.5, bands=((12.5, 20.5),), windows=((0, 10),)
    )
    ours, present = measure.take(
        ChannelGroup(("a", "b"), 2, [(track, [0, 1])]), np.zeros(1), np.zeros(1)
    )
    hz, theirs = signal.csd(values.T[:, None], values.T[None], 160, nperseg=160)
    assert present.all()
    assert ours[0, 0, 0] == pytest.approx(
        theirs.real[..., (hz > 12.5) & (hz < 20.5)].mean(axis=-1), rel=0.01
    )


def test_the_laplacian_is_mnes():
    names = ["C3", "C4", "Cz", "F3", "F4", "P3", "P4", "T7", "T8"]
    sites = {name: position(name) for name in names}
    evoked = mne.EvokedArray(np.eye(9), mne.create_info(names, 100, "eeg"), verbose=False)
    evoked.set_montage(mne.channels.make_dig_montage(sites, coord_frame="head"))
    sphere = (0, 0, 0, HEAD_RADIUS_M)
    theirs = mne.preprocessing.compute_current_source_density(evoked, sphere, verbose=False).data
    ours = surface_laplacian(np.array(list(sites.values())) / HEAD_RADIUS_M) / HEAD_RADIUS_M**2
    assert ours == pytest.approx(theirs, rel=1e-4, abs=1e-3)


def test_eye_movement_is_regressed_out():
    rng, names = np.random.default_rng(0), ["Fp1", "Fp2", "Fz", "Pz"]
    blinks = 50 * rng.normal(size=(5000, 1))
    eeg = rng.normal(size=(5000, 4)) + blinks * [1, 1, 0.4, 0.1]
    assert (eeg @ without_eyes(np.cov(eeg.T), names).T).std(axis=0) == pytest.approx(
        [1, 1], abs=0.1
    )


def test_a_forest_in_arrays_votes_as_scikit_learns():
    features, later = np.random.default_rng(0).normal(size=(2, 60, 5))
    classes = np.arange(60) % 3
    theirs = RandomForestClassifier(100, class_weight="balanced", random_state=0).fit(
        features, classes
    )
    votes = np.log(100 * theirs.predict_proba(later) + 0.5)
    assert random_forest(features, classes)[0].log_odds(later) == pytest.approx(
        votes[:, 1:] - votes[:, :1]
    )


@pytest.mark.parametrize(("share", "shift"), [(0.5, 1.0), (0.5, -1.0), (0.0, 0.0)])
def test_the_tracker_follows_a_shift_and_not_a_rest(share, shift):
    rng, tracker = np.random.default_rng(0), DriftTracker(Drift(separation=2.5, spread=0.6))
    for score in rng.normal(shift + 2.5 * ((rng.random(300) < share) - 0.5)):
        tracker.learn(score)
    assert tracker.shift == pytest.approx(shift, abs=0.3)
    assert (tracker.only_rest > 0.5) == (share == 0)


def test_a_lower_target_rate_raises_the_threshold():
    rest = RestLevel(mean=0, deviation=1, crossings_per_min=12, separation=2)
    assert rest.threshold(0.1) > rest.threshold(2) > rest.threshold(8) >= rest.threshold(100) > 0


def test_scores_match_worked_examples():
    counts = np.array([[45, 5], [15, 35]])
    assert scores.balanced_accuracy(counts) == pytest.approx(0.8)
    assert scores.accuracy_interval(0.8, counts) == pytest.approx((0.7104, 0.8674), abs=1e-4)
    assert scores.chance_limit(counts) == pytest.approx(0.5962, abs=1e-4)
    assert [scores.bits_per_trial(p, 2) for p in (0.4, 0.9, 1)] == pytest.approx(
        [0, 0.531, 1], abs=1e-3
    )
    assert scores.trials_to_alarm(50, 100) == pytest.approx(30)  # four heads in a row
    tied, active = np.array([0.1, 0.5, 0.5, 0.9, 0.3]), np.array([0, 0, 1, 1, 1], bool)
    assert scores.area_under_curve(tied, active) == pytest.approx(roc_auc_score(active, tied))


def test_firings_count_as_hits_until_half_a_second_after_a_movement():
    movements = np.array([[10.0, 14.0], [20.0, 24.0], [30.0, 34.0]])
    counts = scores.count_firings(np.array([5, 12, 14.4, 24.6, 34.5]), movements, 0, 60)
    assert counts == scores.SwitchCounts(3, (2.0, 4.5), 2, 46.5)
