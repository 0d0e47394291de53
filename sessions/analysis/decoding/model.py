"""Model files: versioned JSON, checked when it is read. `docs/brain-switch.md` lists the keys."""

import hashlib
import json
import os
from functools import cache
from pathlib import Path
from typing import Any, ClassVar

from pydantic import Field, ValidationError

from hybridctl.processing.decoders.decoder import Decoder
from hybridctl.processing.decoders.guards import Guards
from hybridctl.processing.decoders.paced import DEFAULT_FALSE_PER_MIN, PacedDecoder
from hybridctl.processing.decoders.plain import Plain, Signal
from hybridctl.processing.errors import InputError, did_you_mean
from hybridctl.sessions.analysis.decoding.calibration import CalibrationState
from hybridctl.sessions.common.outputs import new_file
from hybridctl.sessions.experiment.models import BUILT_IN, MOTOR, find_model

FORMAT, FORMAT_VERSION = "hybridctl-model", 2  # it only added keys, so 1 is read as it is
_HDF5_SIGNATURE = b"\x89HDF"
MAX_BYTES = 64_000_000


class Labels(Plain):
    active: tuple[str, ...]
    rest: tuple[str, ...]  # none: rest is taken from the time between trials
    separate: bool = False  # each active label is a class of its own

    @property
    def classes(self) -> list[str]:
        """Rest first."""
        return ["rest", *(self.active if self.separate else ["active"])]

    def class_of(self, label: str) -> int:
        """A place in `classes`, or −1 for a label that is neither."""
        if label in self.active:
            return 1 + self.active.index(label) * self.separate
        return 0 if label in self.rest else -1


class TrainingSession(Plain):
    file: str
    subject: str
    start_utc: str
    simulated: bool
    trials: int
    fingerprint: str  # of its first samples, so that scoring a model on them is noticed


class Pooled(Plain):
    """Where a model of other people comes from."""

    DIGITS: ClassVar[int] = 8

    about: str  # what a user must know of it, and its credit
    fingerprints: tuple[str, ...]  # the first `DIGITS` of each training session's

    def has_seen(self, fingerprint: str) -> bool:
        return fingerprint[: self.DIGITS] in self.fingerprints


class Model(Plain):
    method: str
    labels: Labels
    channels: dict[Signal, tuple[str, ...]]  # electrodes, and source–detector pairs
    rates_hz: dict[Signal, tuple[float, ...]]  # that it was trained at; others serve as well
    trial_s: float = Field(gt=0)
    false_per_min: float = Field(default=DEFAULT_FALSE_PER_MIN, gt=0)
    clean: bool = False  # fNIRS goes through the live motion cleaning
    trained_on: tuple[TrainingSession, ...]
    balanced_accuracy: float | None = None  # cross-validated
    chance_limit: float | None = None
    guards: Guards
    cued: Decoder
    paced: PacedDecoder
    guided: CalibrationState | None = None  # the outcome of its calibration, if that was guided
    pooled: Pooled | None = None
    fewer: tuple["Model", ...] = ()  # for caps that lack some of the channels, the largest first

    @property
    def cuts_trials(self) -> bool:
        """Whether a long trial is scored as several of `trial_s`."""
        return self.method == "workload"

    @property
    def better_than_chance(self) -> bool:
        if self.guided is not None:
            return self.guided.verdict == "success"
        return (self.balanced_accuracy or 0.0) > (self.chance_limit or 1.0)


def save_model(model: Model, path: Path, overwrite: bool = False) -> None:
    from hybridctl.processing.version import __version__

    body = model.model_dump(mode="json")
    head = {"format": FORMAT, "format_version": FORMAT_VERSION, "software": __version__}
    entries = (head | {"checksum": _checksum(body)} | body).items()
    # A line for each key, so that `head` shows what a model is without its numbers.
    lines = ",\n".join(f"{json.dumps(key)}: {json.dumps(value)}" for key, value in entries)
    with new_file(path, overwrite) as partial:
        partial.write_text(f"{{\n{lines}\n}}\n")


def load_model(path: str | os.PathLike[str]) -> Model:
    """Read a model file, or a built-in model by its name. Raises `InputError` if it is none, is
    damaged or is too new."""
    again = "Use a good copy, or make one with `hybridctl train`."
    try:
        with find_model(path).open("rb") as file:
            text = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(
            f"Cannot read {path}: {error.strerror}.{did_you_mean(Path(path).name, BUILT_IN)} "
            f"Check the name. Built in: {', '.join(BUILT_IN)}."
        ) from error
    if text.startswith(_HDF5_SIGNATURE):
        raise InputError(f"{path} is a session, not a model. `hybridctl train` makes one from it.")
    if len(text) > MAX_BYTES:
        raise InputError(f"{path} is over {MAX_BYTES // 10**6} MB, so it is not a model. {again}")
    if FORMAT.encode() not in text:
        raise InputError(f"{path} is not a hybridctl model. {again}")
    try:
        body = dict(json.loads(text))
        head = {key: body.pop(key) for key in ("format", "format_version", "software", "checksum")}
        if head["format_version"] > FORMAT_VERSION:
            raise InputError(
                f"{path} has model format {head['format_version']}, and this hybridctl reads up "
                f"to {FORMAT_VERSION}. Upgrade hybridctl."
            )
        if head["format"] != FORMAT or head["checksum"] != _checksum(body):
            raise InputError(
                f"The model {path} is damaged: it has changed since it was written. {again}"
            )
        return Model.model_validate(body)
    except ValidationError as error:
        place = ".".join(map(str, error.errors()[0]["loc"]))
        raise InputError(f"The model {path} is damaged at '{place}'. {again}") from error
    except (ValueError, TypeError, KeyError, RecursionError) as error:
        reason = f"{error} is missing" if isinstance(error, KeyError) else "it is cut or garbled"
        raise InputError(f"The model {path} is damaged: {reason}. {again}") from error


@cache
def built_in_model() -> Model:
    return load_model(BUILT_IN[MOTOR])


def _checksum(body: dict[str, Any]) -> str:
    return hashlib.sha256(json.dumps(body, sort_keys=True).encode()).hexdigest()
