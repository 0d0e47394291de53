"""Live: traces, band power, haemoglobin, scalp maps, a spectrum, heart rate, motion and markers."""

from collections import Counter
from collections.abc import Sequence
from functools import partial
from typing import ClassVar, Literal, TypeVar

from msgspec.structs import replace
from textual.binding import Binding, BindingType

from hybridctl.console.viewer import power_panels, scalp_map
from hybridctl.console.viewer import signal_panels as panels
from hybridctl.console.viewer.live_layout import VIEW_OF, Cap, Panel, View, arrange
from hybridctl.console.viewer.tab import Tab
from hybridctl.console.viewer.vitals import paint_views, paint_vitals, paint_workload
from hybridctl.console.widgets.canvas import Canvas
from hybridctl.console.widgets.scales import AutoScale
from hybridctl.processing.clock import monotonic
from hybridctl.sessions.ipc.commands import SetLiveCleaning
from hybridctl.sessions.ipc.snapshots import Part, Passband, SignalsView, Topics

Step = TypeVar("Step")
Group = Literal["electrodes", "pairs", "aux"]

_BANDS = ("delta", "theta", "alpha", "beta", "gamma")
_PASSBANDS: tuple[Passband, ...] = ("plain", "alpha", "beta", "wide", "raw")
_WINDOWS_S = ((1, 20), (3, 60), (10, 120), (30, 600))  # of traces, and of all that is slower
_SCALES_UV = (2, 5, 10, 20, 30, 50, 100, 200, 500, 1000, 5000)
_SCALES_UM = (None, 0.2, 0.5, 1.0, 2.0, 5.0, 20.0)  # None fits the data
_GROUPS: dict[Panel, Group] = {
    "traces": "electrodes", "bands": "electrodes", "haemoglobin": "pairs", "aux": "aux",
}  # fmt: skip
_PARTS: dict[Panel, Part] = {
    "traces": "traces", "bands": "bands", "spectrum": "spectrum", "haemoglobin": "haemoglobin",
    "power map": "scalp", "HbO map": "scalp", "aux": "aux",
}  # fmt: skip
_SLOW_S = 0.9  # all but the traces are drawn this seldom, which spares the link and the processor
_NO_TRACES_S = 0.5  # between snapshots, in a view of slow panels alone
_CELLS_PER_S = 22_000  # a larger screen is refreshed less often than usual


class LiveTab(Tab):
    TITLE = "Live"
    HELP = (
        "Time runs from left to right, and ends now. EEG is drawn positive up, and finds its own "
        "scale; a trace that needs another has it under its name. HbO and HbR are changes about "
        "the dotted zero. On the maps, ▲ is the highest channel and ▼ the lowest. The spectrum is "
        "unfiltered, so mains hum shows in it. A name marked ! or ✗ is a fair or bad channel.\n"
        "These keys change only what you see. The recording is always raw."
    )
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("z", "zoom", "View", tooltip="The next view. A click on a panel enlarges it"),
        Binding("up,pageup", "page(-1)", "Page", key_display="↑↓", tooltip="Other channels"),
        Binding("down,pagedown", "page(1)"),
        Binding("left", "pairs(-1)", "Pairs", key_display="←→", tooltip="Other optode pairs"),
        Binding("right", "pairs(1)"),
        Binding("plus,equals_sign", "scale(-1)", "Scale", key_display="+-", tooltip="EEG scale"),
        Binding("minus", "scale(1)"),
        Binding("a", "fit", "Auto", tooltip="Let the signals find their own scale again"),
        Binding("w", "window", "Window", tooltip="How much time is shown"),
        Binding("b", "band", "Band", tooltip="Delta, theta, alpha, beta or gamma"),
        Binding("r", "reference", "Reference", False, tooltip="The reference of the EEG shown"),
        Binding("f", "passband", "Filter", False, tooltip="The filter of the traces shown"),
        Binding("h", "haemoglobin", "Hb scale", tooltip="Haemoglobin scale"),
        Binding("c", "clean", "Clean", tooltip="Regress head motion out of the haemoglobin shown"),
    ]

    def __init__(self) -> None:
        super().__init__()
        # The keys set its options, and each painting what it had room for.
        self._wanted = SignalsView(parts=[], passband=_PASSBANDS[0])
        self._wanted.trace_s, self._wanted.window_s = _WINDOWS_S[1]
        self._scale_uv: float | None = None
        self._scale_um: float | None = None
        self._fitted, self._fitted_to = AutoScale(), ("", "", "")
        self._view: View = "All"
        self._views: list[View] = ["All"]
        self._first: Counter[Group] = Counter()  # channels paged past
        self._pages: dict[Group, tuple[int, int]] = {}  # in view: how many fit, and of how many
        self._drawn: dict[Panel, tuple[object, Canvas]] = {}  # with what each was drawn from
        self._drawn_at = 0.0

    def topics(self) -> Topics:
        return {"signals": replace(self._wanted), "workload": {}}

    def interval_s(self) -> float:
        parts = self._wanted.parts
        least_s = _NO_TRACES_S if parts and "traces" not in parts else 0.0
        return max(self.recorder.interval_s, self.outer_size.area / _CELLS_PER_S, least_s)

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        paged = [group for group, (room, total) in self._pages.items() if room < total]
        light = "Hb" in self._views
        return self.recorder.status is not None and {
            "page": bool(paged),
            "pairs": "pairs" in paged and len(paged) > 1,
            "fit": bool(self._scale_uv or self._scale_um),
            "reference": len(self.recorder.signals.references) > 1,
            "passband": bool(self.recorder.signals.references),
            "scale": "EEG" in self._views,
            "band": "EEG" in self._views,
            "haemoglobin": light,
            "clean": light,
        }.get(action, True)

    def action_scale(self, steps: int) -> None:
        now = self._scale_uv or self._fitted.held(panels.EEG_SCALE) or 50
        beyond = [scale for scale in _SCALES_UV[::steps] if (scale - now) * steps > 0]
        self._scale_uv = beyond[0] if beyond else now

    def action_fit(self) -> None:
        self._scale_uv, self._scale_um, self._fitted = None, None, AutoScale()

    def action_window(self) -> None:
        view = self._wanted
        view.trace_s, view.window_s = _after((view.trace_s, view.window_s), _WINDOWS_S)

    def action_band(self) -> None:
        self._wanted.band = _after(self._wanted.band, _BANDS)

    def action_reference(self) -> None:
        self._wanted.reference = _after(self._wanted.reference, self.recorder.signals.references)

    def action_passband(self) -> None:
        self._wanted.passband = _after(self._wanted.passband, _PASSBANDS)

    def action_haemoglobin(self) -> None:
        self._scale_um = _after(self._scale_um, _SCALES_UM)

    def action_zoom(self) -> None:
        self._view = _after(self._view, self._views)

    def action_clean(self) -> None:
        self.recorder.send(SetLiveCleaning(not self.recorder.signals.cleaning))

    def action_page(self, steps: int) -> None:
        if paged := [group for group, (room, total) in self._pages.items() if room < total]:
            self._turn(paged[0], steps)

    def action_pairs(self, steps: int) -> None:
        self._turn("pairs", steps)

    def scrolled(self, rows: int) -> None:
        self.action_page(rows)

    def paint(self, canvas: Canvas) -> None:
        if self.explain_if_unconnected(canvas):
            return
        snapshot, signals = self.recorder.snapshot, self.recorder.signals
        groups, cap = self._channels()
        self._views = cap.views()
        view = self._view if self._view in self._views else "All"
        paint_views(canvas.area(0, 0, None, 1), self._views, view, self._show, signals)
        paint_vitals(canvas.area(1, canvas.height - 1, canvas.width - 2), signals)
        canvas = canvas.area(0, 1, None, canvas.height - 2)
        if snapshot and (workload := snapshot.workload):
            paint_workload(canvas.area(1, 0, canvas.width - 2, 1), workload)
            canvas = canvas.area(0, 1)
        if (shown := (signals.reference, signals.passband, signals.band)) != self._fitted_to:
            self._fitted, self._fitted_to = AutoScale(), shown
        if monotonic() - self._drawn_at > _SLOW_S:
            self._drawn, self._drawn_at = {}, monotonic()

        areas = arrange(canvas, cap, view)
        pages = self._paginate(areas, groups)
        for panel, area in areas.items():
            self._paint_panel(panel, area, pages[_GROUPS.get(panel, "electrodes")])
            area.on_click(partial(self._show, VIEW_OF[panel] if view == "All" else "All"))
        wanted, slow = self._wanted, areas.get("haemoglobin") or areas.get("bands")
        wanted.parts = [
            *dict.fromkeys(map(_PARTS.__getitem__, areas)),
            "heart",
            "motion",
            "markers",
        ]
        wanted.channels = [name for page in pages.values() for name in page.names]
        wanted.columns = max(20, min(120, slow.width if slow else 0))
        fast = areas.get("traces") or areas.get("aux") or canvas
        wanted.trace_columns = panels.trace_columns(fast.width)

    def _channels(self) -> tuple[dict[Group, list[str]], Cap]:
        electrodes = [c for c in self.recorder.channels if c.kind != "nirs"]
        pairs = sorted(
            (c for c in self.recorder.channels if c.kind == "nirs"), key=lambda c: c.short
        )
        aux = self.recorder.signals.aux_names
        placed = (sum(c.position is not None for c in group) for group in (electrodes, pairs))
        groups: dict[Group, list[str]] = {
            "electrodes": [channel.name for channel in electrodes],
            "pairs": [channel.name for channel in pairs],
            "aux": aux,
        }
        return groups, Cap(len(electrodes), len(pairs), len(aux), *placed)

    def _paginate(
        self, areas: dict[Panel, Canvas], groups: dict[Group, list[str]]
    ) -> dict[Group, panels.ShownChannels]:
        """A group's first panel decides how many fit. The spectrum alone takes every electrode."""
        self._pages = {}
        for panel, area in areas.items():
            if (group := _GROUPS.get(panel)) and group not in self._pages:
                total = len(groups[group])
                room = panels.traces_per_page(area.height, total)
                if panel == "haemoglobin":
                    room = panels.pairs_per_page(area.width, area.height, total)
                self._pages[group] = max(1, area.height - 2) if panel == "bands" else room, total
        verdicts: dict[str, str] = {c.name: c.verdict for c in self.recorder.channels}
        pages = {}
        for group, names in groups.items():
            room = len(names) if group == "electrodes" and "spectrum" in areas else 0
            room = self._pages.get(group, (room, 0))[0]
            first = max(0, min(self._first[group], len(names) - room))
            pages[group] = panels.ShownChannels(names[first:][:room], verdicts, len(names), first)
        return pages

    def _paint_panel(self, panel: Panel, area: Canvas, rows: panels.ShownChannels) -> None:
        signals, quality = self.recorder.signals, self.recorder.quality
        if panel == "traces":
            panels.paint_traces(area, signals, rows, self._scale_uv, self._fitted)
            return
        # A slow panel is drawn at once when a key, or the answer to one, changes it.
        arrived = (
            [row.name for row in signals.haemoglobin],
            [row.name for row in signals.bands],
            [row.name for row in signals.aux],
        )
        source = (
            area.width, area.height, rows.names, arrived, self._scale_um, self._fitted,
            signals.window_s, signals.cleaning, signals.scalp is None, signals.spectrum is None,
        )  # fmt: skip
        if panel not in self._drawn or self._drawn[panel][0] != source:
            fresh = Canvas(area.width, area.height)
            self._drawn[panel] = source, fresh
            if panel == "haemoglobin":
                panels.paint_haemoglobin(fresh, signals, rows, self._scale_um, self._fitted)
            elif panel == "aux":
                panels.paint_aux(fresh, signals, rows)
            elif panel == "bands":
                power_panels.paint_bands(fresh, signals, rows)
            elif panel == "spectrum":
                power_panels.paint_spectrum(fresh, signals, rows)
            elif quality and panel == "power map":
                scalp_map.paint_power_map(fresh, signals, quality)
            elif quality:
                scalp_map.paint_hbo_map(fresh, signals, quality, self._scale_um, self._fitted)
        area.paste(self._drawn[panel][1])

    def _turn(self, group: Group, pages: int) -> None:
        """The last page is followed by the first."""
        room, total = self._pages.get(group, (1, 1))
        page = -(-min(self._first[group], total - room) // room)
        self._first[group] = (page + pages) % -(-total // room) * room

    def _show(self, view: View) -> None:
        self._view = view


def _after(current: Step, steps: Sequence[Step]) -> Step:
    return steps[(steps.index(current) + 1) % len(steps)] if current in steps else steps[0]
