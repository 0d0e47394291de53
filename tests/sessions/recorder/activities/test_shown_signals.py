"""What a viewer's reference, filter, maps and `aux` rows hold, against signals of known size."""

import numpy as np
import pytest

from hybridctl import open_session
from hybridctl.devices.base.streams import StreamData, StreamInfo
from hybridctl.devices.replay import ReplayDevice
from hybridctl.sessions.ipc.activities import SignalsOptions
from support.bench import Bench

TIME = np.arange(20 * 250) / 250
NAMES = ("C3", "Cz", "TP9", "TP10", "Oz", "ECG")


def wave(uv, hz):
    return uv * np.sin(2 * np.pi * hz * TIME)


# All share 20 Hz from their reference. C3 alone has alpha, and Oz is flat.
EEG_UV = np.column_stack(
    [
        wave(20, 20) + wave(30, 10) + 5e4,
        *(wave(20, 20) + wave(2, hz) for hz in (5, 6, 7)),
        TIME * 0,
        wave(500, 20),
    ]
)
EEG_UV[:, :4] += np.random.default_rng(0).normal(0, 0.05, (len(TIME), 4))


def cap(rate_said=250.0):
    kinds = ("eeg",) * 5 + ("ecg",)
    eeg = StreamInfo("eeg0", "eeg", 0, rate_said, NAMES, "V", (1e-6,) * 6, "float64", kinds)
    aux = StreamInfo("aux0", "aux", 0, 250.0, ("Belt",), "N", (1.0,), "float64")
    streams = [StreamData(eeg, EEG_UV, TIME), StreamData(aux, 9 + wave(0.002, 1)[:, None], TIME)]
    return ReplayDevice("replay:cap", 0, streams, [], False)


@pytest.fixture
def bench():
    with Bench(cap(), SignalsOptions()) as bench:
        bench.run(12)
        yield bench


def peaks(bench, **view):
    rows = bench.snapshot("signals", parts=["traces"], trace_s=2, **view)["traces"]
    return {row["name"]: max(row["high_uv"]) for row in rows}


def test_a_reference_removes_what_the_electrodes_share_and_leaves_the_ecg(bench):
    assert bench.snapshot("signals")["references"] == ["recorded", "average", "ears", "Cz"]
    assert peaks(bench)["Cz"] == pytest.approx(22, abs=1.5)
    assert peaks(bench, reference="Cz")["Cz"] == 0
    assert peaks(bench, reference="ears")["C3"] == pytest.approx(31, abs=2)
    average = peaks(bench, reference="average", passband="beta")
    assert average["Cz"] < 1  # it would be 4 with the flat electrode in the average
    assert average["ECG"] == pytest.approx(500, rel=0.05)
    spectra = [
        bench.snapshot("signals", channels=["C3"], reference=each)["spectrum"]["mean_db"]
        for each in ("recorded", "ears")
    ]
    assert spectra[0][19] - spectra[1][19] > 30


def test_a_filter_applies_to_the_whole_window_at_once(bench):
    assert peaks(bench, passband="alpha")["C3"] == pytest.approx(30, abs=2)
    assert peaks(bench, passband="alpha")["Cz"] < 1.5
    assert peaks(bench, passband="beta")["C3"] == pytest.approx(21, abs=3)
    assert peaks(bench, passband="raw")["C3"] == pytest.approx(43.5, abs=1.5)  # less its offset


def test_the_map_has_every_electrode_in_the_shown_reference(bench):
    def power(**view):
        return bench.snapshot("signals", parts=["scalp"], channels=[], **view)["scalp"]["power_uv2"]

    assert list(power()) == list(NAMES[:5])
    assert power()["C3"] == pytest.approx(30**2 / 2, rel=0.03)
    assert power(reference="average")["C3"] == pytest.approx(22.5**2 / 2, rel=0.03)
    assert power(band="beta")["C3"] == pytest.approx(20**2 / 2, rel=0.03)
    assert power(band="beta", reference="ears")["C3"] < 0.1


def test_a_small_aux_signal_on_an_offset_keeps_its_shape_and_unit(bench):
    (row,) = bench.snapshot("signals", parts=["aux"], trace_s=1)["aux"]
    assert (row["name"], row["unit"]) == ("Belt", "N")
    assert (min(row["low"]), max(row["high"])) == pytest.approx((8.998, 9.002), abs=1e-5)


def test_a_stream_that_brings_its_own_times_has_a_measured_rate():
    with Bench(cap(rate_said=220.0)) as bench:
        bench.run(3)
        (device,) = bench.recorder.snapshot({}).status.devices
    assert [stream.measured_hz for stream in device.streams] == pytest.approx([250, 250])


def test_what_is_shown_changes_nothing_that_is_stored(tmp_path):
    with Bench(cap(), SignalsOptions(), output=str(tmp_path / "s.h5")) as bench:
        for passband in ("alpha", "raw", "plain"):
            bench.run(3)
            bench.snapshot("signals", reference="average", passband=passband)
        bench.reach("done")
    with open_session(tmp_path / "s.h5") as session:
        stored = session.streams["eeg0"].data[:]
    np.testing.assert_allclose(stored * 1e6, EEG_UV[-len(stored) :], rtol=1e-12)
    assert len(stored) > 0.99 * len(TIME)
