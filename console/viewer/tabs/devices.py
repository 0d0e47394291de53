"""Devices: choose and connect them, and see how their links are doing."""

import asyncio
from functools import partial
from typing import ClassVar

from textual.binding import Binding, BindingType

from hybridctl.console.text.loss import lost_cell
from hybridctl.console.text.status import BATTERY
from hybridctl.console.viewer import device_choice
from hybridctl.console.viewer.device_choice import Candidate
from hybridctl.console.viewer.files import choose_file
from hybridctl.console.viewer.tab import Tab
from hybridctl.console.viewer.vitals import paint_motion
from hybridctl.console.widgets import palette
from hybridctl.console.widgets.canvas import Canvas
from hybridctl.console.widgets.dialogs import TextPrompt
from hybridctl.console.widgets.selection import Selection
from hybridctl.processing.errors import HybridctlError
from hybridctl.sessions.ipc.messages import Exit, Message, Snapshot
from hybridctl.sessions.ipc.snapshots import SignalsView, Topics
from hybridctl.sessions.ipc.status import DeviceStatus

_SCAN_S = 4.0
_STATE_STYLES = {"streaming": palette.GOOD, "starting": palette.FAIR, "ended": palette.MUTED}


class DevicesTab(Tab):
    TITLE = "Devices"
    HELP = (
        "Pick your modules in the order of the montage (left, then right), and connect. Real "
        "devices that connect are remembered, here and for `record` and `check`.\n"
        "To tell modules apart, tap one and watch whose motion jumps. The rate is measured from "
        "the samples that arrive; until it can be, the stated rate stands in brackets. "
        "A module reports its battery only once it runs low."
    )
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("space", "pick", "Pick", key_display="Space", tooltip="Pick or drop a device"),
        Binding("enter", "connect", "Connect", key_display="Enter", tooltip="Connect those picked"),
        Binding("o", "montage", "Montage", tooltip="Choose the montage"),
        Binding("s", "scan", "Scan", tooltip="Search for ports and Bluetooth devices"),
        Binding("a", "add", "Add", tooltip="Type a device's address"),
        Binding("x", "disconnect", "Disconnect", tooltip="Let go of the devices"),
        Binding("up", "move(-1)"),
        Binding("down", "move(1)"),
    ]

    def __init__(self) -> None:
        super().__init__()
        self._candidates = {device_choice.SIMULATED.device: device_choice.SIMULATED}
        self._picked: list[str] = []
        self._montage: str | None = None
        self._selection = Selection()
        self._notes: list[str] = []
        self._scanning = self._listed = False
        self._pending: tuple[list[str], str | None] | None = None  # remembered if it connects

    def topics(self) -> Topics:
        return {"signals": SignalsView(["motion"], columns=40, window_s=10)}

    def opened(self) -> None:
        if not self._listed:
            self._listed = True
            self.call_after_refresh(lambda: self.run_worker(self._list_known()))

    def receive(self, message: Message) -> None:
        if isinstance(message, Exit):
            self._pending = None
        elif isinstance(message, Snapshot) and self._pending and self.recorder.phase == "watching":
            self.run_worker(self._remember(*self._pending))
            self._pending = None

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        if action == "disconnect":
            return self.recorder.client is not None and not self.recorder.busy
        return action == "move" or not self.recorder.busy

    def action_move(self, rows: int) -> None:
        self._selection.move(rows)

    def scrolled(self, rows: int) -> None:
        self._selection.move(rows)

    def action_pick(self) -> None:
        self._pick(list(self._candidates)[self._selection.index])

    def action_add(self) -> None:
        def add(device: str | None) -> None:
            if device:
                self._offer([Candidate(device, "typed")])
                if device not in self._picked:
                    self._pick(device)

        hint = "A port, bt://ADDRESS, ble://ADDRESS, socket://HOST:PORT, lsl:NAME…"
        self.app.push_screen(TextPrompt("Add a device", hint), add)

    def action_montage(self) -> None:
        def chosen(montage: str | None) -> None:
            self._montage = montage

        choose_file(self.app, "montage", self._montage, "Default", chosen)

    def action_scan(self) -> None:
        if not self._scanning:
            self.run_worker(self._scan(_SCAN_S))

    def action_connect(self) -> None:
        if not self._picked:
            self.action_pick()
        self.run_worker(self._connect(), group="connect", exclusive=True)

    def action_disconnect(self) -> None:
        self.recorder.disconnect()

    def paint(self, canvas: Canvas) -> None:
        devices = self.recorder.status.devices if self.recorder.status else []
        needed = 2 + sum(2 + len(device.streams) for device in devices) - bool(devices)
        height = min(max(3, needed), canvas.height - 7)
        self._paint_connected(canvas.area(0, 0, None, height).panel("Connected"), devices)
        self._paint_candidates(canvas.area(0, height))

    def _paint_connected(self, canvas: Canvas, devices: list[DeviceStatus]) -> None:
        if not devices:
            idle = "Nothing yet. Pick a device below and press Enter."
            canvas.text(0, 0, idle if self.recorder.phase is None else "Connecting…")
        motion = {m.device: m for m in self.recorder.signals.motion}
        channels = {s.name: s.channels for s in self.recorder.layout.streams}
        roomy = sum(2 + len(device.streams) for device in devices) - 1 <= canvas.height
        y = 0
        for place, device in enumerate(devices):
            state, battery = device.state, device.battery
            canvas.text(0, y, f"{place + 1}", palette.HEADING)
            canvas.text(2, y, device.spec, palette.STRONG, canvas.width - 40)
            canvas.text(canvas.width - 36, y, f"● {state}", _STATE_STYLES.get(state, palette.BAD))
            style = palette.MUTED if battery == "unknown" else palette.BAD
            canvas.right(canvas.width, y, f"battery: {BATTERY[battery]}", style)
            for stream in device.streams if roomy else device.streams[:1]:
                y += 1
                measured = stream.measured_hz
                rate = f"({stream.rate_hz:.4g})" if measured is None else f"{measured:.1f}"
                share = stream.lost / max(1, stream.lost + stream.received)
                canvas.text(2, y, stream.kind, palette.ACCENT)
                canvas.right(17, y, f"{rate} Hz", palette.MUTED if measured is None else "")
                lost = "0 lost" if stream.has_counter else "loss unknown"
                lost = f"{lost_cell(stream)} lost ({share:.1%})" if stream.lost else lost
                canvas.text(19, y, lost, palette.FAIR if stream.lost else palette.MUTED, 20)
                if place in motion and (stream.kind == "accel" or not roomy):
                    paint_motion(canvas.area(40, y, 54), motion[place])
                else:
                    names = channels.get(stream.name, ())
                    canvas.text(40, y, _listed(stream.kind, names, canvas.width - 40))
            y += 1 + roomy

    def _paint_candidates(self, canvas: Canvas) -> None:
        inside = canvas.panel("Available", "scanning…" if self._scanning else "")
        montage = self._montage or "default for the number of devices"
        inside.spans(0, 0, ("Montage  ", palette.MUTED), (montage, palette.STRONG))
        inside.area(0, 0, None, 1).on_click(self.action_montage)
        rows = inside.area(0, 2, None, max(1, min(len(self._candidates), inside.height - 2)))
        for candidate, row, selected in self._selection.rows(rows, list(self._candidates.values())):
            picked = candidate.device in self._picked
            box = f"[{self._picked.index(candidate.device) + 1 if picked else ' '}]"
            row.spans(
                0,
                0,
                ("▸ " if selected else "  ", palette.HEADING),
                (box, palette.HEADING if picked else ""),
            )
            row.text(6, 0, candidate.device, palette.SELECTED if selected else palette.STRONG, 30)
            row.text(38, 0, candidate.detail)
            row.on_click(partial(self._pick, candidate.device))
        y = rows.height + 3
        for note in self._notes:
            y = inside.paragraph(y, note, palette.MUTED)

    def _pick(self, device: str) -> None:
        self._selection.index = list(self._candidates).index(device)
        if device in self._picked:
            self._picked.remove(device)
        else:  # the simulated cap stands alone
            alone = device_choice.SIMULATED.device
            self._picked = [d for d in self._picked if alone not in (d, device)] + [device]

    def _offer(self, candidates: list[Candidate]) -> None:
        self._candidates |= {candidate.device: candidate for candidate in candidates}
        self.repaint()

    async def _list_known(self) -> None:
        try:
            saved, montage = await asyncio.to_thread(device_choice.saved_devices)
        except HybridctlError as error:
            self.recorder.notify(str(error), "warning")
            saved, montage = [], None
        self._offer([Candidate(device, "remembered") for device in saved])
        given = self.app_options.devices
        self._offer([Candidate(d, "as given") for d in given if d not in self._candidates])
        if not self._picked and self._montage is None:
            self._picked = list(given or saved)
            self._montage = self.app_options.montage or (None if given else montage)
            if saved and self.app_options.connect_saved:
                self.action_connect()
        await self._scan(0.0)

    async def _scan(self, seconds: float) -> None:
        self._scanning = True
        found, self._notes = await asyncio.to_thread(device_choice.search, seconds)
        self._scanning = False
        if seconds and not found:
            self.recorder.notify("No device was found. Is it switched on and near?", "warning")
        self._offer(found)

    async def _connect(self) -> None:
        devices = list(self._picked)
        if await device_choice.connect(self.recorder, devices, self._montage):
            self._pending = devices, self._montage

    async def _remember(self, devices: list[str], montage: str | None) -> None:
        try:
            saved = await asyncio.to_thread(device_choice.remember, devices, montage)
        except HybridctlError as error:
            self.recorder.notify(f"Connected, but not remembered: {error}", "warning")
        else:
            done = "Connected and remembered" if saved else "Connected"
            self.recorder.notify(f"{done}. Press 2 to set up the cap.")


def _listed(kind: str, channels: tuple[str, ...], width: int) -> str:
    """A stream's channels or pairs, after their number if they do not all fit."""
    optical = kind in ("nirs", "od", "hb")
    names = dict.fromkeys(name.rsplit(" ", 1)[0] for name in channels) if optical else channels
    text = " ".join(names)
    return (
        text if len(text) <= width else f"{len(names)} {'pairs' if optical else 'channels'}: {text}"
    )
