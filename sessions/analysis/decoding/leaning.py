"""Chooses the weights of other people that a personal model leans on."""

from collections.abc import Sequence
from dataclasses import dataclass

from hybridctl.processing.errors import InputError
from hybridctl.sessions.analysis.decoding.inputs import name_key
from hybridctl.sessions.analysis.decoding.model import Model, built_in_model


@dataclass(frozen=True)
class Leaning:
    model: Model
    places: tuple[int, ...]  # where each of its electrodes is among the person's


def choose_leaning(electrodes: Sequence[str], base: Model | None) -> Leaning | None:
    """On the base if one is given, and else on the built-in model if its electrodes are there."""
    keys = [name_key(name) for name in electrodes]
    others = base or built_in_model()
    for model in (others, *others.fewer):
        theirs = [name_key(name) for name in model.channels.get("eeg", ())]
        if theirs and set(theirs) <= set(keys):
            return Leaning(model, tuple(map(keys.index, theirs)))
    if base is None:
        return None
    raise InputError(
        f"The base model was trained on the EEG of "
        f"{', '.join(model.channels.get('eeg', ())) or 'no electrode'}, and a model that leans on "
        "it needs all of those to work. Leave out --channels or --base."
    )
