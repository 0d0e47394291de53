"""The quick quality check: a recorder that watches for some seconds, and stores nothing."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import product

from hybridctl.devices.base.names import parse_name
from hybridctl.processing.errors import HybridctlError
from hybridctl.sessions.analysis.quality.advice import cap_advice
from hybridctl.sessions.common.plain_data import plain
from hybridctl.sessions.ipc.activities import AnyActivity, CheckOptions, QualityOptions
from hybridctl.sessions.ipc.client import launch
from hybridctl.sessions.ipc.commands import Quit, Watch
from hybridctl.sessions.ipc.messages import Exit, Message, Snapshot
from hybridctl.sessions.ipc.plan import Plan
from hybridctl.sessions.ipc.snapshots import ChannelQuality, CheckReport

_FASTEST = 1000.0
_SNAPSHOT_INTERVAL_S = 0.05
_VIEWERS_KEYS = ("position", "trend", "impedance_age_s", "remedy", "code", "short")


@dataclass(frozen=True)
class CheckResult:
    simulated: bool
    report: CheckReport
    channels: list[ChannelQuality]

    @property
    def ok(self) -> bool:
        """No channel is bad or silent, no device dropped out, and at least one could be judged."""
        verdicts = {channel.verdict for channel in self.channels}
        silent = any(channel.code == "no data" for channel in self.channels)
        unsteady = any(device.dropped_out for device in self.report.devices)
        return "bad" not in verdicts and bool(verdicts - {"unknown"}) and not (silent or unsteady)

    def to_json(self) -> dict[str, object]:
        report = plain(self.report)
        for key in ("seconds", "muscle_s", "moving_s"):
            report[key] = round(report[key], 1)
        for channel, key in product(report["channels"], _VIEWERS_KEYS):
            del channel[key]
        for channel in report["channels"]:
            channel["pulse"] = [{"nm": float(nm), "r": r} for nm, r in channel["pulse"].items()]
        advice = [each.text for each in cap_advice(self.channels, len(self.channels))]
        return {"ok": self.ok, "simulated": self.simulated, **report, "advice": advice}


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
        virtual = devices and all(parse_name(spec).virtual for spec in devices)
        speed = _FASTEST if virtual else 1.0
    activities: list[AnyActivity] = [QualityOptions(test_current=True), CheckOptions(seconds)]
    outcome: CheckResult | HybridctlError | None = None
    with launch(Plan(devices, montage, seed, speed, None, activities)) as client:
        client.send(Watch({"check": {}}, _SNAPSHOT_INTERVAL_S))
        for message in client.messages():
            if outcome is None and (outcome := _outcome(message, activities, progress)):
                client.send(Quit())
    if isinstance(outcome, CheckResult):
        return outcome
    raise outcome or HybridctlError("The check was stopped before its end.")


def _outcome(
    message: Message | None, needed: list[AnyActivity], progress: Callable[[float], None]
) -> CheckResult | HybridctlError | None:
    match message:
        case Exit():
            return message.failure
        case Snapshot() if any(each.activity not in message.status.activities for each in needed):
            return HybridctlError("The check failed on these signals. Please report this.")
        case Snapshot(check=CheckReport() as report):
            progress(report.seconds)
            if report.channels is not None:
                return CheckResult(message.status.simulated, report, report.channels)
    return None
