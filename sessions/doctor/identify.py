"""Checks that each module sits where the montage says, by having the user tap them in turn."""

from collections.abc import Callable
from dataclasses import dataclass

from hybridctl.devices.base.montage import ModuleLayout
from hybridctl.devices.base.names import parse_name
from hybridctl.processing.errors import HybridctlError, InputError
from hybridctl.sessions.doctor.tap_detection import UNCLEAR, TapFinder
from hybridctl.sessions.doctor.watch import DeviceWatch, watching
from hybridctl.sessions.ipc.plan import Plan
from hybridctl.sessions.recorder.connect import with_saved_devices


@dataclass(frozen=True)
class Identified:
    devices: list[str]  # in the order that makes the montage true
    montage: str | None
    swapped: bool


def identify(plan: Plan, patience_s: float, tell: Callable[[str], None]) -> Identified:
    plan = with_saved_devices(plan)
    modules = [spec for spec in plan.devices if parse_name(spec).kind in ("module", "sim")]
    if not modules:
        raise InputError("Only M3BA modules can be identified. Name each with -d.")
    with watching(Plan(modules, plan.montage, speed=plan.speed)) as watch:
        assert watch.montage is not None
        layouts, finder = watch.montage.module, TapFinder()
        specs = [device.describe().spec for device in watch.device_set.devices]
        order: list[int] = []
        for layout in layouts:
            tell(f"Tap the module that carries {_channels(layout)}.")
            order.append(place := _next_tap(watch, finder, order, patience_s, tell))
            verdict = "right" if layouts[place] is layout else "WRONG"
            tell(
                f"  That is device {place + 1}, {specs[place]}, "
                f"which is recorded as {_channels(layouts[place])}: {verdict}."
            )
    reordered = iter(specs[place] for place in order)
    devices = [next(reordered) if spec in modules else spec for spec in plan.devices]
    return Identified(devices, plan.montage, swapped=order != sorted(order))


def _next_tap(
    watch: DeviceWatch,
    finder: TapFinder,
    known: list[int],
    seconds: float,
    tell: Callable[[str], None],
) -> int:
    for chunks in watch.chunks(seconds):
        place = finder.feed(chunks)
        if place == UNCLEAR:
            tell("  Several modules shook alike. Keep the head still, and tap again.")
        elif place is not None and place not in known:
            return place
    raise HybridctlError(
        f"No {'other ' if known else ''}module felt a clear tap within {seconds:g} s. "
        "Try again, and tap its case a few times with a fingernail."
    )


def _channels(layout: ModuleLayout) -> str:
    return ", ".join(layout.eeg or layout.nirs)
