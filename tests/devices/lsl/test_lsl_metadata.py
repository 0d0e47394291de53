"""Descriptions as other programs write them. Nothing here uses the network."""

import numpy as np
import pytest

from hybridctl.devices.base import units
from hybridctl.devices.base.device_layout import DeviceLayout
from hybridctl.devices.base.grouping import group_channels
from hybridctl.devices.lsl.channels import stream_channels
from hybridctl.devices.lsl.header import read_header
from hybridctl.devices.lsl.inlet import LslDevice
from hybridctl.devices.lsl.markers import is_marker_stream, marker_events
from hybridctl.processing.errors import InputError


def tags(**fields):
    return "".join(f"<{tag}>{text}</{tag}>" for tag, text in fields.items())


def header(kind, channels, desc="", count=None, rate=10, form="float32", name="Amp"):
    listed = tags(channels="".join(tags(channel=tags(**fields)) for fields in channels))
    core = {"channel_count": count or len(channels), "nominal_srate": rate, "channel_format": form}
    return read_header(tags(info=tags(name=name, type=kind, **core, desc=listed + desc)))


def split(source, **layout):
    channels, notes = stream_channels(source, DeviceLayout(**layout), "unit={}")
    return channels, group_channels(channels, source.rate, 2, source.dtype), notes


def streams(*arguments, **options):
    return {stream.kind: stream for stream, _ in split(header(*arguments, **options))[1]}


@pytest.mark.parametrize(
    ("text", "unit", "size"),
    [
        *((text, "V", 1e-6) for text in ["microvolts", "uV", "µV", "μV", "Micro Volt", "-6"]),
        *((text, "V", 1.0) for text in ["V", "volts", "0", "none"]),
        ("mV", "V", 1e-3),
        ("0.045uV", "V", 4.5e-8),
        ("counts", "V", None),
        ("0uV", "V", None),
        *((text, "mol/L", 1e-6) for text in ["umol/L", "µM", "micromolar"]),
        ("M", "mol/L", 1.0),
        ("mM", "mol/L", 1e-3),
        ("mg", "g", 1e-3),
        ("m/s^2", "g", 1 / 9.80665),
    ],
)
def test_units(text, unit, size):
    assert units.factor(text, unit) == pytest.approx(size)


def test_an_amplifier_with_everything_in_one_stream():
    typed = [
        ("CZ", "EEG"),
        ("vEOG", "EEG"),
        ("chest", "ECG"),
        ("STATUS", "EEG"),
        ("Right AUX", "EEG"),
    ]
    channels = [{"label": label, "type": kind, "unit": "microvolts"} for label, kind in typed]
    channels += [{"label": f"ACC_{axis}", "unit": "mg"} for axis in "XYZ"]
    read, parts, notes = split(header("EEG", channels))
    (eeg, _), (codes, _), (aux, _), (accel, _) = parts
    assert (eeg.name, eeg.channels) == ("eeg2", ("Cz", "vEOG", "chest"))
    assert (eeg.channel_kinds, eeg.scale) == (("eeg", "eog", "ecg"), (1e-6,) * 3)
    assert (codes.channels, read[3].kind, aux.channels) == (("STATUS",), "trigger", ("Right AUX",))
    assert (accel.unit, accel.scale) == ("g", (1e-3,) * 3)
    assert sorted(c for _, columns in parts for c in columns) == list(range(8))
    assert not notes


def test_channels_with_one_label_each_get_a_name():
    channels = [{"label": label, "unit": "uV"} for label in ("E-3", "E", "E")]
    stream = streams("EEG", channels)["eeg"]
    assert len(set(stream.channels)) == len(stream.scale) == 3


def test_a_missing_unit_is_assumed_aloud_and_a_strange_one_is_refused():
    _, [(bare, _)], notes = split(header("EEG", [], count=2))
    assert (bare.channels, bare.scale) == (("Ch1", "Ch2"), (1e-6, 1e-6))
    assert "microvolts is assumed" in notes[0]
    counts = header("EEG", [{"label": "C3", "unit": "counts"}])
    with pytest.raises(InputError, match=r"unit=0\.1uV"):
        LslDevice("lsl:Amp", 0, float)._read_signals(counts)
    assert split(counts, unit="0.5uV")[0][0].scale == 5e-7


def test_fnirs_by_the_xdf_convention():
    channels = [
        {"label": f"N1/A-N2/1 {nm}", "type": "Intensity", "source": "N1/A", "detector": "N2/1"}
        | {"wavelen": f"{nm}.000000"}
        for nm in (735, 850)
    ]
    probes = [tags(label=n, location=tags(X=x, Y=0, Z=80)) for n, x in [("N1/A", 0), ("N2/1", 30)]]
    light = streams("NIRS", channels, tags(probes="".join(tags(probe=p) for p in probes)))["nirs"]
    assert light.channels == ("S1-D1 735", "S1-D1 850")
    assert light.distances_mm == pytest.approx((30, 30))
    assert light.optodes["D1"] == pytest.approx((0.03, 0, 0.08))


def test_fnirs_from_nirx_aurora():
    channels = [{"label": "frame", "type": "nirs_frame"}]
    channels += [{"label": "3-12:850", "type": "nirs_raw", "wavelength": "760.0", "unit": "V"}]
    channels += [{"custom_name": "S3-D12", "type": "nirs_raw", "wavelength": "850.0"}]
    channels += [{"label": "3-12:3", "type": f"nirs_{x}", "unit": "umol/L"} for x in ("hbo", "hbr")]
    found = streams("NIRS", channels)
    assert found["nirs"].channels == ("S3-D12 760", "S3-D12 850")
    assert (found["hb"].channels, found["hb"].scale) == (("S3-D12 HbO", "S3-D12 HbR"), (1e-6,) * 2)
    assert found["aux"].channels == ("frame",)


def test_fnirs_with_no_description_is_kept_with_advice():
    device = LslDevice("lsl:Amp", 0, float)
    _, table = device._read_signals(header("NIRS", [], count=42))
    assert [(stream.kind, len(stream.channels)) for stream in table.streams] == [("aux", 42)]
    assert b"channels=" in device.close(0)[0].payload


def test_a_source_may_say_that_it_is_simulated():
    assert header("EEG", [{}], tags(simulated="True")).simulated
    assert header("EEG", [{}], name="BrainFlow Synthetic").simulated
    assert not header("EEG", [{}], name="Stimulation").simulated
    assert not header("EEG", [{}], tags(simulated="false"), name="Driving simulator").simulated


def test_markers_of_every_form():
    def labels(source, rows):
        assert is_marker_stream(source)
        return [(e.label, e.duration) for e in marker_events(source, rows, np.zeros(len(rows)))]

    words = header("Markers", [{}, {}], rate=0, form="string")
    assert labels(words, [[b"left", b"\xff\0"], [b"", b""]]) == [("left, \ufffd", 0)]
    assert labels(header("Markers", [{}], rate=0), [[3.0], [0.5]]) == [("3", 0), ("0.5", 0)]
    one_hot = header("annotations", [{"label": "T0"}, {"label": "T1"}], rate=0)
    assert labels(one_hot, [[0, 4.1], [-1, 0]]) == [("T1", 4.1), ("T0", 0)]


@pytest.mark.parametrize("xml", ["<info>", tags(info=tags(channel_count=10**9)), "<!ENTITY a 'b'>"])
def test_impossible_headers_are_refused(xml):
    with pytest.raises(InputError):
        read_header(xml)
