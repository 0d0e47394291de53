"""The topics that a viewer can watch, and what a snapshot then holds of each.

None always means unknown. A series has one value per column, oldest first, and ends now.
"""

from typing import Literal, TypedDict

from msgspec import Struct

from hybridctl.devices.base.states import Battery
from hybridctl.processing.quality.verdicts import ProblemCode, Verdict
from hybridctl.sessions.common.plain_data import Series

Part = Literal[
    "bands", "traces", "spectrum", "haemoglobin", "heart", "motion", "markers", "aux", "scalp"
]
Reference = Literal["recorded", "average", "ears", "Cz"]
Passband = Literal["wide", "plain", "alpha", "beta", "raw"]

# What a passband keeps of the filtered EEG, in Hz. "wide" keeps it all, and "raw" is unfiltered.
NARROW_HZ: dict[Passband, tuple[float | None, float]] = {
    "plain": (None, 30.0),
    "alpha": (8.0, 13.0),
    "beta": (13.0, 30.0),
}


class SignalsView(Struct, omit_defaults=True):
    parts: list[Part] | None = None  # only these are computed and sent; default: all
    channels: list[str] | None = None  # only these electrodes and pairs; default: all
    columns: int = 60  # the length of each series; at most 1000
    window_s: float = 60.0  # the span of bands, haemoglobin, motion and markers; at most 600
    band: str = "alpha"
    trace_columns: int | None = None  # default: `columns`
    trace_s: float = 5.0  # the span of traces; at most 30
    reference: Reference = "recorded"  # of traces, the spectrum and the scalp's power
    passband: Passband = "wide"  # of traces


class QualityView(Struct):
    trend: int = 12  # how many past values to send, about one a second; at most 60


class Whole(TypedDict):
    """For a topic that has no options."""


class Topics(TypedDict, total=False):
    protocol: Whole
    quality: QualityView
    signals: SignalsView
    check: Whole
    workload: Whole
    game: Whole


class BandRow(Struct):
    name: str
    power_uv2: dict[str, float | None]  # now, in each of the five bands
    history_uv2: Series  # in the chosen band


class TraceRow(Struct):
    """The lowest and highest filtered sample in each column."""

    name: str
    kind: str  # "eeg", "ecg", "emg" or "eog"
    low_uv: Series
    high_uv: Series


class AuxRow(Struct):
    """A channel that is neither EEG nor light: its lowest and highest sample in each column."""

    name: str
    unit: str  # empty if its source names none
    low: Series
    high: Series


class Scalp(Struct):
    """The present value of every channel, whichever `channels` are asked for."""

    power_uv2: dict[str, float | None]  # in the chosen band
    hbo_um: dict[str, float | None]  # of the long pairs


class Spectrum(Struct):
    """Of the last 4 s before filtering, so that mains hum shows. Bin k is at (k + 1) Hz."""

    mean_db: Series  # over the chosen EEG channels, in dB above 1 µV²/Hz, from 1 to 65 Hz
    peak_hz: float | None  # a rhythm between 4 and 30 Hz that stands out, if there is one


class HaemoglobinRow(Struct):
    name: str
    short: bool
    hbo_um: Series
    hbr_um: Series


class Heart(Struct):
    bpm: float | None
    source: str | None  # "ECG" or "fNIRS"


class MotionRow(Struct):
    device: int
    level_g: float | None  # acceleration other than gravity, over the last half second
    moving: bool
    history_g: Series  # the peak in each column


class Marker(Struct):
    age_s: float
    duration_s: float
    label: str  # the user's text
    kind: str


class SignalsSnapshot(Struct, omit_defaults=True):
    """What is not among the `parts` asked for is empty."""

    window_s: float
    trace_s: float
    band: str
    cleaning: bool
    bands: list[BandRow] = []
    traces: list[TraceRow] = []
    spectrum: Spectrum | None = None
    haemoglobin: list[HaemoglobinRow] = []
    heart: Heart | None = None
    motion: list[MotionRow] = []
    markers: list[Marker] = []
    aux: list[AuxRow] = []
    scalp: Scalp | None = None
    aux_s: float = 0.0  # the span of `aux`
    aux_names: list[str] = []  # all that there are
    references: list[Reference] = []  # those that this cap allows; none from version 0.1
    reference: Reference = "recorded"  # as applied
    passband: Passband = "wide"


class ChannelQuality(Struct):
    """An electrode, or a source–detector pair. Figures of the other sort are None."""

    name: str
    kind: str  # "eeg", "ecg", "emg", "eog" or "nirs"
    device: int
    verdict: Verdict
    problem: str | None  # a word or two, such as "no contact"; None when good
    advice: str  # "C5: no contact. Add gel and part the hair."; empty when good
    position: list[float] | None  # x to the right, y to the nose; nasion and ears at radius 1
    trend: Series  # of `impedance_kohm`, or of `coupling`
    impedance_kohm: float | None = None  # the last one measured
    impedance_age_s: float | None = None  # how long ago that was
    rms_uv: float | None = None  # 1–45 Hz
    mains_uv: float | None = None
    muscle_uv: float | None = None
    drift_uv_per_s: float | None = None
    coupling: float | None = None
    peak_power: float | None = None
    light_mv: float | None = None  # at the dimmer wavelength
    light_percent: float | None = None  # of the converter's range, at the brighter wavelength
    variation_percent: float | None = None
    # By wavelength in nm: how closely the light follows the pulse in the rest of the cap.
    pulse: dict[str, float | None] = {}
    short: bool = False  # a pair that sees only the scalp
    remedy: str = ""  # the end of `advice`
    code: ProblemCode | None = None


class Optode(Struct):
    name: str
    source: bool  # or a detector
    position: list[float]  # as a channel's


class QualitySnapshot(Struct):
    channels: list[ChannelQuality]  # device by device, in the montage's order
    # "unavailable": no device has a test current, or none showed its tone when asked
    test_current: Literal["off", "on", "unavailable"]
    tuning: bool  # `tune_optics` is at work
    settled: bool  # every channel has had the time that a full verdict takes
    impedance_limits_kohm: list[float]  # good up to, fair up to
    coupling_limit: float
    optodes: list[Optode] = []  # those in a pair, but for the detectors of short pairs alone
    probe_on_head: bool = True  # or laid out as its source gives it, on axes of its own


class DeviceCheck(Struct):
    device: str
    samples_received: int
    samples_lost: int
    dropped_out: bool
    battery: Battery
    lost_is_estimate: bool = False
    has_counter: bool = True  # without one, some loss cannot be seen


class CheckReport(Struct):
    seconds: float = 0.0  # of signal so far
    muscle_s: float = 0.0  # of those, with a muscle burst on some electrode
    moving_s: float = 0.0
    devices: list[DeviceCheck] = []
    channels: list[ChannelQuality] | None = None  # None until the check is over


class Workload(Struct):
    level: float | None  # the probability that the load is high
    held: str | None
    window_s: float


class StreamLayout(Struct):
    name: str
    channels: tuple[str, ...]


class Layout(Struct):
    streams: list[StreamLayout]
