"""Haemoglobin on the Live tab, when light is lost and comes back at another level."""

import numpy as np
import pytest

from hybridctl.devices.base.streams import Chunk, StreamInfo
from hybridctl.processing.haemoglobin import find_pairs
from hybridctl.sessions.recorder.activities.signals.pipelines import LightPipeline
from hybridctl.sessions.recorder.activities.signals.time_series import Columns

RATE = 16.0
NAMES = ("S1-D1 750", "S1-D1 850", "S2-D2 750", "S2-D2 850")
STREAM = StreamInfo("nirs", "nirs", 0, RATE, NAMES, "V", (1.0,) * 4, full_scale=(2.5,) * 4)
TIME = np.arange(40 * RATE) / RATE


def pulsing_light():
    return np.tile(1 + 0.001 * np.sin(2 * np.pi * 1.1 * TIME)[:, None], 4)


def shown(light, time=TIME, size=1000):
    """Micromolar (plain and cleaned, seconds, pairs, HbO and HbR)."""
    track = LightPipeline(STREAM, find_pairs(NAMES, [30] * 4), 6.0)
    for at in range(0, len(time), size):
        track.add(Chunk(STREAM, time[at : at + size], light[at : at + size]))
    seconds = Columns(now=40.0, span_s=40.0, count=40)
    return np.array([waves.history.mean(seconds) for waves in (track.plain, track.cleaned)])


@pytest.mark.parametrize("lost_s", [0.25, 5])
@pytest.mark.parametrize("lost_level", [0.0, 2.5, np.nan])
def test_light_that_comes_back_at_another_level_shows_no_step(lost_level, lost_s):
    light, back = pulsing_light(), 10 + lost_s
    light[TIME >= 9.8, :2] *= 1.5  # it neither goes nor returns within one sample
    light[back + 0.5 <= TIME, :2] *= 0.4
    light[(TIME >= 10) & (back > TIME), :2] = lost_level
    hb = shown(light)
    assert np.isnan(hb[:, 10 : int(back) + 1, 0]).all()
    assert np.abs(hb[:, int(back) + 2 :, 0]).max() < 0.1
    np.testing.assert_allclose(hb[:, :, 1], shown(pulsing_light())[:, :, 1], atol=1e-6)
    for size in (1, 7):
        np.testing.assert_allclose(shown(light, size=size), hb, atol=1e-5)


def test_light_at_another_level_after_a_long_gap_shows_no_step():
    light, kept = pulsing_light(), (TIME < 10) | (TIME >= 20)
    light[TIME >= 20] *= 0.6
    for size in (1, 1000):
        assert np.abs(shown(light[kept], TIME[kept], size)[:, 22:]).max() < 0.1


def test_a_response_outlasts_a_stray_bad_sample_and_a_short_gap():
    light = pulsing_light()
    light[TIME >= 8] *= 0.96
    whole, kept = shown(light), (TIME < 14) | (TIME >= 14.5)
    light[193] = np.nan
    assert whole[:, 12:20, :, 0].min() > 0.2
    np.testing.assert_allclose(shown(light[kept], TIME[kept])[:, 16:], whole[:, 16:], atol=0.05)
