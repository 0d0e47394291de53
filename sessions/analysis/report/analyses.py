"""Chooses the analyses that suit a design, unless the user has named them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, get_args

from hybridctl.processing.errors import InputError, did_you_mean
from hybridctl.sessions.analysis.report.design import Design, Kind

Analysis = Literal["evoked", "rhythms", "haemodynamics", "glm", "decoding"]

ANALYSES: dict[Analysis, str] = {
    "evoked": "evoked responses",
    "rhythms": "rhythms",
    "haemodynamics": "block averages",
    "glm": "a GLM",
    "decoding": "decoding",
}
_KINDS: dict[str, Kind] = {"movement": "movement", "motor": "movement", "mental": "mental"}
_SPELLINGS = {"erp": "evoked", "erd": "rhythms", "rhythm": "rhythms"}
_SPELLINGS |= dict.fromkeys(("hemodynamics", "haemodynamic", "hemodynamic"), "haemodynamics")

_SUSTAINED_S = 1.5  # the shortest trial that has a spectrum
_RHYTHM_SPACING_S = 3.5  # a rhythm's answer to a brief event takes this long
_BLOCK_S, _BLOCK_SPACING_S = 4.0, 8.0  # or else the responses of the blood overlap
_MANY_TRIALS = 40  # enough to show an evoked response at the onset of a long stimulus


@dataclass(frozen=True)
class Request:
    """What `--analysis` asks for. The design decides the rest."""

    analyses: tuple[Analysis, ...] = ()
    kind: Kind | None = None


def read_request(words: Sequence[str]) -> Request:
    names = [_SPELLINGS.get(word.lower(), word.lower()) for word in words]
    known = [*ANALYSES, "movement", "mental"]
    for name in names:
        if name not in ANALYSES and name not in _KINDS:
            raise InputError(
                f"There is no analysis '{name}'.{did_you_mean(name, known)} "
                f"Choose from: {', '.join(known)}."
            )
    kinds = {_KINDS[name] for name in names if name in _KINDS}
    if len(kinds) > 1:
        raise InputError("--analysis names both movement and mental. Choose one.")
    return Request(tuple(a for a in get_args(Analysis) if a in names), next(iter(kinds), None))


def choose_analyses(design: Design, has_eeg: bool, has_light: bool) -> tuple[Analysis, ...]:
    length = 0.0 if design.untimed >= set(design.conditions) else design.duration
    brief, tones = length < _SUSTAINED_S, design.kind == "tones"
    slow = not tones and (not brief or design.spacing >= _RHYTHM_SPACING_S)
    blocks = length >= _BLOCK_S or design.spacing >= _BLOCK_SPACING_S
    stimuli = design.kind == "task" and (brief or len(design.trials) >= _MANY_TRIALS)
    blood = has_light and design.kind not in ("tones", "eyes")
    suits: dict[Analysis, bool] = {
        "evoked": has_eeg and (stimuli or not slow),
        "rhythms": has_eeg and slow,
        "haemodynamics": blood and blocks,
        "glm": blood,
        "decoding": design.kind != "eyes" and ((has_eeg and slow) or (blood and blocks)),
    }
    return tuple(name for name, suited in suits.items() if suited)


def explain_choice(design: Design, chosen: Sequence[Analysis], by_user: bool) -> str:
    names = ", ".join(ANALYSES[name] for name in chosen) or "none"
    if by_user:
        return f"Analyses, as --analysis asks: {names}."
    untimed = design.untimed >= set(design.conditions)
    trials = "onsets" if untimed else f"trials of {design.duration:.3g} s,"
    return (
        f"Analyses chosen for these signals and for {trials} {design.spacing:.3g} s apart: "
        f"{names}. --analysis chooses others."
    )
