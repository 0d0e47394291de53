"""SNIRF and Homer files, with their writers' habits."""

import h5py
import numpy as np
import pytest
from scipy import sparse
from scipy.io import savemat

from hybridctl import Event
from support.formats import imported, notes, snirf_tree, values, write_snirf

PLAIN = snirf_tree()
DATA, TIME = PLAIN["data1/dataTimeSeries"], PLAIN["data1/time"]
NAMES = ("S1-D1 760", "S1-D1 850", "S1-D2 760", "S1-D2 850")
LISTS = {key: value for key, value in PLAIN.items() if "measurementList" in key}
PLACES = ("probe/sourcePos3D", "probe/detectorPos3D")
STIMULI = np.array(PLAIN["stim1/data"])


def each_channel(**fields):
    return {
        f"data1/measurementList{n + 1}/{key}": value[n % len(value)]
        for key, value in fields.items()
        for n in range(4)
    }


def lengths(unit, per_mm):
    return {"metaDataTags/LengthUnit": unit} | {k: np.multiply(PLAIN[k], per_mm) for k in PLACES}


def flat(suffix):
    return {key.replace("3D", suffix): np.array(PLAIN[key])[:, :2] for key in PLACES}


IN_MS = {"metaDataTags/TimeUnit": "ms", "data1/time": TIME * 1000}
HABITS = {
    "none": {},
    "scalars as arrays": {k: [v] for k, v in PLAIN.items() if isinstance(v, int | str)},
    "indices as float matrices": {key: [[float(value)]] for key, value in LISTS.items()},
    "fixed-length strings": {
        k: np.array([v], "S24") for k, v in PLAIN.items() if isinstance(v, str)
    },
    "strings as characters": {"stim1/name": np.array(list("tap"), "S1")},
    "start and step": {"data1/time": [0.0, 0.1]},
    "start and step in a column": {"data1/time": [[0.0], [0.1]]},
    "milliseconds": IN_MS | {"stim1/data": STIMULI * [1000, 1000, 1]},
    "milliseconds, stimuli in seconds": IN_MS,
    "unknown time unit": {"metaDataTags/TimeUnit": "unknown"},
    "Unix time": {"data1/time": TIME + 1.6e9, "stim1/data": np.add(STIMULI, [1.6e9, 0, 0])},
    "metres": lengths("m", 1e-3),
    "centimetres": lengths("cm", 0.1),
    "2-D only": dict.fromkeys(PLACES) | flat("2D"),
    "zeros for 3-D": {key: np.zeros_like(PLAIN[key]) for key in PLACES} | flat("2D"),
    "transposed": {"data1/dataTimeSeries": DATA.T, PLACES[0]: np.transpose(PLAIN[PLACES[0]])},
    "empty stimuli": {"stim2/name": "a", "stim3/name": "b", "stim3/data": np.zeros((0, 0))}
    | {"stim4/name": "c", "stim4/data": h5py.Empty("f8"), "stim5/data": np.zeros(0)},
    "stimuli as vectors": {
        "stim1/data": STIMULI[0],
        "stim02/name": "tap",
        "stim02/data": STIMULI[1:].T,
    },
    "more stimulus columns": {"stim1/data": np.hstack([STIMULI, [[np.nan], [3]]])},
    "one list of arrays": dict.fromkeys(LISTS)
    | {
        f"data1/measurementLists/{key}": [
            LISTS[f"data1/measurementList{n}/{key}"] for n in (1, 2, 3, 4)
        ]
        for key in ("sourceIndex", "detectorIndex", "wavelengthIndex", "dataType")
    },
    "an offset": {"data1/dataTimeSeries": DATA - 1, "data1/dataOffset": np.ones(4)},
    "millivolts": {"data1/dataTimeSeries": DATA * 1000} | each_channel(dataUnit=["mV"]),
    "photon counts": {"probe/momentOrders": [1, 0]}
    | each_channel(dataType=[301], dataTypeIndex=[2]),
}


@pytest.fixture
def read(tmp_path):
    return lambda changes, **choices: imported(
        write_snirf(tmp_path / "r.snirf", PLAIN | changes), **choices
    )


@pytest.mark.parametrize("habit", HABITS)
def test_every_habit_gives_the_same_recording(read, habit):
    contents = read(HABITS[habit])
    (stream,) = contents.streams
    info = stream.info
    assert (info.kind, info.channels, info.optode_frame, info.full_scale) == (
        "nirs",
        NAMES,
        "file",
        (),
    )
    assert info.rate == pytest.approx(10)
    assert info.distances_mm == pytest.approx([30, 30, 40, 40])
    np.testing.assert_allclose(values(stream), DATA)
    np.testing.assert_allclose(stream.time, TIME, atol=1e-6)
    assert contents.events == [Event(5.0, 2.0, "tap", "trial"), Event(12.0, 2.0, "tap", "trial")]
    assert (contents.header.subject, contents.header.start_utc) == (
        "P07",
        "2021-03-02T14:05:09.000Z",
    )


def test_times_of_arrival_show_no_false_gaps(read):
    contents = read({"data1/time": np.ceil(TIME * 2.5) / 2.5})
    (stream,) = contents.streams
    assert len(stream.gaps) == 0
    np.testing.assert_allclose(stream.time, TIME, atol=0.01)
    assert "evened out" in notes(contents)


def test_stimuli_in_columns_and_repeated_channels(read):
    changes = {"stim1/data": [[1, 4, 7, 9], [2] * 4, [1] * 4]} | each_channel(detectorIndex=[1])
    contents = read(changes)
    assert [(event.onset, event.duration) for event in contents.events] == [
        (n, 2) for n in (1, 4, 7, 9)
    ]
    assert [(s.info.kind, s.info.channels) for s in contents.streams] == [
        ("nirs", NAMES[:2]),
        ("aux", NAMES[:2]),
    ]


def test_a_numbered_recording_and_a_hole_in_time(tmp_path):
    holed = {"data1/time": np.where(TIME < 6, TIME, TIME + 3)}
    contents = imported(write_snirf(tmp_path / "r.snirf", PLAIN | holed, root="nirs1"))
    assert contents.streams[0].info.rate == 10
    assert contents.streams[0].gaps.tolist() == [[60, 30]]
    assert [event.flags for event in contents.events] == [("gap",), ()]


@pytest.mark.parametrize(
    ("time", "utc"),
    [("16:05:09.5+02:00", "2021-03-02T14:05:09.500Z"), ("9:05:09", ""), ("unknown", "")],
)
def test_only_a_time_with_a_zone_is_utc(read, time, utc):
    assert read({"metaDataTags/MeasurementTime": time}).header.start_utc == utc


def test_a_local_start_is_that_of_the_first_sample(tmp_path):
    late = {"metaDataTags/MeasurementTime": "14:05:09", "data1/time": 3 + np.arange(200) / 10}
    contents = imported(write_snirf(tmp_path / "r.snirf", snirf_tree() | late))
    assert contents.metadata["imported"]["local_start"] == "2021-03-02T14:05:12"


def test_optical_density_and_haemoglobin(read):
    density = read(each_channel(dataType=[99999], dataTypeLabel=["dOD"])).streams[0].info
    assert (density.kind, density.unit, density.channels) == ("od", "", NAMES)
    blood = each_channel(dataType=[99999], dataTypeLabel=["HbO", "HbR"], wavelengthIndex=[None])
    stated = read(blood | each_channel(dataUnit=["umol/L"])).streams[0].info
    assert (stated.kind, stated.unit, stated.scale[0]) == ("hb", "mol/L", 1e-6)
    assert stated.channels[:2] == ("S1-D1 HbO", "S1-D1 HbR")
    unstated = read(blood)
    assert unstated.streams[0].info.unit == ""
    assert "--unit uM" in notes(unstated)
    assert read(blood, unit="uM").streams[0].info == stated
    total = read(blood | each_channel(dataTypeLabel=["HbO", "HbT"]))
    assert [stream.info.kind for stream in total.streams] == ["hb", "aux"]


@pytest.mark.parametrize(
    ("name", "unit", "size", "sensors"),
    [
        ("ACCEL_{X}", "m/s^2", 9.80665, 1),
        ("accelerometer_1_{x}", None, 9.80665, 1),
        ("accel_{x}", "g", 1, 2),
        ("Acc{X}", "mg", 1000, 1),
    ],
)
def test_accelerometers_among_the_auxiliaries(read, name, unit, size, sensors):
    tree = {"aux4/name": "gyro_x", "aux4/dataTimeSeries": TIME, "aux4/time": TIME}
    tree |= {"aux5/name": "broken", "aux5/dataTimeSeries": TIME, "aux5/time": TIME[:9]}
    for number, (axis, g) in enumerate([("z", 0.8), ("x", 0.6), ("y", 0.0)], start=1):
        entry = {"name": name.format(x=axis, X=axis.upper()), "dataUnit": unit, "timeOffset": [0.5]}
        entry |= {"dataTimeSeries": np.full((1000, sensors), g * size), "time": [0.0, 0.02]}
        tree |= {f"aux{number}/{key}": value for key, value in entry.items()}
    contents = read(tree)
    assert [s.info.kind for s in contents.streams] == ["nirs", *["accel"] * sensors, "aux"]
    moved = contents.streams[1]
    assert (moved.info.channels, moved.info.unit, moved.info.rate) == (("x", "y", "z"), "g", 50)
    assert moved.time[0] == 0.5
    np.testing.assert_allclose(values(moved)[0], [0.6, 0, 0.8])
    assert "'broken'" in notes(contents)


def test_doubtful_lengths_are_reported(read):
    assert "probably wrong" in notes(read({"metaDataTags/LengthUnit": "m"}))
    unknown = read({"metaDataTags/LengthUnit": "unknown"})
    assert (unknown.streams[0].info.distances_mm, unknown.streams[0].info.optodes) == ((), {})


def homer_variables():
    marks = np.zeros((200, 2))
    marks[50, 0], marks[100:121, 1], marks[150, 0] = 1, 1, -1
    layout = {"SrcPos": PLAIN[PLACES[0]], "DetPos": PLAIN[PLACES[1]], "Lambda": [760, 850]}
    layout["MeasList"] = [[1, 1, 1, 1], [1, 1, 1, 2], [1, 2, 1, 1], [1, 2, 1, 2]]
    return {"d": DATA, "t": TIME[:, None], "s": marks, "SD": layout | {"SpatialUnit": "mm"}}


def save_version_7_3(path, variables):
    with h5py.File(path, "w", userblock_size=512) as file:

        def put(name, value):
            is_text = isinstance(value, str)
            file[name] = np.atleast_2d([ord(c) for c in value] if is_text else value).T
            file[name].attrs["MATLAB_class"] = np.bytes_("char" if is_text else "double")
            return file[name].ref

        for name, value in variables.pop("SD").items():
            put(f"SD/{name}", value)
        cells = [[put(f"#refs#/{name}", name)] for name in variables.pop("CondNames")]
        file["CondNames"] = np.array(cells, h5py.ref_dtype)
        for name, value in variables.items():
            put(name, value)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")


@pytest.mark.parametrize("form", ["plain", "compressed and sparse", "7.3"])
def test_homer_files(tmp_path, form):
    path = tmp_path / "r.nirs"
    variables = homer_variables() | {"CondNames": np.array(["tap", "hold"], object)}
    if form == "7.3":
        save_version_7_3(path, variables)
    elif form == "plain":
        savemat(path, variables)
    else:
        savemat(path, variables | {"s": sparse.csc_matrix(variables["s"])}, do_compression=True)
    contents = imported(path)
    assert contents.streams[0].info.channels == NAMES
    assert contents.streams[0].info.distances_mm == pytest.approx([30, 30, 40, 40])
    assert np.array_equal(contents.streams[0].data, DATA)
    assert contents.events == [
        Event(5.0, 0.0, "tap", "trial"),
        Event(10.0, 2.0, "hold", "trial"),
        Event(15.0, 0.0, "tap", "trial", ("rejected",)),
    ]
