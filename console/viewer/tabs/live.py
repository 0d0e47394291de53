"""Live: traces, band power, haemoglobin, a spectrum, heart rate, motion and markers."""

from copy import copy
from functools import partial
from typing import ClassVar, TypeVar

from textual.binding import Binding, BindingType

from hybridctl.console.viewer import signal_panels as panels
from hybridctl.console.viewer.tab import Tab
from hybridctl.console.viewer.vitals import paint_vitals, paint_workload
from hybridctl.console.widgets.canvas import Canvas
from hybridctl.sessions.ipc.commands import SetLiveCleaning
from hybridctl.sessions.ipc.snapshots import Part, SignalsView, Topics

Step = TypeVar("Step")

_BANDS = ("delta", "theta", "alpha", "beta", "gamma")
_WINDOWS_S = ((1, 20), (3, 60), (10, 120), (30, 600))  # of traces, and of all that is slower
_SCALES_UV = (10, 20, 30, 50, 100, 200, 500, 1000, 5000)
_SCALES_UM = (None, 0.2, 0.5, 1.0, 2.0, 5.0, 20.0)  # None fits the data
_ZOOMS: tuple[Part | None, ...] = (None, "traces", "bands", "haemoglobin", "spectrum")


class LiveTab(Tab):
    TITLE = "Live"
    HELP = (
        "Time runs from left to right, and ends now. EEG traces are filtered; what is off the "
        "scale sticks to the edge of its row. Band power is drawn from zero to each row's own "
        "peak. The spectrum is unfiltered, so mains hum shows in it. HbO and HbR are changes in "
        "concentration; their median leaves out bad and short pairs. A name marked ! or ✗ is "
        "a fair or bad channel, and ▲ is a marker or trial.\n"
        "These keys change only what you see. The recording is always raw."
    )
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("plus,equals_sign", "scale(-1)", "Scale", key_display="+-", tooltip="EEG scale"),
        Binding("minus", "scale(1)"),
        Binding("w", "window", "Window", tooltip="How much time is shown"),
        Binding("b", "band", "Band", tooltip="Delta, theta, alpha, beta or gamma"),
        Binding("z", "zoom", "Zoom", tooltip="Fill the screen with one panel, as a click does"),
        Binding("h", "haemoglobin", "Hb scale", tooltip="Haemoglobin scale"),
        Binding("c", "clean", "Clean", tooltip="Regress head motion out of the haemoglobin shown"),
        Binding("up", "page(-1)", "Channels", key_display="↑↓", tooltip="Scroll the channels"),
        Binding("down", "page(1)"),
    ]

    def __init__(self) -> None:
        super().__init__()
        self._band, self._window_s = "alpha", _WINDOWS_S[1]
        self._scale_uv = 50
        self._scale_um: float | None = None
        self._zoom: Part | None = None
        self._first = self._hidden = 0  # channels scrolled past, and those that do not fit
        self._wanted = SignalsView(parts=[])  # what the last painting had room for

    def topics(self) -> Topics:
        view = copy(self._wanted)
        view.band, (view.trace_s, view.window_s) = self._band, self._window_s
        return {"signals": view, "workload": {}}

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        return self._hidden > 0 if action == "page" else self.recorder.status is not None

    def action_scale(self, steps: int) -> None:
        place = _SCALES_UV.index(self._scale_uv) + steps
        self._scale_uv = _SCALES_UV[max(0, min(len(_SCALES_UV) - 1, place))]

    def action_window(self) -> None:
        self._window_s = _after(self._window_s, _WINDOWS_S)

    def action_band(self) -> None:
        self._band = _after(self._band, _BANDS)

    def action_haemoglobin(self) -> None:
        self._scale_um = _after(self._scale_um, _SCALES_UM)

    def action_zoom(self) -> None:
        self._zoom = _after(self._zoom, _ZOOMS)

    def action_clean(self) -> None:
        self.recorder.send(SetLiveCleaning(not self.recorder.signals.cleaning))

    def action_page(self, steps: int) -> None:
        self._first = max(0, min(self._hidden, self._first + steps * (1 + self._hidden // 12)))

    def scrolled(self, rows: int) -> None:
        self.action_page(rows)

    def paint(self, canvas: Canvas) -> None:
        if self.explain_if_unconnected(canvas):
            return
        snapshot = self.recorder.snapshot
        signals, channels = self.recorder.signals, self.recorder.channels
        electrodes = [c.name for c in channels if c.kind != "nirs"]
        pairs = [c.name for c in channels if c.kind == "nirs"]
        paint_vitals(canvas.area(1, canvas.height - 1, canvas.width - 2), signals)
        canvas = canvas.area(0, 0, None, canvas.height - 1)
        if snapshot and (workload := snapshot.workload):
            paint_workload(canvas.area(1, 0, canvas.width - 2, 1), workload)
            canvas = canvas.area(0, 1)

        areas = self._areas(canvas, len(electrodes), len(pairs))
        self._hidden, names = 0, []
        shown: dict[Part, list[str]] = {}
        for part, area in areas.items():
            group = pairs if part == "haemoglobin" else electrodes
            room = len(group) if part == "spectrum" and self._zoom else max(1, area.height - 2)
            if part == "spectrum" and "traces" in shown:
                shown[part] = shown["traces"]
                continue
            first = max(0, min(self._first, len(group) - room))
            shown[part] = group[first : first + room]
            self._hidden = max(self._hidden, len(group) - room)
            names += [name for name in shown[part] if name not in names]
        verdicts: dict[str, str] = {channel.name: channel.verdict for channel in channels}
        for part, area in areas.items():
            rows = panels.ShownChannels(
                shown[part], verdicts, len(pairs if part == "haemoglobin" else electrodes)
            )
            if part == "traces":
                panels.paint_traces(area, signals, rows, self._scale_uv)
            elif part == "bands":
                panels.paint_bands(area, signals, rows)
            elif part == "haemoglobin":
                panels.paint_haemoglobin(area, signals, rows, self._scale_um)
            else:
                panels.paint_spectrum(area, signals, rows)
            area.on_click(partial(self._toggle_zoom, part))
        widest = max((area.width for area in areas.values()), default=60)
        self._wanted = SignalsView(
            parts=[*areas, "heart", "motion", "markers"],
            channels=names,
            columns=max(20, min(240, widest if self._zoom else widest * 2 // 3)),
            trace_columns=panels.trace_columns(widest),
        )

    def _areas(self, canvas: Canvas, electrodes: int, pairs: int) -> dict[Part, Canvas]:
        if self._zoom is not None:
            return {self._zoom: canvas}
        if not electrodes:
            return {"haemoglobin": canvas} if pairs else {}
        left = canvas.width * 5 // 8
        lower = max(8, min(pairs + 2, canvas.height // 2), canvas.height * 2 // 5)
        upper = canvas.height - lower
        if upper - 2 > electrodes:  # rows that the traces cannot share out go to the lower panels
            upper -= (upper - 2) % electrodes
        areas: dict[Part, Canvas] = {
            "traces": canvas.area(0, 0, left, upper),
            "bands": canvas.area(left, 0, None, upper),
        }
        if pairs:
            areas["haemoglobin"] = canvas.area(0, upper, left)
        return areas | {"spectrum": canvas.area(left if pairs else 0, upper)}

    def _toggle_zoom(self, part: Part) -> None:
        self._zoom = None if self._zoom else part


def _after(current: Step, steps: tuple[Step, ...]) -> Step:
    return steps[(steps.index(current) + 1) % len(steps)]
