"""The protocol file format. `docs/protocols.md` describes every key."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PrivateAttr,
    model_validator,
)

from hybridctl.processing.errors import InputError, did_you_mean
from hybridctl.sessions.experiment import userfiles
from hybridctl.sessions.experiment.validation_errors import Mistake, Place, report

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


def _as_list(value: Any) -> Any:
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
_Name = Annotated[str, Field(min_length=1, max_length=60)]
_Names = Annotated[tuple[_Name, ...], BeforeValidator(_as_list)]
_Key = Annotated[str, AfterValidator(_key)]


class _Table(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class StepSpec(_Table):
    label: _Name | None = None  # without one, the name of its trial or cue
    seconds: Annotated[tuple[_Time, ...], BeforeValidator(_as_list), AfterValidator(_range)]
    text: str = Field("", max_length=600)
    picture: _Name | None = None
    tone: Annotated[tuple[_Pitch, ...], BeforeValidator(_as_list)] = Field((), max_length=8)
    tone_seconds: _Time = Field(0.2, le=30)
    sound: str | None = Field(None, min_length=1, max_length=200)  # a WAV file
    self_paced: bool = False
    keys: Annotated[tuple[_Key, ...], BeforeValidator(_as_list)] = ()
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


class ItemSpec(_Table):
    """A trial or a cue. One that has a single step may give that step's keys directly."""

    steps: tuple[StepSpec, ...] = Field(min_length=1)

    @model_validator(mode="before")
    @classmethod
    def _single_step(cls, table: Any) -> Any:
        if isinstance(table, dict) and not any(did_you_mean(key, ["steps"]) for key in table):
            return {"steps": [table]}
        return table


class SequenceSpec(_Table):
    trials: _Names = Field(min_length=1)  # "move * 3" stands for three
    repeat: int = Field(1, ge=1, le=MAX_STEPS, strict=True)
    shuffle: bool = False
    first: _Name | None = None
    before: _Names = ()
    after: _Names = ()
    after_each: _Names = ()
    between: _Names = ()
    interlude: _Names = ()  # also between passes, but only after every `interlude_every`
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


class Protocol(_Table):
    name: str = ""
    description: str = ""
    montage: str | None = None
    active: _Names = ()
    rest: _Names = ()
    start: _Names = ()
    end: _Names = ()
    repeat_spoiled: bool = False
    until_enough: bool = False  # a calibration that ends once more trials would not help
    trial: dict[_Name, ItemSpec]
    cue: dict[_Name, ItemSpec] = {}
    group: dict[_Name, SequenceSpec] = {}
    picture: dict[_Name, Annotated[str, Field(max_length=4000)]] = {}
    sequence: Annotated[tuple[SequenceSpec, ...], BeforeValidator(_as_list)] = Field(min_length=1)

    _folder: Path = PrivateAttr(Path())  # its file's

    def sound_path(self, sound: str) -> Path:
        """Either slash parts folders, so that a protocol can move between systems."""
        return self._folder / sound.replace("\\", "/")

    @property
    def items(self) -> dict[str, ItemSpec]:
        return self.trial | self.cue

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self._check_names()
        self._check_steps()
        self._check_size()
        if self.until_enough and self.scored_s < 2:
            raise Mistake(
                ("until_enough",),
                "this needs both 'active' and 'rest' trials, each of 2 s or more. Name them.",
            )
        return self

    @property
    def scored_s(self) -> float:
        """The shortest that an active or rest trial lasts, or 0 without both kinds."""
        if not (self.active and self.rest):
            return 0.0
        return min(
            sum(step.seconds[0] for step in self.trial[name].steps if step.label in (None, name))
            for name in (*self.active, *self.rest)
        )

    def _check_names(self) -> None:
        defined: dict[str, str] = {}
        for table in ("trial", "cue", "group"):
            for name in getattr(self, table):
                if defined.setdefault(name, table) != table:
                    raise Mistake((table, name), f"a {defined[name]} has this name. Rename one.")
        sequences: dict[Place, SequenceSpec] = {
            **{("sequence", index): spec for index, spec in enumerate(self.sequence)},
            **{("group", name): spec for name, spec in self.group.items()},
        }
        for place, spec in sequences.items():
            for inner, name, _ in spec.references():
                if name not in defined:
                    advice = did_you_mean(name, defined) or f" Add a [trial.{name}] table."
                    raise Mistake(place + inner, f"nothing is named '{name}'.{advice}")
        for key in ("start", "end"):
            for name in getattr(self, key):
                if name not in self.cue:
                    advice = did_you_mean(name, self.cue) or f" Add a [cue.{name}] table."
                    raise Mistake((key,), f"'{name}' is not a cue.{advice}")
        for key in ("active", "rest"):
            for name in getattr(self, key):
                if name not in self.trial:
                    advice = did_you_mean(name, self.trial) or f" Use: {', '.join(self.trial)}."
                    raise Mistake((key,), f"'{name}' is not a trial.{advice}")
                if (self.active + self.rest).count(name) > 1:
                    raise Mistake(
                        (key,), f"'{name}' is listed twice in 'active' and 'rest'. Keep one."
                    )

    def _check_steps(self) -> None:
        pictures = [*get_args(PictureName), *self.picture]
        for name, item in self.items.items():
            place = ("trial" if name in self.trial else "cue", name)
            labels = [step.label or name for step in item.steps]
            if name in self.trial and labels.count(name) != 1:
                raise Mistake(
                    place, "leave the label off exactly one step: that one is the trial itself."
                )
            for index, (step, label) in enumerate(zip(item.steps, labels, strict=True)):
                here = (*place, "steps", index)
                if label != name and label in self.trial:
                    raise Mistake((*here, "label"), f"'{label}' names a trial. Choose another.")
                if step.nback is not None and (label != name or name in self.cue):
                    raise Mistake(
                        (*here, "nback"), "put 'nback' in a trial's step that has no 'label'."
                    )
                if step.picture is not None and step.picture not in pictures:
                    advice = did_you_mean(step.picture, pictures) or f" Use: {', '.join(pictures)}."
                    raise Mistake(
                        (*here, "picture"), f"no picture is named '{step.picture}'.{advice}"
                    )

    def _check_size(self) -> None:
        """By arithmetic, so that a huge protocol is refused without being expanded."""
        sizes = {
            name: (
                sum(step.count for step in item.steps),
                sum(step.count * step.seconds[-1] for step in item.steps),
                0,
            )
            for name, item in self.items.items()
        }

        def size(spec: SequenceSpec, inside: tuple[str, ...]) -> tuple[int, float, int]:
            """Steps, seconds at most, and depth."""
            steps, seconds, depth = 0, 0.0, 0
            for _, name, times in spec.references():
                if name in inside:
                    raise Mistake(("group", name), "this group plays itself. Break the loop.")
                if name not in sizes and len(inside) < MAX_GROUP_DEPTH:
                    sizes[name] = size(self.group[name], (*inside, name))
                if name not in sizes or len(inside) + sizes[name][2] > MAX_GROUP_DEPTH:
                    raise Mistake(
                        ("group", name), f"groups nest {MAX_GROUP_DEPTH} deep at most. Merge some."
                    )
                # Capped, as nested repeats could overflow a float.
                steps = min(steps + times * sizes[name][0], MAX_STEPS + 1)
                seconds += min(times, MAX_STEPS) * sizes[name][1]
                depth = max(depth, sizes[name][2])
            return steps, seconds, depth + 1

        steps = sum(sizes[name][0] for name in self.start + self.end)
        seconds = sum(sizes[name][1] for name in self.start + self.end)
        for index, spec in enumerate(self.sequence):
            more_steps, more_seconds, _ = size(spec, ())
            steps, seconds = steps + more_steps, seconds + more_seconds
            if steps > MAX_STEPS or seconds > MAX_SECONDS:
                raise Mistake(
                    ("sequence", index),
                    f"the protocol expands past the limit of {MAX_STEPS} steps and "
                    f"{MAX_SECONDS // 3600} hours. Lower 'repeat', or split it into several runs.",
                )


def _check_sounds(protocol: Protocol, path: Path) -> None:
    from hybridctl.sessions.experiment.protocols.sounds import sound_faults  # loads numpy

    steps: dict[Place, StepSpec] = {
        ("trial" if name in protocol.trial else "cue", name, "steps", index, "sound"): step
        for name, item in protocol.items.items()
        for index, step in enumerate(item.steps)
    }
    used = {p: (protocol.sound_path(s.sound), s.seconds[0]) for p, s in steps.items() if s.sound}
    if mistakes := sound_faults(used):
        raise InputError(report(path, userfiles.read_text(path), mistakes))


def load_protocol(name: str) -> Protocol:
    """A built-in protocol by its name, or a user's file."""
    path = userfiles.find("protocol", name)
    protocol = userfiles.read_model(path, Protocol)
    protocol._folder = path.parent.absolute()
    if any(step.sound for item in protocol.items.values() for step in item.steps):
        _check_sounds(protocol, path)
    montage = protocol.montage
    if montage is not None and (beside := path.parent / montage).suffix == ".toml":
        montage = str(beside.absolute())
    return protocol.model_copy(update={"name": protocol.name or path.stem, "montage": montage})
