"""LSL streams as their makers' programs describe them, with what each should be read as."""

from typing import NamedTuple

import numpy as np


class Maker(NamedTuple):
    type: str
    rate: float
    channels: list  # of (fields, a function from sample numbers to values)
    streams: dict  # the right result: kind: (unit, names)
    desc: str = ""
    events: tuple = ()  # their labels
    stamps_unix_time: bool = False

    def description(self):
        listed = "".join(tags(channel=tags(**fields)) for fields, _ in self.channels if fields)
        return tags(channels=listed) + self.desc

    def samples(self, count):
        return np.column_stack([make(np.arange(count)) for _, make in self.channels]).astype("f4")


def tags(**fields):
    return "".join(f"<{tag}>{text}</{tag}>" for tag, text in fields.items())


def channel(label, kind, unit, make, **more):
    return {"label": label, "type": kind, "unit": unit, **more}, make


def brain(k):
    return 20 * np.sin(k / 5)


def light(k):
    return 0.5 + 0.002 * np.sin(k)


def change(k):
    return light(k) - 0.5


def port(k):
    return np.where(k % 400 // 5 == 40, 7, 0)


def electrodes(names, make=brain):
    return [channel(name, "EEG", "microvolts", make) for name in names.split()]


def optodes(role, places):
    located = (tags(label=n, location=tags(x=-60, y=y, z=70)) for n, y in places.items())
    return tags(**{f"{role}s": "".join(tags(**{role: each}) for each in located)})


PAIRS = {"1-1:1": 30.0, "1-8:2": 8.0}
NIRX = [channel("frame", "nirs_frame", " ", lambda k: k)] + [
    channel(pair, "nirs_raw", "V", light, distance=mm, wavelength=nm)
    for nm in (760, 850)
    for pair, mm in PAIRS.items()
]
NIRX_HB = [
    channel(pair, f"nirs_{hb}", "umol/L", change, distance=mm)
    for hb in ("hbo", "hbr")
    for pair, mm in PAIRS.items()
]
NIRX_CAP = tags(
    montage=tags(
        coordinate_units="mm",
        optodes=optodes("source", {1: 0}) + optodes("detector", {1: -30, 8: 8}),
    )
)
NIRX_STREAMS = {"aux": ("", "frame"), "nirs": ("V", "S1-D1 760,S1-D8 760,S1-D1 850,S1-D8 850")}

MAKERS = {
    "nirstar": Maker("NIRS", 10.1725, NIRX, NIRX_STREAMS, NIRX_CAP),
    "aurora": Maker(
        "NIRS", 10.1725, NIRX + NIRX_HB,
        NIRX_STREAMS | {"hb": ("mol/L", "S1-D1 HbO,S1-D8 HbO,S1-D1 HbR,S1-D8 HbR")}, NIRX_CAP,
    ),
    "oxysoft_od": Maker(
        "NIRS", 10,
        [
            channel(f"[10760] Rx1 - L{n} [{nm}nm]", "NIRS", "OD", lambda k: -np.log10(light(k)))
            for n, nm in enumerate([844, 757, 841, 761], start=1)
        ],
        {"od": ("", "S1-D1 844,S1-D1 757,S2-D1 841,S2-D1 761")},
    ),
    "oxysoft_hb": Maker(
        "NIRS", 10, [channel(f"Rx1 - Tx2 {hb}", "NIRS", "uM", change) for hb in ("O2Hb", "HHb")],
        {"hb": ("mol/L", "S2-D1 HbO,S2-D1 HbR")},
    ),
    "liveamp": Maker(
        "EEG", 500,
        [
            *electrodes("C3 Cz"),
            *(channel(f"ACC_{axis}", "ACC", "milliGs", lambda k: 577 + 0 * k) for axis in "XYZ"),
            channel(
                "DeviceTrigger", "Trigger", "integer",
                lambda k: np.where(port(k) != port(k - 1), port(k), -1),
            ),
        ],
        {"eeg": ("V", "C3,Cz"), "accel": ("g", "x,y,z"), "aux": ("", "DeviceTrigger")},
        events=("7",) * 4,
    ),
    "biosemi": Maker(
        "EEG", 512,
        [
            channel("Trig1", "Trigger", "microvolts", lambda k: port(k) + 2**20 - 2**23),
            *electrodes("A1 A2", lambda k: brain(k) + 9000),
        ],
        {"aux": ("", "Trig1"), "eeg": ("V", "A1,A2")}, events=("7",) * 4,
    ),
    "eego": Maker(
        "EEG", 500, electrodes("Ch0 Ch1", lambda k: 1e-6 * brain(k)), {"eeg": ("V", "Ch0,Ch1")}
    ),
    "emotiv": Maker(
        "EEG", 128,
        [
            channel("Timestamp", "EEG", "", lambda k: k / 128),
            channel("Counter", "EEG", "", lambda k: k % 128),
            channel("Interpolate", "EEG", "", lambda k: 0 * k),
            *electrodes("AF3 T7", lambda k: brain(k) + 4200),
            channel("HardwareMarker", "EEG", "", lambda k: 3 * (k % 256 == 0)),
        ],
        {"aux": ("", "Timestamp,Counter,Interpolate,HardwareMarker"), "eeg": ("V", "AF3,T7")},
        events=("3", "3"),
    ),
    "muse": Maker(
        "EEG", 256, [*electrodes("TP9 AF7"), channel("Right AUX", "EEG", "microvolts", brain)],
        {"eeg": ("V", "TP9,AF7"), "aux": ("microvolts", "Right AUX")}, stamps_unix_time=True,
    ),
    "obci": Maker("EEG", 250, [({}, brain)] * 2, {"eeg": ("V", "Ch1,Ch2")}),
    "mixed": Maker(
        "EEG", 250,
        [
            *(({"label": n, "unit": "uV"}, brain) for n in ("EEG C4", "Cz-REF", "Resp", "GSR")),
            ({"label": "TRIGGER"}, port),
        ],
        {"eeg": ("V", "C4,Cz"), "aux": ("uV", "Resp,GSR"), "aux-2": ("", "TRIGGER")},
        events=("7", "7"),
    ),
}  # fmt: skip
