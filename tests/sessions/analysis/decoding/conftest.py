import hashlib
import itertools

import pytest

from hybridctl.sessions.analysis.decoding.evaluation import evaluate_model
from hybridctl.sessions.analysis.decoding.model import save_model
from hybridctl.sessions.analysis.decoding.training import train
from hybridctl.sessions.analysis.quality import bad_channels
from hybridctl.sessions.analysis.quality.stored import quality_rows
from hybridctl.sessions.storage.session import stream_info
from support.decoding import MOTOR, motor_trials, real_run, simulated

_JUDGED = {}


@pytest.fixture(autouse=True)
def judged_once(monkeypatch):
    """These tests train on a few recordings many times, and judging them takes most of that."""

    def shared_rows(session, limits):
        if "quality" in session.log_names:
            return quality_rows(session, limits)
        signals = hashlib.sha256(repr(limits).encode())
        for stream in session.streams.values():
            signals.update(repr(stream_info(stream)).encode())
            signals.update(stream.time.tobytes() + stream.data.tobytes())
        if (key := signals.digest()) not in _JUDGED:
            _JUDGED[key] = list(quality_rows(session, limits))
        return _JUDGED[key]

    monkeypatch.setattr(bad_channels, "quality_rows", shared_rows)


@pytest.fixture(scope="session")
def stored(tmp_path_factory):
    """Writes a `Recorded` to a new file."""
    folder, numbers = tmp_path_factory.mktemp("decoders"), itertools.count()
    return lambda recorded, subject="": recorded.write(folder / f"{next(numbers)}.h5", subject)


@pytest.fixture(scope="session")
def runs(data):
    """Three runs of a real person's executed movement."""
    return [real_run(data, 4, run) for run in (3, 7, 11)]


@pytest.fixture(scope="session")
def model(runs, stored):
    return train([stored(run) for run in runs[:2]], MOTOR)[0]


@pytest.fixture(scope="session")
def model_file(model, tmp_path_factory):
    save_model(model, path := tmp_path_factory.mktemp("model") / "model.json")
    return path


@pytest.fixture(scope="session")
def score(model, stored):
    return lambda recorded, using=model: evaluate_model([stored(recorded)], using)


@pytest.fixture(scope="session")
def held_out(runs, score):
    return score(runs[2])


@pytest.fixture(scope="session")
def hybrid_run():
    return simulated(1, motor_trials(1))


@pytest.fixture(scope="session")
def hybrid(hybrid_run, stored):
    """A model of the simulated person's EEG and fNIRS, and its cross-validated figures."""
    return train([stored(hybrid_run)])
