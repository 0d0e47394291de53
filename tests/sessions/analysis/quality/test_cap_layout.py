"""Probes in two and three dimensions, and electrodes whose names only look like 10-5 sites."""

import math
from itertools import combinations

import numpy as np
import pytest

from hybridctl.devices.base.streams import StreamInfo
from hybridctl.processing.positions import position
from hybridctl.sessions.analysis.quality.layout import electrode_places, probe_layout

MOTOR = ["FC3", "C5", "CP3", "C1", "FC4", "C6", "CP4", "C2"]
FOREHEAD = ["AF7", "Fp1", "AFz", "Fpz", "AF8", "Fp2", "F3", "F4"]


def probe(points, frame="file", name="nirs"):
    optodes = {f"{'SD'[n % 2]}{n // 2 + 1}": tuple(at) for n, at in enumerate(points)}
    channels = tuple(
        f"S{n + 1}-D{n + 1} {nm}" for n in range(len(points) // 2) for nm in (760, 850)
    )
    return StreamInfo(name, "nirs", 0, 10, channels, "V", (), optodes=optodes, optode_frame=frame)


def places(*streams):
    return np.array([optode.position for optode in probe_layout(streams).optodes])


def stretch(before, after):
    """The most that one distance grew, over the least."""
    pairs = combinations(range(len(before)), 2)
    ratios = [math.dist(after[a], after[b]) / math.dist(before[a], before[b]) for a, b in pairs]
    return max(ratios) / min(ratios)


@pytest.mark.parametrize("axes", [(0, 1, 2), (0, 2, 1), (2, 0, 1)])
def test_a_flat_probe_keeps_its_shape_in_any_plane(axes):
    flat = np.array([[0, 0, 0], [3, 0, 0], [6, 1, 0], [6, 4, 0], [0, 3, 0], [3, 3, 0]]) / 100
    drawn = places(probe(flat[:, axes] + 0.2))
    assert stretch(flat, drawn) < 1.02
    if axes == (0, 1, 2):
        assert (drawn[3] > drawn[0]).all()  # neither turned nor mirrored


@pytest.mark.parametrize("sites", [MOTOR, FOREHEAD, MOTOR + FOREHEAD + ["O1", "O2"]])
def test_a_curved_probe_is_unrolled_wherever_its_origin_is(sites):
    points = np.array([position(site) for site in sites]) + np.array([0.13, -0.1, 0.12])
    assert not probe_layout([probe(points)]).on_head
    assert stretch(points, places(probe(points))) < 1.6


def test_a_probe_goes_on_the_head_only_if_its_axes_are_known():
    layout = probe_layout([probe([position("C3"), position("C5")], "template")])
    assert layout.on_head
    assert layout.pairs["nirs", "S1-D1"] == pytest.approx([-0.5, 0], abs=0.02)
    assert [(optode.name, optode.source) for optode in layout.optodes] == [
        ("S1", True),
        ("D1", False),
    ]


def test_two_probes_stand_side_by_side_and_one_with_no_shape_is_left_out():
    square = np.array([[0, 0, 0], [3, 0, 0], [3, 3, 0], [0, 3, 0]]) / 100
    drawn = places(probe(square), probe(square * 2, name="other"), probe(square, name="hb"))
    assert len(drawn) == 8
    assert drawn[:4, 0].max() < drawn[4:, 0].min()
    assert not probe_layout([probe(square * 0), probe(square * np.nan)]).pairs


def test_numbered_electrodes_are_not_taken_for_sites():
    def placed(names):
        stream = StreamInfo("eeg", "eeg", 0, 256, tuple(names), "V", ())
        return [name for name, at in zip(names, electrode_places(stream), strict=True) if at]

    assert not placed([f"{bank}{n}" for bank in "ABCD" for n in range(1, 33)])
    assert placed(["TP9", "AF7", "Right AUX"]) == ["TP9", "AF7"]
