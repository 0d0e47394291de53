"""The doctor's round: this computer first, then each device that the user named."""

import sys
from collections.abc import Iterator
from dataclasses import replace

from hybridctl.devices.base.device import DeviceError
from hybridctl.devices.base.montage import Montage
from hybridctl.devices.base.names import parse_name
from hybridctl.devices.links import background
from hybridctl.devices.links.choose import link_for, scheme_of
from hybridctl.devices.links.link import Link
from hybridctl.devices.links.serial_link import PortInUseError
from hybridctl.devices.scan import serial_ports
from hybridctl.processing.clock import monotonic
from hybridctl.processing.errors import HybridctlError, InputError
from hybridctl.sessions.doctor import ports, verdicts
from hybridctl.sessions.doctor.findings import Diagnosis
from hybridctl.sessions.doctor.self_test import TEST_LAYOUT, SelfTest
from hybridctl.sessions.doctor.watch import watching
from hybridctl.sessions.experiment.settings import load_settings, settings_path
from hybridctl.sessions.ipc.plan import Plan
from hybridctl.sessions.recorder.connect import make_devices

_WATCH_S = 2.0


class Doctor:
    def __init__(self, specs: list[str]) -> None:
        """Raises `InputError` for a name that can never work, before anything is touched."""
        self.self_tests: list[SelfTest] = []
        self._specs, self._began = list(dict.fromkeys(specs)), monotonic()
        self._links = {
            spec: self._link(spec)
            for spec in self._specs
            if parse_name(spec).kind in ("module", "sim")
        }
        for spec in set(self._specs) - set(self._links):
            make_devices(Plan([spec]), 0, self._clock)

    def examine(self) -> Iterator[Diagnosis]:
        """Only a fault of a named device, or of the settings, is a "problem"."""
        yield _check_settings()
        if not self._specs:
            yield from _check_ports()
            yield from _check_bluetooth()
        if not self._specs or any(
            parse_name(s).kind == "module" and not scheme_of(s) for s in self._specs
        ):
            yield from ports.check_services()
        for spec in self._specs:
            try:
                yield from self._self_test(spec) if spec in self._links else _watch(spec)
            except PortInUseError as error:
                yield replace(ports.held_by(error.port, ports.holders(error.port)), subject=spec)
            except HybridctlError as error:
                yield Diagnosis(spec, "link", "problem", str(error))

    def _clock(self) -> float:
        return monotonic() - self._began

    def _link(self, spec: str) -> Link:
        if parse_name(spec).kind == "module":
            return link_for(spec, self._clock)
        from hybridctl.devices.emulator.cap import emulated_modules
        from hybridctl.devices.emulator.link import EmulatorLink

        montage = Montage(module=(TEST_LAYOUT,))
        return EmulatorLink(emulated_modules(montage, 0, parse_name(spec).target)[0])

    def _self_test(self, spec: str) -> Iterator[Diagnosis]:
        if obstacle := ports.check_port(spec):
            yield obstacle
            return
        self_test = SelfTest(spec, self._links[spec], self._clock)
        self.self_tests.append(self_test)
        signal, shorted = self_test.run()
        if shorted is None:
            heard = f"{len(self_test.received)} bytes, but no M3BA samples once started"
            raise DeviceError(
                f"It opens, and sent {heard if self_test.received else 'nothing'}. Check that this "
                "is the module's port, and that the module is on, charged and in range."
            )
        if self_test.simulated:
            yield Diagnosis(spec, "module", "warning", "It is simulated, and so are these results.")
        yield verdicts.judge_test_signal(spec, signal)
        yield verdicts.judge_noise(spec, shorted)
        yield from verdicts.judge_rates(spec, shorted)
        yield from verdicts.judge_gravity(spec, shorted)
        yield verdicts.judge_link(spec, [signal, shorted])


def _check_settings() -> Diagnosis:
    try:
        devices = load_settings().devices
    except InputError as error:
        return Diagnosis("settings", "file", "problem", str(error))
    saved = ", ".join(devices) or "none"
    return Diagnosis("settings", "file", "ok", f"Devices saved in {settings_path()}: {saved}.")


def _check_ports() -> Iterator[Diagnosis]:
    found = [port.device for port in serial_ports()]
    if not found:
        advice = "There are none. Pair or plug in the module; on Linux, bt://ADDRESS needs no port."
        yield Diagnosis("serial ports", "list", "warning", advice)
    for port in found:
        obstacle = ports.check_port(port)
        free = Diagnosis(port, "port", "ok", "Nothing was seen to stand in its way.")
        yield replace(obstacle, status="warning") if obstacle else free


def _check_bluetooth() -> list[Diagnosis]:
    if sys.platform == "linux":
        from hybridctl.devices.links.bluez import check_bluetooth

        try:
            return [
                Diagnosis("Bluetooth", "adapter", "ok", f"{adapter.get('Address')} is on.")
                for adapter in background.run(check_bluetooth())
            ]
        except DeviceError as error:
            return [Diagnosis("Bluetooth", "adapter", "warning", str(error))]
    return []


def _watch(spec: str) -> Iterator[Diagnosis]:
    """Other makers' devices have no self-test: say what they deliver."""
    with watching(Plan([spec])) as watch:
        for _ in watch.chunks(_WATCH_S):
            pass
    for text in watch.warnings:
        yield Diagnosis(spec, "device", "warning", text)
    (feed,) = watch.device_set.feeds
    for stream in feed.description.streams:
        text = (
            f"{len(stream.channels)} channel(s) at a nominal {stream.rate:.4g} Hz: "
            f"{feed.received[stream.name]} samples came, and {feed.lost[stream.name]} were lost."
        )
        fine = feed.received[stream.name] and not feed.lost[stream.name]
        yield Diagnosis(spec, stream.kind, "ok" if fine else "warning", text)
    if not feed.description.streams:
        yield Diagnosis(spec, "markers", "ok", "It is connected.")
