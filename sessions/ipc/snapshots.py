"""What the "signals" and "quality" activities tell viewers, and the commands that they take.

None always means unknown. A series has one value per column, oldest first, and ends now.

| Activity | Command | Arguments | Does |
|---|---|---|---|
| quality | `test_current` | `on` | Measure impedance until told to stop. A recording marks it |
| quality | `tune_optics` | | Find the best LED current and gain, then send a notice |
| signals | `live_cleaning` | `on` | Regress head motion out of the haemoglobin shown |

The test current also goes off when a recording is started, and when the recorder ends.
"""

from typing import Literal, TypedDict

from hybridctl.processing.quality.verdicts import Verdict
from hybridctl.sessions.common.plain_data import Series

Part = Literal["bands", "traces", "spectrum", "haemoglobin", "heart", "motion", "markers"]


class SignalsOptions(TypedDict, total=False):
    parts: list[Part]  # only these are computed and sent; default: all
    channels: list[str]  # only these electrodes and pairs; default: all
    columns: int  # the length of each series; default 60, at most 1000
    window_s: float  # the span of bands, haemoglobin, motion and markers; default 60, at most 600
    band: str  # "delta", "theta", "alpha" (default), "beta" or "gamma"
    trace_columns: int  # default: `columns`
    trace_s: float  # the span of traces; default 5, at most 30


class BandRow(TypedDict):
    name: str
    power_uv2: dict[str, float | None]  # now, in each of the five bands
    history_uv2: Series  # in the chosen band


class TraceRow(TypedDict):
    """The lowest and highest filtered sample in each column."""

    name: str
    kind: str  # "eeg", "ecg", "emg" or "eog"
    low_uv: Series
    high_uv: Series


class Spectrum(TypedDict):
    """Of the last 4 s before filtering, so that mains hum shows. Bin k is at (k + 1) Hz."""

    mean_db: Series  # over the chosen EEG channels, in dB above 1 µV²/Hz, from 1 to 65 Hz
    peak_hz: float | None  # a rhythm between 4 and 30 Hz that stands out, if there is one


class HaemoglobinRow(TypedDict):
    name: str
    short: bool
    hbo_um: Series
    hbr_um: Series


class Heart(TypedDict):
    bpm: float | None
    source: str | None  # "ECG" or "fNIRS"


class MotionRow(TypedDict):
    device: int
    level_g: float | None  # acceleration other than gravity, over the last half second
    moving: bool
    history_g: Series  # the peak in each column


class Marker(TypedDict):
    age_s: float
    duration_s: float
    label: str  # the user's text
    kind: str


class SignalsSnapshot(TypedDict, total=False):
    """The first four keys are always there; each other only if it is among `parts`."""

    window_s: float
    trace_s: float
    band: str
    cleaning: bool
    bands: list[BandRow]
    traces: list[TraceRow]
    spectrum: Spectrum
    haemoglobin: list[HaemoglobinRow]
    heart: Heart
    motion: list[MotionRow]
    markers: list[Marker]


class QualityOptions(TypedDict, total=False):
    trend: int  # how many past values to send, about one a second; default 12, at most 60


class ChannelQuality(TypedDict):
    """An electrode, or a source–detector pair. Figures of the other sort are None."""

    name: str
    kind: str  # "eeg", "ecg", "emg", "eog" or "nirs"
    device: int
    verdict: Verdict
    problem: str | None  # a word or two, such as "no contact"; None when good
    advice: str  # "C5: no contact. Add gel and part the hair."; empty when good
    position: list[float] | None  # x to the right, y to the nose; nasion and ears at radius 1
    trend: Series  # of `impedance_kohm`, or of `coupling`
    impedance_kohm: float | None  # the last one measured
    impedance_age_s: float | None  # how long ago that was
    rms_uv: float | None  # 1–45 Hz
    mains_uv: float | None
    muscle_uv: float | None
    drift_uv_per_s: float | None
    coupling: float | None
    peak_power: float | None
    light_mv: float | None  # at the dimmer wavelength
    light_percent: float | None  # of the converter's range, at the brighter wavelength
    variation_percent: float | None


class QualitySnapshot(TypedDict):
    channels: list[ChannelQuality]  # device by device, in the montage's order
    # "unavailable": no device has a test current, or none showed its tone when asked
    test_current: Literal["off", "on", "unavailable"]
    tuning: bool  # `tune_optics` is at work
    settled: bool  # every channel has had the time that a full verdict takes
    muscle: bool
    moving: bool
    impedance_limits_kohm: list[float]  # good up to, fair up to
    coupling_limit: float
