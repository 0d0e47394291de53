import numpy as np
from scipy.signal import welch
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from hybridctl.devices.base.events import Cue
from hybridctl.devices.emulator.person import Sensors, SimulatedPerson
from hybridctl.sessions.experiment.montages import load_montage


def features(seed, trials=60):
    """Per trial: log power at 8–30 Hz over 3.5 s, and the change in optical density."""
    person = SimulatedPerson(seed)
    sensors = [Sensors(person, layout) for layout in load_montage("motor").module]
    moved, eeg, nirs = np.arange(trials) % 2, [], []
    for trial, moves in enumerate(moved):
        onset = 40.0 * trial + 10
        person.follow(Cue(onset, 10, "move" if moves else "rest"))
        volts = np.hstack([s.potentials(onset + np.arange(125, 1000) / 250) for s in sensors])
        hz, power = welch(volts, 250, nperseg=62, axis=0)
        eeg.append(np.log(power[(hz >= 8) & (hz <= 30)]).ravel())
        density = -np.log(
            np.hstack([s.light(onset + np.arange(-20, 100) / 10, 90) for s in sensors])
        )
        nirs.append(density[60:].mean(0) - density[:30].mean(0))
    return np.array(eeg), np.array(nirs), moved


def test_decoding_is_no_easier_than_with_people():
    """The same methods score 0.80 on real EEG and 0.86 on real fNIRS."""
    scores = []
    for seed in range(8):
        eeg, nirs, moved = features(seed)
        spectral = make_pipeline(StandardScaler(), LogisticRegression(C=0.1))
        lda = LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto")
        scores.append(
            [cross_val_score(*task, moved).mean() for task in [(spectral, eeg), (lda, nirs)]]
        )
    eeg_score, nirs_score = np.mean(scores, axis=0)
    assert 0.72 < eeg_score <= 0.81, eeg_score
    assert 0.70 < nirs_score <= 0.86, nirs_score


def test_signals_do_not_depend_on_how_time_is_cut():
    sensors = Sensors(SimulatedPerson(3), load_montage("motor").module[0])
    time = np.arange(1000) / 500
    pieces = [sensors.potentials(piece) for piece in np.split(time, [1, 8, 258])]
    np.testing.assert_allclose(np.vstack(pieces), sensors.potentials(time), atol=1e-15)
