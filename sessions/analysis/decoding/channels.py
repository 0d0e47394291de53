"""Chooses the channels to train on, and learns how loud each may get."""

from collections.abc import Mapping, Sequence

import numpy as np

from hybridctl.devices.base.streams import StreamInfo
from hybridctl.processing.arrays import Bools, Floats
from hybridctl.processing.decoders import guards
from hybridctl.processing.decoders.channel_group import ChannelGroup
from hybridctl.processing.decoders.plain import SIGNAL_NAMES, Signal
from hybridctl.processing.errors import InputError, did_you_mean, first_few
from hybridctl.processing.haemoglobin import nearest_short
from hybridctl.processing.positions import position
from hybridctl.sessions.analysis.decoding.inputs import lacking, name_key, offered, pairs_of
from hybridctl.sessions.ipc.marks import MARKED

MAX_ELECTRODES = 32

Channels = dict[Signal, tuple[str, ...]]


def choose_channels(
    sessions: Mapping[str, list[StreamInfo]],
    signals: Sequence[Signal],
    named: Sequence[str],
    bad: Mapping[str, str],
) -> tuple[Channels, list[str]]:
    """The named channels, or else all that every session has and that are not `bad` (by name, the
    reason); and notes on what was left out."""
    available: Channels = {}
    for signal in ("eeg", "nirs"):
        streams = (stream for infos in sessions.values() for stream in infos)
        names = {name_key(name): name for stream in streams for name in offered(stream, signal)}
        available[signal] = tuple(names.values())
    everything = [name for names in available.values() for name in names]
    keys = {name_key(name) for name in named}
    for name in named:
        if name_key(name) not in map(name_key, everything):
            raise InputError(
                f"There is no channel '{name}'.{did_you_mean(name, everything)} "
                f"The channels are: {', '.join(everything[:70]) or 'none of EEG or fNIRS'}."
            )
    chosen: Channels = {}
    why = {name_key(name): reason for name, reason in bad.items()}
    offer = [name for signal in signals for name in available[signal]]
    shunned = set() if named else set(why)
    if shunned.issuperset(map(name_key, offer)):  # poor signals may still teach something
        shunned = {key for key in shunned if why[key] == MARKED}
    notes = []
    for signal in signals:
        kept = [name for name in available[signal] if not named or name_key(name) in keys]
        for file, infos in sessions.items():
            absent = lacking(kept, infos, signal)
            if absent and named:
                raise InputError(
                    f"{file} has no channel {', '.join(absent)}. Leave it out of --channels."
                )
            if absent:
                notes.append(f"{', '.join(absent)} left out: not in {file}.")
            kept = [name for name in kept if name not in absent]
        notes += bad_note("Left out as bad", [n for n in kept if name_key(n) in shunned], bad)
        kept = [name for name in kept if name_key(name) not in shunned]
        if signal == "eeg" and len(kept) > MAX_ELECTRODES:
            kept = sorted(kept, key=_distance_from_hands)[:MAX_ELECTRODES]
            notes.append(f"Only the {MAX_ELECTRODES} electrodes nearest to C3 and C4 are used.")
        if kept:
            chosen[signal] = tuple(kept)
    if not chosen and shunned:
        raise InputError(
            "Every channel that this method could use is bad. Name some with --channels, or take "
            "marks off with `hybridctl annotate --unmark-channel`."
        )
    if not chosen:
        needed = " or ".join(SIGNAL_NAMES[signal] for signal in signals)
        raise InputError(
            f"This method needs {needed} channels that every session has, and there are none. "
            "Choose other sessions, channels or another --method."
        )
    return chosen, notes


def bad_note(opening: str, names: Sequence[str], bad: Mapping[str, str]) -> list[str]:
    """A sentence on those of `names` that are bad, if any is."""
    why = {name_key(name): reason for name, reason in bad.items()}
    reasons = [f"{name} ({why[name_key(name)]})" for name in names if name_key(name) in why]
    return [f"{opening}: {first_few(reasons, 12)}."] if reasons else []


def _distance_from_hands(name: str) -> float:
    site, hands = position(name), np.array([position("C3"), position("C4")])
    return np.inf if site is None else float(np.linalg.norm(hands - site, axis=1).min())


def short_pairs(names: Sequence[str], streams: Sequence[StreamInfo]) -> dict[int, int]:
    """For each long pair's place among `names`, that of its short pair."""
    pairs = {name_key(pair.name): pair for stream in streams for pair in pairs_of(stream)}
    optodes = {name: at for stream in streams for name, at in stream.optodes.items()}
    return nearest_short([pairs[name_key(name)] for name in names], optodes)


class Survey:
    """Gathers a signal's levels at some seconds of a session, as their samples come."""

    def __init__(self, signal: Signal, group: ChannelGroup) -> None:
        self._signal, self._group = signal, group
        self._parts: list[tuple[Floats | Bools, ...]] = []

    def add(self, seconds: Floats) -> None:
        if self._signal == "accel":
            self._parts.append((guards.motion_levels(self._group, seconds),))
        else:
            read = guards.eeg_levels if self._signal == "eeg" else guards.light_levels
            self._parts.append(read(self._group, seconds))

    def result(self) -> tuple[Floats, list[str]]:
        """The limits for its guard, and the channels that were dead for most of the seconds."""
        columns = [np.concatenate(each) for each in zip(*self._parts, strict=True)]
        if self._signal == "accel":
            return guards.motion_limit(columns[0]), []
        if self._signal == "eeg":
            levels, whole = columns
            levels = np.nan_to_num(levels[whole] if whole.any() else 0 * levels)
            limits, dead = guards.eeg_limits(levels), guards.is_flat(levels)
        else:
            limits, dead = guards.light_limits(columns[0]), guards.is_dark(columns[1])
        return limits, [self._group.names[at] for at in np.flatnonzero(dead.mean(axis=0) > 0.5)]
