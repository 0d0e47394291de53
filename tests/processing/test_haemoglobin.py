"""Haemoglobin against MNE, on real light."""

import mne
import numpy as np
import pytest
from scipy.io import loadmat

from hybridctl import InputError
from hybridctl.processing.extinction import extinction
from hybridctl.processing.haemoglobin import (
    DensityStream,
    ShortChannelStream,
    attenuation,
    beer_lambert,
    dpf_for_age,
    find_pairs,
    haemoglobin,
    nearest_short,
    regress_short,
)


def as_live(values, kind, pairs):
    channels = values.shape[1]
    density = DensityStream(kind, channels).process(attenuation(values, kind))
    return (density @ beer_lambert(pairs, channels)).reshape(len(values), len(pairs), 2)


def read_homer(path):
    """Light, names, distances in mm and an MNE recording, with none of the product's importers."""
    file = loadmat(path, simplify_cells=True)
    probe, light = file["SD"], file["d"].astype(float)
    names, distances, places = [], [], []
    to_metres = 1e-3 if probe.get("SpatialUnit") == "mm" else 1e-2
    for source, detector, _, colour in probe["MeasList"].astype(int):
        ends = probe["SrcPos"][source - 1] * to_metres, probe["DetPos"][detector - 1] * to_metres
        nm = probe["Lambda"][colour - 1]
        names.append(f"S{source}-D{detector} {nm:.0f}")
        distances.append(1e3 * np.linalg.norm(ends[0] - ends[1]))
        places.append([*np.mean(ends, axis=0), *ends[0], *ends[1], nm])
    order = sorted(range(len(names)), key=names.__getitem__)
    info = mne.create_info([names[n].replace("-", "_") for n in order], 5.0, "fnirs_cw_amplitude")
    for channel, n in zip(info["chs"], order, strict=True):
        channel["loc"][:10] = places[n]
    return light, names, distances, mne.io.RawArray(light.T[order], info, verbose="error")


@pytest.mark.parametrize("person", [1, 2, 3])
def test_real_light_agrees_with_mne(data, person):
    light, names, distances, raw = read_homer(data / f"tapping-nirs/person{person}.nirs")
    with mne.use_log_level("error"):
        nirs = mne.preprocessing.nirs
        theirs = nirs.beer_lambert_law(nirs.optical_density(raw), ppf=6.0)
    pairs = find_pairs(names, distances)
    assert len(pairs) == 51
    picks = [f"{pair.name.replace('-', '_')} {part}" for pair in pairs for part in ("hbo", "hbr")]
    expected = theirs.get_data(picks).T.reshape(len(light), -1, 2)
    lit = [(light[:, pair.columns] > 0).all() for pair in pairs]
    assert sum(lit) > 45
    whole = haemoglobin(light, "nirs", pairs)
    np.testing.assert_allclose(whole[:, lit], expected[:, lit], rtol=1e-3, atol=1e-15)
    live = as_live(light, "nirs", pairs)
    np.testing.assert_allclose(live[:, lit], (whole - whole[0])[:, lit], atol=1e-15)


def test_a_known_change_in_every_kind_of_stream():
    density = np.array([[0.0, 0.0], [0.00503343, 0.03525459]])
    light = ["S1-D1 760", "S1-D1 850"]
    for kind, names, values in [
        ("od", light, density),
        ("nirs", light, 0.08 * np.exp(-density)),
        ("hb", ["S1-D1 HbR", "S1-D1 HbO"], np.array([[0, 0], [-0.3e-6, 1e-6]])),
    ]:
        got = as_live(values, kind, find_pairs(names, [30, 30]))
        np.testing.assert_allclose(got[1, 0], [1e-6, -0.3e-6], rtol=1e-5)


def test_the_order_of_channels_and_wavelengths_does_not_matter():
    names = np.array([f"S{n}-D1 {nm}" for n in (1, 2, 3) for nm in (750, 850)])
    distances = np.repeat([30, 8, 35], 2)
    light = np.random.default_rng(0).uniform(0.9, 1.1, (50, 6))

    def by_name(order):
        pairs = find_pairs(names[order].tolist(), distances[order])
        hb = regress_short(haemoglobin(light[:, order], "nirs", pairs), nearest_short(pairs, {}))
        return np.array([hb[:, n] for n in np.argsort([pair.name for pair in pairs])])

    np.testing.assert_allclose(by_name([5, 1, 2, 0, 4, 3]), by_name(list(range(6))), atol=1e-18)


@pytest.mark.parametrize("bad", [0.0, -0.1, np.nan])
def test_bad_light_spoils_only_its_own_samples(bad):
    pairs = find_pairs(["S1-D1 750", "S1-D1 850"], [30, 30])
    light = np.random.default_rng(0).uniform(0.9, 1.1, (50, 2))
    clean = as_live(light, "nirs", pairs)
    light[10:20, 0] = bad
    np.testing.assert_allclose(as_live(light, "nirs", pairs)[20:], clean[20:])
    assert np.isfinite(haemoglobin(light, "nirs", pairs)).all()
    assert not haemoglobin(np.full((5, 2), bad), "nirs", pairs).any()


def test_a_short_channel_removes_the_scalp_and_leaves_the_brain():
    time = np.arange(6000)[:, None] / 10
    brain, scalp = 1e-6 * np.sin(time / 5) * [1, -0.3], 3e-6 * np.sin(time / 1.6) * [1, 0.2]
    hb = np.stack([brain + 0.7 * scalp, scalp], axis=1)
    for cleaned in (regress_short(hb, {0: 1}), ShortChannelStream({0: 1}, 10).process(hb)):
        np.testing.assert_allclose(cleaned[2000:, 0], brain[2000:], atol=6e-8)


def test_each_long_pair_takes_the_nearest_short_one():
    pairs = find_pairs(
        [f"S{n}-D{n} {nm}" for n in (1, 2, 3) for nm in (750, 850)], [30, 30, 8, 8, 8, 8]
    )
    optodes = {f"{end}{n}": (x, 0, 0) for n, x in [(1, 0), (2, 0.1), (3, 0.02)] for end in "SD"}
    assert nearest_short(pairs, optodes) == {0: 2}


def test_the_tables():
    assert extinction(750).tolist() == [518, 1405.24]
    assert dpf_for_age(25, 760) == pytest.approx(6.15, abs=0.01)
    with pytest.raises(InputError, match="650 to 950"):
        extinction(600)
