"""Any span of a session, as the columns of a screen."""

import numpy as np
import pytest

from hybridctl import open_session
from hybridctl.processing.haemoglobin import beer_lambert, find_pairs
from hybridctl.sessions.analysis import excerpts
from hybridctl.sessions.analysis.excerpts import Window, read_excerpt, traces_of
from support.formats import LIGHT, accel, eeg, light, session, sine


def read(path, start, span_s, filtered=True, columns=100):
    """Each excerpt in turn, by trace's name."""
    with open_session(path) as opened:
        window = Window(start, span_s, columns, tuple(traces_of(opened)), filtered)
        found = filter(None, read_excerpt(opened, window, 6.0))
        return [(e.share_read, {t.name: each for t, each in e.ranges.items()}) for e in found]


def test_eeg_loses_its_offset_and_hum_and_keeps_its_size_and_time(tmp_path):
    def signal(time):
        return 0.02 + 30e-6 * sine(time) + 200e-6 * sine(time, 50) + 1e-4 * time

    path = session(tmp_path / "s.h5", [eeg(signal, seconds=20), accel(seconds=20)])
    ((_, ranges),) = read(path, 9.999, 1.0)
    middles = 10 + (np.arange(100) + 0.4) / 100
    assert ranges["C3"].mean(axis=0)[:, 0] == pytest.approx(30 * sine(middles), abs=2)
    assert ranges["z"] == pytest.approx(1.0)
    ((_, ranges),) = read(path, 10.0, 1.0, filtered=False)
    assert np.ptp(ranges["C3"]) > 400


def test_haemoglobin_has_its_true_size_and_a_gap_stays_empty(tmp_path):
    to_density = np.linalg.pinv(beer_lambert(find_pairs(LIGHT, (30.0,) * 4), 4, 6.0))

    def signal(time):
        return 0.1 * np.exp(-np.outer(sine(time, 0.05), [2e-6, -0.5e-6, 0, 0]) @ to_density)

    lost = range(30 * 500, 32 * 500)
    streams = [eeg(seconds=60, lost=lost), light(signal, seconds=60)]
    ((_, ranges),) = read(session(tmp_path / "s.h5", streams), 20.0, 20.0, columns=1000)
    assert np.nanmax(ranges["S1-D1"], axis=(0, 1)) == pytest.approx([2, 0.5], abs=0.03)
    assert np.isfinite(ranges["S1-D1"]).all()  # though it has fewer samples than columns
    assert np.flatnonzero(np.isnan(ranges["C3"][0])).tolist() == list(range(500, 600))


def test_a_long_span_is_glimpsed_at_once_and_then_misses_no_spike(tmp_path, monkeypatch):
    monkeypatch.setattr(excerpts, "_AT_ONCE_VALUES", 1000)
    monkeypatch.setattr(excerpts, "_PIECE_VALUES", 1000)

    def signal(time):
        return 10e-6 * sine(time) + 900e-6 * (np.abs(time - 123.4) < 0.01)

    path = session(tmp_path / "s.h5", [eeg(signal, seconds=240, rate=200.0)])
    (first_share, first), *_, (last_share, last) = read(path, 0.0, 240.0, columns=240)
    assert (first_share, last_share) == (0, 1)
    assert 12 <= np.isfinite(first["C3"][1]).sum() < 100
    assert np.isfinite(last["C3"]).all()
    assert np.flatnonzero(last["C3"][1] > 500).tolist() == [123]
