"""The tables of a protocol file, each checked by itself: steps, trials, cues and sequences."""

import re
from collections.abc import Iterator
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    model_validator,
)

from hybridctl.processing.errors import did_you_mean
from hybridctl.sessions.experiment.validation_errors import Mistake, Place

MAX_STEPS = 20_000
MAX_SECONDS = 24 * 3600
MAX_GROUP_DEPTH = 8

Action = Literal[
    "rest", "move", "move-right", "move-left", "move-feet",
    "imagine", "imagine-right", "imagine-left", "eyes-closed", "listen", "think",
]  # fmt: skip
PictureName = Literal[
    "cross", "dot", "blank", "countdown", "arm", "hand", "foot", "left", "right", "up", "down"
]


def as_list(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


def _range(values: tuple[float, ...]) -> tuple[float, ...]:
    if len(values) not in (1, 2) or values[0] > values[-1]:
        raise ValueError(
            "give one time, or the shortest and the longest as [15, 25]. "
            "Write decimals with a point, as in 1.5."
        )
    return values


def _key(key: str) -> str:
    if not re.fullmatch(r"[a-z0-9]|space|left|right|up|down", key.lower()):
        raise ValueError(
            f"'{key}' is not a key. Use a letter, a digit, space, left, right, up or down."
        )
    return key.lower()


_Time = Annotated[float, Field(ge=0.05, le=MAX_SECONDS, strict=True)]
_Pitch = Annotated[float, Field(ge=50, le=10_000, strict=True)]
Name = Annotated[str, Field(min_length=1, max_length=60)]
Names = Annotated[tuple[Name, ...], BeforeValidator(as_list)]
_Key = Annotated[str, AfterValidator(_key)]


class Table(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class StepSpec(Table):
    label: Name | None = None  # without one, the name of its trial or cue
    seconds: Annotated[tuple[_Time, ...], BeforeValidator(as_list), AfterValidator(_range)]
    text: str = Field("", max_length=600)
    picture: Name | None = None
    tone: Annotated[tuple[_Pitch, ...], BeforeValidator(as_list)] = Field((), max_length=8)
    tone_seconds: _Time = Field(0.2, le=30)
    sound: str | None = Field(None, min_length=1, max_length=200)  # a WAV file
    self_paced: bool = False
    keys: Annotated[tuple[_Key, ...], BeforeValidator(as_list)] = ()
    correct: _Key | None = None
    rating: int | None = Field(None, ge=2, le=9, strict=True)
    subtraction: bool = False
    nback: int | None = Field(None, ge=0, le=9, strict=True)
    stimuli: int = Field(18, ge=1, le=1000, strict=True)
    action: Action | None = None  # what the simulated person does

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        tasks = [key for key in ("self_paced", "keys", "rating") if getattr(self, key)]
        tasks += [] if self.nback is None else ["nback"]
        if len(tasks) > 1:
            raise ValueError(f"'{tasks[0]}' and '{tasks[1]}' need a step each. Split this one.")
        if self.correct is not None and self.correct not in self.keys:
            raise Mistake(("correct",), f"'{self.correct}' is not among 'keys'. Add it there.")
        if self.nback and self.stimuli < 2 * self.nback:
            raise Mistake(("stimuli",), f"a {self.nback}-back needs {2 * self.nback} or more.")
        if self.tone and len(self.tone) * self.tone_seconds > self.seconds[0] + 1e-9:
            raise Mistake(("tone",), "the tone outlasts its step. Lower 'tone_seconds'.")
        if self.sound and (self.tone or self.nback is not None):
            raise Mistake(
                ("sound",), "a sound needs a step with no 'tone' or 'nback'. Split this one."
            )
        return self

    @property
    def count(self) -> int:
        """How many steps it expands to: an n-back round has an instruction and its stimuli."""
        return 1 if self.nback is None else 1 + self.stimuli


class ItemSpec(Table):
    """A trial or a cue. One that has a single step may give that step's keys directly."""

    steps: tuple[StepSpec, ...] = Field(min_length=1)

    @model_validator(mode="before")
    @classmethod
    def _single_step(cls, table: Any) -> Any:
        if isinstance(table, dict) and not any(did_you_mean(key, ["steps"]) for key in table):
            return {"steps": [table]}
        return table


class SequenceSpec(Table):
    trials: Names = Field(min_length=1)  # "move * 3" stands for three
    repeat: int = Field(1, ge=1, le=MAX_STEPS, strict=True)
    shuffle: bool = False
    first: Name | None = None
    before: Names = ()
    after: Names = ()
    after_each: Names = ()
    between: Names = ()
    interlude: Names = ()  # also between passes, but only after every `interlude_every`
    interlude_every: int = Field(1, ge=1, le=MAX_STEPS, strict=True)

    def references(self) -> Iterator[tuple[Place, str, int]]:
        """Each name that it plays: where it stands, and how often it is played in all."""
        trials = sum(split_count(entry)[1] for entry in self.trials)
        passes = dict.fromkeys(("before", "trials", "after"), self.repeat)
        passes |= {"after_each": self.repeat * trials, "between": self.repeat - 1}
        passes["interlude"] = (self.repeat - 1) // self.interlude_every
        for key, times in passes.items():
            for index, entry in enumerate(getattr(self, key)):
                name, count = split_count(entry)
                yield (key, index), name, count * times

    @model_validator(mode="after")
    def _first_is_listed(self) -> Self:
        names = [split_count(entry)[0] for entry in self.trials]
        if self.first is not None and self.first not in names:
            advice = did_you_mean(self.first, names) or " Add it there."
            raise Mistake(("first",), f"'{self.first}' is not among 'trials'.{advice}")
        return self


def split_count(entry: str) -> tuple[str, int]:
    """Split "move * 3" into the name and the count."""
    match = re.fullmatch(r"(.+?)\s*(?:[*×]| x)\s*([1-9][0-9]*)", entry)
    return (match[1], int(match[2])) if match else (entry, 1)
