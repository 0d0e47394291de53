"""The quick quality check: a recorder that watches for some seconds, and stores nothing."""

from collections.abc import Callable
from contextlib import suppress
from typing import TypedDict

from hybridctl.processing.errors import HybridctlError
from hybridctl.processing.quality.verdicts import NO_DATA
from hybridctl.sessions.common.plain_data import Json
from hybridctl.sessions.ipc.client import RecorderClient, RecorderGone, error_in, launch
from hybridctl.sessions.ipc.plan import Plan
from hybridctl.sessions.ipc.snapshots import ChannelQuality

_FASTEST = 1000.0
_POLL_S = 0.1
_EXIT_TIMEOUT_S = 10.0
_VIEWERS_KEYS = ("position", "trend", "impedance_age_s")


class CheckResult(TypedDict):
    ok: bool  # no channel is bad or silent, no device dropped out, and at least one could be judged
    simulated: bool
    seconds: float  # of signal; fewer than asked if the source ended
    muscle_s: float  # of those, with a muscle burst on some electrode
    moving_s: float
    devices: list[Json]  # the loss, drop-outs and battery of each
    channels: list[Json]  # each a `ChannelQuality`, without what only a live screen needs


def check_quality(
    devices: list[str],
    montage: str | None,
    seconds: float,
    seed: int | None,
    speed: float | None,
    progress: Callable[[float], None],
) -> CheckResult:
    """`progress` is told the seconds watched so far."""
    if speed is None:
        virtual = devices and all(spec.partition(":")[0] in ("sim", "replay") for spec in devices)
        speed = _FASTEST if virtual else 1.0
    activities: dict[str, Json] = {"quality": {"test_current": True}, "check": {"seconds": seconds}}
    with launch(Plan(devices, montage, seed, speed, None, activities)) as client:
        try:
            status, report = _await_report(client, progress)
        finally:
            _dismiss(client)
    channels: list[ChannelQuality] = report["channels"]
    verdicts = {channel["verdict"] for channel in channels}
    silent = any(channel["problem"] == NO_DATA.problem for channel in channels)
    unsteady = any(device["dropped_out"] for device in report["devices"])
    return {
        "ok": "bad" not in verdicts and bool(verdicts - {"unknown"}) and not (silent or unsteady),
        "simulated": any(device["simulated"] for device in status["devices"]),
        "seconds": round(report["seconds"], 1),
        "muscle_s": round(report["muscle_s"], 1),
        "moving_s": round(report["moving_s"], 1),
        "devices": report["devices"],
        "channels": [{k: v for k, v in row.items() if k not in _VIEWERS_KEYS} for row in channels],
    }


def _await_report(client: RecorderClient, progress: Callable[[float], None]) -> tuple[Json, Json]:
    while True:
        if (message := client.receive(_POLL_S)) is None:
            client.send("watch", topics={"check": {}}, interval_s=_POLL_S / 2)
        elif message["type"] == "exit":
            raise error_in(message) or HybridctlError("The check was stopped before its end.")
        elif message["type"] == "snapshot" and "check" in message:
            if not {"check", "quality"} <= set(message["status"]["activities"]):
                raise HybridctlError("The check failed on these signals. Please report this.")
            progress(message["check"]["seconds"])
            if "channels" in message["check"]:
                return message["status"], message["check"]


def _dismiss(client: RecorderClient) -> None:
    """Wait until the current is off and the ports are free, for whatever is run next."""
    client.send("quit")
    with suppress(RecorderGone):
        while (message := client.receive(_EXIT_TIMEOUT_S)) and message["type"] != "exit":
            pass
