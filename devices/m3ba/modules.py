"""Builds the drivers of a montage's modules together, so that cabled ones start in order."""

from collections.abc import Sequence

from hybridctl.devices.base.montage import Montage
from hybridctl.devices.links.link import Link
from hybridctl.devices.m3ba.driver import M3baDevice


def module_devices(montage: Montage, wiring: Sequence[tuple[str, int, Link]]) -> list[M3baDevice]:
    """`wiring` gives each module's name, its place among all the devices, and its link."""
    devices = [
        M3baDevice(spec, place, layout, link)
        for (spec, place, link), layout in zip(wiring, montage.module, strict=True)
    ]
    for master, slave in montage.cables().items():
        devices[master].slave = devices[slave]
    return devices
