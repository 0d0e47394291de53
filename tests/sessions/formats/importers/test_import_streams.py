"""XDF and OpenBCI GUI files."""

import gzip

import numpy as np
import pytest

from hybridctl import Event
from support.formats import imported, notes, values, write_xdf, xdf_stream


def described(*channels):
    def element(fields):
        return "".join(f"<{tag}>{text}</{tag}>" for tag, text in fields.items())

    return (
        "<channels>" + "".join(f"<channel>{element(c)}</channel>" for c in channels) + "</channels>"
    )


def test_a_hybrid_xdf_with_a_dropout(tmp_path):
    time = 5000 + np.delete(np.arange(2000), np.s_[1000:1150]) / 100
    trigger = np.where(np.arange(len(time)) // 10 == 30, 7, 0)
    amplifier = described(
        {"label": "c3", "type": "EEG", "unit": "microvolts"},
        {"label": "left", "type": "EOG", "unit": "mV"},
        {"label": "T", "type": "Trigger"},
    )
    optics = described(
        *({"source": "S2", "detector": "D1", "wavelen": nm, "distance_mm": 30} for nm in (760, 850))
    )
    path = write_xdf(
        tmp_path / "r.xdf",
        xdf_stream(1, "EEG", 100, time, [[50, 1, code] for code in trigger], amplifier),
        xdf_stream(2, "NIRS", 10, 5001 + np.arange(100) / 10, [[1, 2]] * 100, optics),
        xdf_stream(3, "Markers", 0, [5004.0], ["go"]),
        xdf_stream(4, "Markers", 0, [5004.001, 5006.0], ["go", "stop"]),
        xdf_stream(5, "Markers", 0, [5008.0], [[3]]),
    )
    packed = tmp_path / "r.xdfz"
    packed.write_bytes(gzip.compress(path.read_bytes()))
    for contents in map(imported, (path, packed)):
        brain, codes, blood = contents.streams
        assert np.array_equal(values(codes)[:, 0], trigger)
        assert (brain.info.channels, brain.info.channel_kinds) == (("C3", "left"), ("eeg", "eog"))
        np.testing.assert_allclose(values(brain)[0], [50e-6, 1e-3])
        np.testing.assert_allclose(brain.time, time - 5000, atol=1e-6)
        assert brain.gaps.tolist() == [[1000, 150]]
        assert (blood.info.channels, blood.info.device) == (("S2-D1 760", "S2-D1 850"), 1)
        assert blood.info.distances_mm == (30, 30)
        got = [(round(event.onset, 6), event.label) for event in contents.events]
        assert got == [(3, "7"), (4, "go"), (6, "stop"), (8, "3")]


def test_unnamed_light_is_auxiliary_until_it_is_named(tmp_path):
    path = write_xdf(
        tmp_path / "r.xdf", xdf_stream(1, "NIRS", 5, np.arange(50) / 10, [[1, 2, 3]] * 50)
    )
    contents = imported(path)
    assert [(s.info.kind, s.info.rate) for s in contents.streams] == [("aux", 10)]
    assert "--channels" in notes(contents)
    named = imported(path, channels=("S1-D1 760", "S1_D1 850"))
    assert [s.info.channels for s in named.streams] == [("S1-D1 760", "S1-D1 850"), ("Ch3",)]
    assert "as if they were 30 mm" in notes(named)


@pytest.mark.parametrize("step", [1, 2])
@pytest.mark.parametrize("lost", [3, 256, 300])
def test_openbci_counts_lost_samples(tmp_path, lost, step):
    rate = 250 // step
    index = np.delete(np.arange(2000), np.s_[700 : 700 + lost])
    arrival = 1.7e9 + np.ceil(index / rate * 2) / 2  # in bursts
    lines = ["%OpenBCI Raw EXG Data", "%Number of channels = 1", f"%Sample Rate = {rate} Hz"]
    lines += ["Sample Index, EXG Channel 0, Accel Channel 0, Y, Z, Timestamp, Marker Channel"]
    lines += [
        f"{n * step % 256}.0, 12.5, 0, 0, {int(n % 10 == 5)}, {stamp}, {4 * (n == 1500)}"
        for n, stamp in zip(index, arrival, strict=True)
    ]
    path = tmp_path / "r.txt"
    path.write_text("\r\n".join(lines))
    contents = imported(path, channels=("O1",))
    brain, moved = contents.streams
    assert (brain.info.channels, brain.gaps.tolist()) == (("O1",), [[700, lost]])
    assert contents.events == [Event(1500 / rate, 0.0, "4", "trial")]
    np.testing.assert_allclose(values(brain), 12.5e-6)
    assert (values(moved) == [0, 0, 1]).all()
