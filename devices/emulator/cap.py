"""A simulated cap: one person wearing a montage's modules."""

from hybridctl.devices.base.device import Device
from hybridctl.devices.base.montage import Montage
from hybridctl.devices.base.names import parse_name
from hybridctl.devices.emulator.faults import parse_faults
from hybridctl.devices.emulator.link import EmulatorLink
from hybridctl.devices.emulator.module import EmulatedModule
from hybridctl.devices.emulator.person import SimulatedPerson
from hybridctl.devices.m3ba.modules import module_devices
from hybridctl.processing.errors import InputError


def emulated_modules(montage: Montage, seed: int, faults: str = "") -> list[EmulatedModule]:
    faults_by_module = parse_faults(faults, montage)
    if not montage.module:
        raise InputError(
            f"The montage '{montage.name}' has no [[module]] to simulate. Choose another."
        )
    person = SimulatedPerson(seed, montage.mains_hz or 50)
    modules = [
        EmulatedModule(person, layout, place, faults_by_module[place])
        for place, layout in enumerate(montage.module)
    ]
    for master, slave in montage.cables().items():
        modules[master].cable_to(modules[slave])
    return modules


def simulated_devices(spec: str, montage: Montage, seed: int) -> list[Device]:
    """The real driver on each emulated module. `spec` is 'sim', or 'sim:' and its faults."""
    modules = emulated_modules(montage, seed, parse_name(spec).target)
    wiring = [
        (spec, place, EmulatorLink(module, passes_cues=place == 0))
        for place, module in enumerate(modules)
    ]
    return [*module_devices(montage, wiring)]
