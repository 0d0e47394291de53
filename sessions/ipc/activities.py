"""The activities that a recorder can run, as the options that start them."""

from typing import Literal

from msgspec import Struct

Mode = Literal["cued", "self-paced"]


class ActivityOptions(Struct, tag_field="activity"):
    @property
    def activity(self) -> str:
        return str(self.__struct_config__.tag)


class ProtocolOptions(ActivityOptions, tag="protocol"):
    """Runs each recording's protocol. Every recorder has it."""


class SignalsOptions(ActivityOptions, tag="signals"):
    """Prepares what the Live tab draws."""


class ReviewOptions(ActivityOptions, tag="review"):
    """Keeps the samples for viewers to look back on, and takes their edits."""


class LslOutOptions(ActivityOptions, tag="lsl_out"):
    """Publishes the streams, markers and decisions on LSL."""


class SubscriptionsOptions(ActivityOptions, tag="subscriptions"):
    """Sends samples and decisions to scripts. The first `Subscribe` starts it."""


class QualityOptions(ActivityOptions, tag="quality"):
    test_current: bool = False  # measure impedance from the moment that the devices stream


class CheckOptions(ActivityOptions, tag="check"):
    seconds: float


class AlarmOptions(ActivityOptions, tag="monitor"):
    duration_s: float | None = None  # `End` is sent after this long


class WorkloadOptions(ActivityOptions, tag="workload"):
    model: str


class GuideOptions(ActivityOptions, tag="guide"):
    """A protocol that says `until_enough` starts it."""

    active: tuple[str, ...]
    rest: tuple[str, ...]
    trial_s: float


class FeedbackOptions(ActivityOptions, tag="feedback"):
    follow: str  # a band's name, its edges in Hz, or "hbo"
    channels: tuple[str, ...] = ()  # default: all
    down: bool = False  # reward a fall


class GameOptions(ActivityOptions, tag="game", omit_defaults=True):
    game: str
    model: str
    signal: str | None = None
    false_per_min: float | None = None
    feedback: FeedbackOptions | None = None  # in place of the model


class SwitchOptions(ActivityOptions, tag="switch"):
    model: str
    signal: str | None = None  # "eeg", "nirs" or "both"; default: all that the model knows
    false_per_min: float | None = None
    mode: Literal["cued", "self-paced", "both"] = "self-paced"
    follow_drift: bool = True
    game: str | None = None  # the one that it drives
    active: tuple[str, ...] = ()  # the labels of the events that cue it; default: the model's
    rest: tuple[str, ...] = ()
    trial_s: float | None = None
    retime_to: str | None = None


AnyActivity = (
    ProtocolOptions | SignalsOptions | LslOutOptions | QualityOptions | CheckOptions
    | AlarmOptions | WorkloadOptions | GameOptions | SwitchOptions | SubscriptionsOptions
    | GuideOptions | FeedbackOptions
    | ReviewOptions
)  # fmt: skip
