"""Finds LSL streams on the network."""

import threading
from typing import Any

from hybridctl.devices.base.device import DeviceError
from hybridctl.devices.base.options import SpecOptions
from hybridctl.devices.lsl.library import load_pylsl
from hybridctl.processing.clock import monotonic
from hybridctl.processing.errors import InputError, did_you_mean

SEARCH_S = 10.0
_LISTING_S = 2.0
_TWIN_WAIT_S = 0.6  # for a second stream of the same name to answer too
_UID_LENGTH = 8
_SELECTORS = {"type": "type", "host": "hostname", "id": "source_id"}  # option: pylsl's name


class Directory:
    """Keeps looking, so that it also knows when a stream has gone or come back."""

    def __init__(self, options: SpecOptions) -> None:
        self._options = options
        self._wanted = {field: options.text(key) for key, field in _SELECTORS.items()}
        self._wanted["name"] = options.name
        self._uid = options.text("uid")
        self._twins: set[str] = set()  # the uids of streams that nothing else tells from ours
        self._resolver = load_pylsl().ContinuousResolver()

    @property
    def has_twins(self) -> bool:
        return bool(self._twins)

    def matches(self) -> list[Any]:
        alike = (stream for stream in self._alike() if stream.uid() not in self._twins)
        return [stream for stream in alike if stream.uid().startswith(self._uid)]

    def _alike(self) -> list[Any]:
        return [
            stream
            for stream in self._resolver.results()
            if all(getattr(stream, field)() == text for field, text in self._wanted.items() if text)
        ]

    def find_one(self, give_up: threading.Event) -> Any:
        deadline = monotonic() + SEARCH_S
        while not self.matches() and monotonic() < deadline and not give_up.wait(0.05):
            pass
        give_up.wait(_TWIN_WAIT_S)
        spec, found = self._options.spec, self.matches()
        if len(found) > 1:
            choices = " or ".join(sorted({selector(stream, found) for stream in found}))
            raise InputError(
                f"{len(found)} LSL streams match {spec}. Choose {choices}, or rename one."
            )
        if not found:
            names = {stream.name() for stream in self._resolver.results()} - {self._options.name}
            raise DeviceError(
                f"No LSL stream matches {spec}.{did_you_mean(self._options.name, names)} "
                "Start the program that sends it; `hybridctl scan --lsl` lists the streams."
            )
        # From now on, a namesake in another room must not stand in for this participant's.
        self._wanted |= {"hostname": found[0].hostname(), "type": found[0].type()}
        if self._uid:  # a sender gets a new one each time it starts
            self._twins, self._uid = {s.uid() for s in self._alike()} - {found[0].uid()}, ""
        return found[0]


def selector(stream: Any, others: list[Any]) -> str:
    """The shortest --device that tells this stream from the others."""
    spec = f"lsl:{stream.name()}"
    twins = [other for other in others if other.name() == stream.name() and other is not stream]
    for key, field in _SELECTORS.items():
        own = getattr(stream, field)()
        if own and any(getattr(twin, field)() != own for twin in twins):
            spec += f",{key}={own}"
            twins = [twin for twin in twins if getattr(twin, field)() == own]
    return f"{spec},uid={stream.uid()[:_UID_LENGTH]}" if twins else spec


def list_streams() -> list[tuple[str, str, str]]:
    """Each stream's --device, type and details."""
    streams = load_pylsl().resolve_streams(_LISTING_S)
    listed = []
    for stream in streams:
        rate = f"{stream.nominal_srate():g} Hz" if stream.nominal_srate() else "irregular"
        detail = f"{stream.channel_count()} channel(s), {rate}, on {stream.hostname()}"
        listed.append((selector(stream, streams), stream.type(), detail))
    return sorted(listed)
