"""Makes devices from the names that a user gave."""

from collections import defaultdict
from typing import TYPE_CHECKING

from msgspec.structs import replace

from hybridctl.devices.base.device import Clock, Device
from hybridctl.devices.base.device_layout import DeviceLayout
from hybridctl.devices.base.montage import MAX_MODULES, Montage
from hybridctl.devices.base.names import parse_name
from hybridctl.devices.base.threaded import ThreadedDevice
from hybridctl.devices.links.choose import identity, link_for
from hybridctl.devices.m3ba.modules import module_devices
from hybridctl.processing.errors import InputError
from hybridctl.sessions.experiment.montages import load_montage, montage_for
from hybridctl.sessions.experiment.protocols.model import load_protocol
from hybridctl.sessions.experiment.settings import load_settings, settings_path
from hybridctl.sessions.experiment.study import study_entry
from hybridctl.sessions.ipc.plan import Plan

if TYPE_CHECKING:
    from hybridctl.devices.lsl.inlet import SenderClocks

MAX_DEVICES = 16
_SIMULATED_MONTAGE = "motor"
_MODULES_ONLY = "This montage describes M3BA modules only, and is not used. Give it a [[device]]."


def make_devices(plan: Plan, seed: int, clock: Clock) -> tuple[list[Device], Montage | None]:
    """Nothing is opened yet. The montage is None when none describes these devices."""
    plan = with_saved_devices(plan)
    _check(plan)
    specs = list(dict.fromkeys(plan.devices))
    modules = [spec for spec in specs if parse_name(spec).kind == "module"]
    links = {spec: link_for(spec, clock) for spec in modules}

    devices: list[Device] = []
    montage = _module_montage(plan, len(modules)) if modules else None
    for spec in [spec for spec in specs if parse_name(spec).kind == "sim"]:
        from hybridctl.devices.emulator.cap import simulated_devices

        montage = load_montage(plan.montage or _suggested_montage(plan) or _SIMULATED_MONTAGE)
        devices += simulated_devices(spec, montage, seed)
        specs.remove(spec)  # its modules come first, wherever it was named

    others = [spec for spec in specs if parse_name(spec).kind in ("lsl", "brainflow")]
    unused = ""
    if others and montage is None and plan.montage:
        montage = load_montage(plan.montage)
        if montage.module and not montage.device:
            montage, unused = None, _MODULES_ONLY
    layouts = dict(zip(others, _layouts(montage, others), strict=True))
    senders: SenderClocks = defaultdict(list)

    made: dict[str, Device] = {}
    wiring, place = [], len(devices)
    for spec in specs:
        if spec in links:
            wiring.append((spec, place, links[spec]))
        elif parse_name(spec).kind == "replay":
            made[spec] = _replay(spec, place, plan.montage)
            # A recording may itself hold several devices, whose streams keep their names.
            place = max([place, *(stream.device for stream in made[spec].describe().streams)])
        else:
            made[spec] = source = _threaded(spec, place, clock, layouts[spec], senders)
            if unused and spec == others[0]:
                source.warn(unused)
        place += 1
    if modules and montage is not None:
        made |= zip(modules, module_devices(montage, wiring), strict=True)
    return devices + [made[spec] for spec in specs], montage


def with_saved_devices(plan: Plan) -> Plan:
    """A plan that names no device gets those in the user's settings, with their montage."""
    if plan.devices:
        return plan
    settings = load_settings()
    if not settings.devices:
        raise InputError(
            "No device was chosen. Name one with -d (`hybridctl scan` lists them), or try a "
            "simulated cap with -d sim. "
            f'To keep a choice, put devices = ["DEVICE"] in {settings_path()}.'
        )
    return replace(plan, devices=list(settings.devices), montage=plan.montage or settings.montage)


def _check(plan: Plan) -> None:
    kinds = [parse_name(spec).kind for spec in plan.devices]
    if len(kinds) > MAX_DEVICES or kinds.count("module") > MAX_MODULES:
        raise InputError(f"Name at most {MAX_DEVICES} devices, of them {MAX_MODULES} modules.")
    caps = {spec for spec in plan.devices if parse_name(spec).kind == "sim"}
    if len(caps) > 1 or (caps and "module" in kinds):
        raise InputError("sim is all the modules of a cap. Give it once, and no other module.")
    others = [identity(spec) for spec in plan.devices if spec not in caps]
    if len(set(others)) < len(others):
        raise InputError("The same device is named twice. Give one --device for each.")
    if plan.speed != 1 and not set(kinds) <= {"sim", "replay"}:
        raise InputError("--speed applies to sim and replay: only. Leave it out.")


def _module_montage(plan: Plan, modules: int) -> Montage:
    if plan.montage is None and (name := _suggested_montage(plan)) is not None:
        suggested = load_montage(name)
        if len(suggested.module) == modules:
            return suggested
    return montage_for(plan.montage, modules)


def _suggested_montage(plan: Plan) -> str | None:
    protocol = plan.recording and plan.recording.protocol
    return load_protocol(protocol).montage if protocol else None


def _layouts(montage: Montage | None, specs: list[str]) -> list[DeviceLayout | None]:
    if montage is None:
        return [None] * len(specs)
    targets = [parse_name(spec).target.partition(",")[0] for spec in specs]
    names = [
        target.partition(":")[0] if parse_name(spec).kind == "brainflow" else target
        for spec, target in zip(specs, targets, strict=True)
    ]
    layouts = montage.layouts_for(names)
    if specs and montage.device and not any(layouts):
        listed = ", ".join(f"'{layout.name}'" for layout in montage.device)
        raise InputError(
            f"The montage '{montage.name}' is for {listed}, and no device has such a name. "
            "Correct its names, or choose another with --montage."
        )
    return layouts


def _threaded(
    spec: str, place: int, clock: Clock, layout: DeviceLayout | None, senders: "SenderClocks"
) -> ThreadedDevice:
    if parse_name(spec).kind == "lsl":
        from hybridctl.devices.lsl.inlet import LslDevice

        return LslDevice(spec, place, clock, layout, senders)
    from hybridctl.devices.brainflow.device import BoardDevice

    return BoardDevice(spec, place, clock, layout)


def _replay(spec: str, place: int, montage: str | None) -> Device:
    from hybridctl.devices.replay import ReplayDevice
    from hybridctl.sessions.common.signature import is_session
    from hybridctl.sessions.formats.importers.formats import read_recording
    from hybridctl.sessions.formats.importers.typed_choices import replay_choices, replay_error
    from hybridctl.sessions.storage.session import open_session, session_contents

    path, choices = replay_choices(spec)
    if is_session(path):  # it stays open for as long as the recorder runs, and is read as it plays
        contents = session_contents(open_session(path))
    else:
        try:
            contents = read_recording(path, montage, choices)
        except InputError as error:
            raise replay_error(error) from error
    simulated, age = contents.header.simulated, study_entry(contents.metadata).subject.age
    return ReplayDevice(spec, place, contents.streams, contents.events, simulated, age)
