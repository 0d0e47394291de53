"""The errors that users are meant to see. Each message names the cause and the next step."""

import sys
from collections.abc import Iterable, Sequence
from difflib import get_close_matches


class HybridctlError(Exception):
    """The job failed."""

    exit_code = 1


class InputError(HybridctlError):
    """Wrong usage, or an input that cannot be read."""

    exit_code = 2


def did_you_mean(word: str, choices: Iterable[str]) -> str:
    """Return ' Did you mean ...?' for the nearest choice, or '' when none is near."""
    by_lower = {choice.lower(): choice for choice in choices}
    nearest = get_close_matches(word.lower(), by_lower, n=1, cutoff=0.6)
    return f" Did you mean '{by_lower[nearest[0]]}'?" if nearest else ""


def first_few(names: Sequence[str], most: int) -> str:
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def missing_extra(purpose: str, extra: str, package: str) -> HybridctlError:
    """The error for an optional library that is not installed."""
    return HybridctlError(
        f"{purpose} needs the '{extra}' extra. Install it with: "
        f"{sys.executable} -m pip install {package}"
    )
