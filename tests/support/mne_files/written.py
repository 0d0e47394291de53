"""Files that other people's programs write."""

from ctypes import CDLL, byref, c_double, c_int64, c_size_t, c_void_p, util
from datetime import UTC, timedelta
from pathlib import Path

import eeglabio.raw
import mffpy
import mne
import numpy as np
import pybv
from antio import libeep
from mffpy.bin_writer import BinWriter
from pymef.mef_session import MefSession

from support import skip
from support.mne_files import CODES, EVENTS, NAMES, PLACES, RATE, START, UNIX_START, VOLTS


def mne_raw():
    raw = mne.io.RawArray(VOLTS, mne.create_info(NAMES, RATE, "eeg"), 500, verbose="error")
    fiducials = {"nasion": [0, 0.1, 0], "lpa": [-0.08, 0, 0], "rpa": [0.08, 0, 0]}
    places = dict(zip(NAMES, PLACES, strict=True))
    raw.set_montage(mne.channels.make_dig_montage(places, **fiducials, coord_frame="head"))
    raw.info["bads"], raw.info["line_freq"] = ["Cz"], 60
    return raw.set_annotations(mne.Annotations([2, 5], [1, 0], ["left", "right"]))


def fif(folder, name="r_raw.fif"):
    mne_raw().save(folder / name, verbose="error")
    return folder / name


def brainvision(folder):
    events = np.array(list(EVENTS.items()))
    pybv.write_brainvision(
        data=VOLTS, sfreq=RATE, ch_names=NAMES, fname_base="r", folder_out=folder, events=events
    )
    return folder / "r.vhdr"


def eeglab(folder, **options):
    places = PLACES[:, [1, 0, 2]] * [1000, -1000, 1000]
    events = [["left", "right"], np.array([2.0, 5.0]), np.array([1.0, 0.0])]
    eeglabio.raw.export_set(str(folder / "r.set"), VOLTS, RATE, NAMES, places, events, **options)
    return folder / "r.set"


def gdf(folder, version=2):
    """By xdffileio. The numbers are those of the enumerations in its `xdfio.h`."""
    xdf = CDLL(util.find_library("xdffileio") or skip("libxdffileio0 is not installed"))
    xdf.xdf_open.restype = xdf.xdf_add_channel.restype = c_void_p
    file = c_void_p(xdf.xdf_open(bytes(folder / "r.gdf"), 0, 3 + version))
    rate, subject, array_type, stored_type, low, high, unit = (
        3,
        5000,
        10004,
        10005,
        10007,
        10008,
        20000,
    )
    double, int16 = 9, 2
    settings = [rate, RATE, subject, b"P07 Test_Name", array_type, double, stored_type, int16]
    settings += [low, c_double(-3276.8), high, c_double(3276.7), unit, b"uV"]
    assert xdf.xdf_set_conf(file, *settings, 0) == 0
    for name in NAMES:
        xdf.xdf_add_channel(file, name.encode())
    rows = CODES / 10
    xdf.xdf_define_arrays(file, 1, byref(c_size_t(rows.strides[0])))
    xdf.xdf_prepare_transfer(file)
    assert xdf.xdf_write(file, c_size_t(len(rows)), c_void_p(rows.ctypes.data)) == len(rows)
    for sample, code in EVENTS.items():
        kind = xdf.xdf_add_evttype(file, code, None)
        xdf.xdf_add_event(file, kind, c_double(sample / RATE), c_double(0))
    xdf.xdf_close(file)
    return folder / "r.gdf"


def ant(folder):
    """By libeep, the maker's library. Its Python binding lacks the calls for events and dates."""
    eep = CDLL(str(next(Path(libeep.__file__).parent.glob("*Eep.*"))))
    eep.libeep_init()
    channels, about = eep.libeep_create_channel_info(), eep.libeep_create_recinfo()
    for name in NAMES:
        eep.libeep_add_channel(channels, name.encode(), b"CPz", b"uV")
    file = eep.libeep_write_cnt(bytes(folder / "r.cnt"), RATE, channels, 1)
    eep.libeep_set_start_time(about, c_int64(UNIX_START))
    eep.libeep_set_patient_name(about, b"Test Name")
    eep.libeep_set_date_of_birth(about, 1990, 1, 2)
    eep.libeep_add_recording_info(file, about)
    eep.libeep_add_samples(file, (CODES / 10).astype("float32").tobytes(), len(CODES))
    for sample, code in EVENTS.items():
        eep.libeep_add_trigger(file, c_int64(sample), b"%d" % code)
    eep.libeep_close(file)
    return folder / "r.cnt"


def egi_mff(folder):
    """A net of 32 electrodes and its reference, of which the first three carry the signal."""
    start, writer, signal = (
        START.replace(tzinfo=UTC),
        mffpy.Writer(str(folder / "r.mff")),
        BinWriter(RATE),
    )
    signal.add_block(np.resize(CODES.T / 10, (33, len(CODES))).astype("float32"))
    events = [
        {
            "beginTime": start + timedelta(seconds=sample / RATE),
            "duration": 10,
            "code": f"DIN{code}",
        }
        for sample, code in EVENTS.items()
    ]
    writer.addxml("fileInfo", recordTime=start)
    writer.addxml("eventTrack", "Events_DIN.xml", name="DIN", trackType="STIM", events=events)
    writer.add_coordinates_and_sensor_layout("HydroCel GSN 32 1.0")
    writer.addbin(signal)
    writer.write()
    return folder / "r.mff"


def mef(folder):
    session = MefSession(str(folder / "r.mefd"), None, read_metadata=False, new_session=True)
    start = UNIX_START * 1_000_000
    span = start, start + 10_000_000
    about = {"sampling_frequency": RATE, "units_conversion_factor": 0.1, "units_description": "uV"}
    for name, codes in zip(NAMES, CODES.T, strict=True):
        session.write_mef_ts_segment_metadata(
            name, 0, None, None, *span, about | {"start_sample": 0}, {"recording_time_offset": 0}
        )
        session.write_mef_ts_segment_data(name, 0, None, None, RATE, codes.astype("int32"))
    notes = [
        {"type": "Note", "time": start + sample * 1_000_000 // RATE, "text": str(code)}
        for sample, code in EVENTS.items()
    ]
    session.write_mef_records(None, None, *span, 0, notes)
    return folder / "r.mefd"
