"""Starts a module over a link, hands over its bytes, brings it back, and always stops it again.

starting ─▶ streaming ◀─▶ silent ─▶ reconnecting ─▶ streaming

A silent module is first left alone, because its samples may only be late. Then it is set up and
started afresh, in case it was reset, and if that does not help its link is opened anew.
"""

import time
from collections import deque
from contextlib import suppress
from dataclasses import replace

from hybridctl.devices.base.device import Device, DeviceError
from hybridctl.devices.base.events import Cue
from hybridctl.devices.base.montage import ModuleLayout
from hybridctl.devices.base.packets import Description, Packet, PacketKind, note_packet
from hybridctl.devices.links.link import Link
from hybridctl.devices.m3ba import commands
from hybridctl.devices.m3ba.commands import Command
from hybridctl.devices.m3ba.description import describe_module, frame_layout
from hybridctl.devices.m3ba.handshake import START_TIMEOUT_S, Handshake
from hybridctl.devices.m3ba.reconnect import Reconnector
from hybridctl.devices.m3ba.watchdog import Watchdog
from hybridctl.processing.clock import monotonic

RESTART_AFTER_S = 6.0
_LAST_ATTEMPT_S = 2.0  # how long `close` waits for a link that is being opened
_BATTERY_NOTES = {
    "warning": ("warning", "is running down. Finish soon, or charge it."),
    "low": ("alarm", "is almost empty. Stop and charge it."),
}


class M3baDevice(Device):
    def __init__(self, spec: str, place: int, layout: ModuleLayout, link: Link) -> None:
        self._spec, self._place, self._layout, self._link = spec, place, layout, link
        self.virtual = link.virtual
        self.slave: M3baDevice | None = None  # runs on this module's clock, so is started first
        self._name = f"Module {place + 1} ({'sim' if link.virtual else spec})"
        self._description = describe_module(spec, place, layout, simulated=link.virtual)
        self._handshake = Handshake(spec, frame_layout(layout))
        self._watchdog = Watchdog(frame_layout(layout))
        self._reconnector = Reconnector(link)
        self._opened = self._connected = False
        self._test_current: bool | None = None  # None until it has been asked for
        self._queue: deque[Command] = deque()
        self._next_command = 0.0
        self._started = 0.0  # when "start" last went out
        self._outage_began = 0.0

    def open(self) -> None:
        self._link.open()
        self._opened = self._connected = True
        self._set_up()

    def describe(self) -> Description:
        return self._description

    def cue(self, cue: Cue) -> None:
        self._link.cue(cue)

    def send(self, sequence: list[Command]) -> None:
        """Queue commands. Their effect is not restored after a lost link."""
        self._queue.extend(sequence)

    def set_test_current(self, on: bool) -> bool:
        self._test_current = on
        self.send(commands.impedance_current(on))
        return bool(self._layout.eeg)

    def set_optics(self, led_ma: int, gain: int) -> bool:
        if not self._layout.nirs:
            return False
        self._layout = self._layout.model_copy(update={"led_ma": led_ma, "nirs_gain": gain})
        self.send(commands.optics(led_ma, gain))
        simulated = self._description.simulated
        self._description = describe_module(self._spec, self._place, self._layout, simulated)
        return True

    def poll(self, now: float) -> list[Packet]:
        packets: list[Packet] = []
        if self.state == "ended":
            return packets
        if not self._connected and self.state != "starting":
            self._reconnect(now, packets)
        if self._connected:
            try:
                self._receive(now, packets)
                self._send_due(now, packets)
            except DeviceError as error:
                self._drop_link(now, str(error), packets)
        if self.state == "starting":
            return self._confirm_start(now, packets)
        self._supervise(now, packets)
        if self.battery != self._watchdog.battery:
            self.battery = self._watchdog.battery
            level, advice = _BATTERY_NOTES[self.battery]
            packets.append(note_packet(now, level, text=f"{self._name}: its battery {advice}"))
        return packets

    def close(self, now: float) -> list[Packet]:
        packets: list[Packet] = []
        if self.state == "ended" or not self._opened:
            self._link.close()
            return packets
        if self._connected or self._reconnector.finish(_LAST_ATTEMPT_S):
            self._stop_module(now, packets)
            self._link.close()
        if self.state != "starting" and self._watchdog.is_silent(now):
            missing_s = now - self._watchdog.last_samples
            text = f"{self._name} sent nothing for the last {missing_s:.1f} s of the recording."
            packets.append(note_packet(now, "warning", text=text))
        self._connected, self.state = False, "ended"
        return packets

    def _set_up(self) -> None:
        if self._test_current:
            self._test_current = False
        self._queue = deque([*commands.configuration(self._layout), commands.START])

    @property
    def _about_to_start(self) -> bool:
        return self._connected and commands.START in self._queue

    def _reconnect(self, now: float, packets: list[Packet]) -> None:
        if self._reconnector.poll(now):
            self._connected = True
            packets.append(note_packet(now, "link restored"))
            self._set_up()
        elif refusal := self._reconnector.new_refusal():
            text = f"{self._name} is not back yet. {refusal}"
            packets.append(note_packet(now, "warning", text=text))

    def _receive(self, now: float, packets: list[Packet]) -> None:
        for arrival, data in self._link.read(now):
            self._watchdog.watch(arrival, data)
            packet = Packet(PacketKind.BYTES, arrival, data)
            if self.state == "starting":
                self._handshake.hold(packet)
            else:
                packets.append(packet)

    def _send_due(self, now: float, packets: list[Packet]) -> None:
        while self._queue and now >= self._next_command:
            if self._queue[0] == commands.START:
                if self.slave is not None and self.slave._about_to_start:
                    return
                self._started = self._handshake.started = now
            self._write(self._queue.popleft(), now, packets)
            # Less a little, or ticks that fall just short would make each gap a tick longer.
            self._next_command = now + 0.98 * self._link.command_gap_s

    def _write(self, command: Command, now: float, packets: list[Packet]) -> None:
        self._link.write(commands.encode(command), now)
        packets.append(note_packet(now, "command", text=command))

    def _confirm_start(self, now: float, notes: list[Packet]) -> list[Packet]:
        held = self._handshake.verdict(now, self._connected)
        if held is None:
            return notes
        self.state = "streaming"
        if self._handshake.started is not None:
            self.delay_s = max(0.0, self._watchdog.last_samples - self._started)
        if self._handshake.simulated:
            self._description = replace(self._description, simulated=True)
        return held + notes

    def _supervise(self, now: float, packets: list[Packet]) -> None:
        last_samples = self._watchdog.last_samples
        if self.state == "streaming":
            if not self._connected:
                self.state, trouble = "reconnecting", "lost its link and is being reconnected"
            elif self._watchdog.is_silent(now):
                self.state, trouble = "silent", "has gone silent"
            else:
                return
            self._outage_began = last_samples
            text = f"{self._name} {trouble}. Check that it is on and in range."
            packets.append(note_packet(now, "alarm", text=text))
        elif not self._connected:
            self.state = "reconnecting"
        elif last_samples > self._outage_began and not self._watchdog.is_silent(now):
            # A module that ran on while its link was down is about to be stopped and set up.
            if not self._about_to_start and last_samples >= self._started:
                self.state = "streaming"
                self._reconnector.succeeded()
                if self._test_current is False:  # the command may have gone unheard
                    self.send(commands.impedance_current(False))
                text = f"{self._name} is back after {last_samples - self._outage_began:.1f} s."
                packets.append(note_packet(now, "info", text=text))
        elif self.state == "silent":
            if now - last_samples > RESTART_AFTER_S:
                self.state = "reconnecting"
                self._set_up()
        elif not self._about_to_start and now - self._started > START_TIMEOUT_S:
            self._drop_link(now, "no samples came after a restart", packets)

    def _drop_link(self, now: float, reason: str, packets: list[Packet]) -> None:
        self._connected = False
        self._reconnector.begin(now)
        packets.append(note_packet(now, "link lost", reason=reason))

    def _stop_module(self, now: float, packets: list[Packet]) -> None:
        """Stop at once, collect the samples that were still on their way, and disconnect."""
        gap_s, stopped = self._link.command_gap_s, monotonic()
        *tidying, disconnect = commands.shutdown()
        time.sleep(min(gap_s, max(0.0, self._next_command - now)))
        with suppress(DeviceError):
            for command in [commands.STOP, *tidying]:
                self._write(command, now, packets)
                time.sleep(gap_s)
        if not self.virtual:
            time.sleep(max(0.0, stopped + self.delay_s - monotonic()))
        with suppress(DeviceError):
            self._receive(now + self.delay_s, packets)
        with suppress(DeviceError):
            self._write(disconnect, now, packets)
