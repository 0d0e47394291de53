"""A protocol file as a whole. `docs/protocols.md` describes every key."""

from pathlib import Path
from typing import Annotated, Self, get_args

from pydantic import (
    BeforeValidator,
    Field,
    PrivateAttr,
    model_validator,
)

from hybridctl.processing.errors import InputError, did_you_mean
from hybridctl.sessions.experiment import userfiles
from hybridctl.sessions.experiment.protocols.tables import (
    MAX_GROUP_DEPTH,
    MAX_SECONDS,
    MAX_STEPS,
    ItemSpec,
    Name,
    Names,
    PictureName,
    SequenceSpec,
    StepSpec,
    Table,
    as_list,
)
from hybridctl.sessions.experiment.validation_errors import Mistake, Place, report


class Protocol(Table):
    name: str = ""
    description: str = ""
    montage: str | None = None
    active: Names = ()
    rest: Names = ()
    start: Names = ()
    end: Names = ()
    repeat_spoiled: bool = False
    until_enough: bool = False  # a calibration that ends once more trials would not help
    trial: dict[Name, ItemSpec]
    cue: dict[Name, ItemSpec] = Field(default_factory=dict)
    group: dict[Name, SequenceSpec] = Field(default_factory=dict)
    picture: dict[Name, Annotated[str, Field(max_length=4000)]] = Field(default_factory=dict)
    sequence: Annotated[tuple[SequenceSpec, ...], BeforeValidator(as_list)] = Field(min_length=1)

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
