"""How makers describe their channels, as tables. A new habit is a new row.

Patterns ignore case and must match the whole text. The first row that matches decides.
"""

import math
import re
from typing import Literal, NamedTuple

from hybridctl.devices.base.triggers import TriggerStyle

Potential = Literal["eeg", "ecg", "emg", "eog"]
ChannelKind = Literal[Potential, "nirs", "od", "hb", "accel", "trigger", "counter", "aux"]


class Habit(NamedTuple):
    field: Literal["label", "type", "unit", "stream"]  # "stream": the whole stream's type
    pattern: str
    kind: ChannelKind
    style: TriggerStyle = "codes"


class PairHabit(NamedTuple):
    pattern: str  # found anywhere in the label, with the groups `source` and `detector`
    lasers: int = 1  # how many of its source numbers share one optode
    density_scale: float | None = None  # it sends optical density; this makes that −ln(light)


_TRIGGERS = r"(stim|trig|trg|marker|event).*|status"
_MOTION = r"acc.*"
_OTHER_SENSORS = (
    r"(aux|misc|resp|breath|temp|s[ap]o2|light|photo|sound|audio|gsr|eda|pleth|ppg|pulse|gyr|mag|"
    r"batt|snore|flow|thor|abd|erg\d|dc ?\d|analog|impedance|quality|time|valid|sample).*"
)

HABITS = (
    Habit("label", r"status|trig1", "trigger", "status"),  # BioSemi, in BDF and on LSL
    Habit("label", r"digital channel \d+.*", "trigger", "pin"),  # OpenBCI
    Habit("label", r"marker_?(index|type)", "aux"),  # Emotiv: about a marker, not its code
    Habit("type", _TRIGGERS, "trigger"),
    Habit(
        "label", r"(.*[ _-])?(device|hardware|d)?(trig(ger)?s?|trg|markers?)[ _-]?\d*", "trigger"
    ),
    Habit("label", r"(trig(ger)?|marker)[ _-]?(in|channel|hardware|value.*|code)", "trigger"),
    Habit("label", r"stim?[ _-]?\d*|events?", "trigger"),  # MNE, Neuromag
    Habit("label", r"(sample[ _-]?)?counter|sample[ _-]?(index|number)", "counter"),
    Habit("type", r"nirs_frame|(sample[ _-]?)?counter", "counter"),  # NIRx, ANT Neuro
    Habit("type", _MOTION, "accel"),
    Habit("label", r"acc.*[xyz][\d_ ]*", "accel"),
    Habit("type", r"e[ck]g.*", "ecg"),
    Habit("type", r"emg.*", "emg"),
    Habit("type", r"[hv]?eog.*", "eog"),
    Habit("type", _OTHER_SENSORS, "aux"),
    Habit("label", r".*e[ck]g.*", "ecg"),
    Habit("label", r".*emg.*", "emg"),
    Habit("label", r".*eog.*", "eog"),
    Habit("label", _OTHER_SENSORS, "aux"),
    Habit("label", r"(stim|trig|mark|event|acc).*", "aux"),
    Habit("label", r".*(aux|counter|time ?stamp).*", "aux"),  # muse-lsl's "Right AUX"
    Habit("label", r"interpolated?|raw_?cq|[ce]q[._].*|fwbuffersize|fwclocktime", "aux"),  # Emotiv
    Habit("unit", r"m?s|sec(onds?)?|%|percent|°c?|deg.*|celsius|bpm|hz|k?ohms?|.*siemens", "aux"),
    Habit("type", r"e[ex]g.*", "eeg"),
    Habit("label", r"e[ex]g.*", "eeg"),
    Habit("stream", _TRIGGERS, "trigger"),
    Habit("stream", _MOTION, "accel"),
    Habit("stream", r"e[ck]g.*", "ecg"),
    Habit("stream", r"emg.*", "emg"),
    Habit("stream", r"eog.*", "eog"),
    Habit("stream", r"e[ex]g.*", "eeg"),
    Habit("stream", rf".*nirs.*|{_OTHER_SENSORS}", "aux"),
)

PAIR_HABITS = (
    PairHabit(r"(?<![a-z])(?:S|Tx)(?P<source>\d{1,4})\W*_?(?:D|Rx)(?P<detector>\d{1,4})"),
    PairHabit(r"^(?P<source>\d{1,4})-(?P<detector>\d{1,4}):"),  # NIRx: "1-2:5"
    PairHabit(r"Rx(?P<detector>\d{1,4})\W*Tx(?P<source>\d{1,4})"),  # OxySoft: "Rx1 - Tx2 O2Hb"
    # OxySoft: "[12345] Rx1 - L3 [844nm]", in decimal logarithms
    PairHabit(r"Rx(?P<detector>\d{1,4})\W*L(?P<source>\d{1,4})", 2, math.log(10)),
)

# What is taken off a label to leave an electrode's name, as in "EEG Fp1-REF".
TYPE_PREFIX = re.compile(r"^(eeg|e[ck]g|emg|eog)[ .:_]+(?=\D)", re.IGNORECASE)
REFERENCE_SUFFIX = re.compile(r"[ _-]+(ref|le|avg|ar|car)$", re.IGNORECASE)
