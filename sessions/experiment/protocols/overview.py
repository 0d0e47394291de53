"""A protocol in figures, and what looks unintended in it."""

from collections import Counter
from typing import Any

from hybridctl.sessions.experiment.protocols.model import Protocol
from hybridctl.sessions.experiment.protocols.schedule import Item


def overview(protocol: Protocol, run: list[Item]) -> dict[str, Any]:
    return {
        "name": protocol.name,
        "description": protocol.description,
        "montage": protocol.montage,
        "active": list(protocol.active),
        "rest": list(protocol.rest),
        "trials": dict(sorted(Counter(item.name for item in run if item.is_trial).items())),
        "duration_s": round(sum(item.duration for item in run), 3),
    }


def timeline(run: list[Item]) -> list[dict[str, Any]]:
    """A row for each step. One that waits for a key counts with its time limit."""
    rows, onset, trial = [], 0.0, 0
    for item in run:
        trial += item.is_trial
        for step in item.steps:
            rows.append(
                {
                    "onset": round(onset, 3),
                    "duration": step.duration,
                    "label": item.name if step.in_trial else step.label,
                    "trial": trial if step.in_trial else None,
                    "block": item.block,
                    "text": step.text,
                    "waits": step.waits,
                }
            )
            onset += step.duration
    return rows


def warnings(protocol: Protocol, run: list[Item]) -> list[str]:
    played = {item.name for item in run}
    found = [
        f"'{name}' is never played. Add it to a [[sequence]], or remove it."
        for name in protocol.items
        if name not in played
    ]
    if not protocol.active:
        found.append("No trial is listed in 'active', so `train` will need --active and --rest.")
    return found
