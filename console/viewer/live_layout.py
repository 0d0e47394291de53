"""Where the Live tab's panels go, for the cap and the screen at hand."""

from dataclasses import dataclass
from typing import Literal

from hybridctl.console.viewer.signal_panels import traces_per_page
from hybridctl.console.widgets.canvas import Canvas

Panel = Literal["traces", "bands", "spectrum", "haemoglobin", "power map", "HbO map", "aux"]
View = Literal["All", "EEG", "Bands", "Spectrum", "Hb", "Maps", "Aux"]

VIEW_OF: dict[Panel, View] = {
    "traces": "EEG",
    "bands": "Bands",
    "spectrum": "Spectrum",
    "haemoglobin": "Hb",
    "power map": "Maps",
    "HbO map": "Maps",
    "aux": "Aux",
}

_DENSE = 12  # channels from which a map says more than a list
_WIDE, _TALL = 110, 26
_STRIP = 6  # the rows of the lowest panel that is worth drawing


@dataclass(frozen=True)
class Cap:
    """How many channels there are of each sort, and how many have a position."""

    electrodes: int
    pairs: int
    aux: int
    placed_electrodes: int
    placed_pairs: int

    def panels(self) -> list[Panel]:
        counts: dict[Panel, int] = {
            "traces": self.electrodes,
            "bands": self.electrodes,
            "spectrum": self.electrodes,
            "haemoglobin": self.pairs,
            "power map": self.placed_electrodes,
            "HbO map": self.placed_pairs,
            "aux": self.aux,
        }
        return [panel for panel, count in counts.items() if count]

    def views(self) -> list[View]:
        return ["All", *dict.fromkeys(VIEW_OF[panel] for panel in self.panels())]


def arrange(canvas: Canvas, cap: Cap, view: View) -> dict[Panel, Canvas]:
    if view != "All":
        panels = [panel for panel in cap.panels() if VIEW_OF[panel] == view]
        width = canvas.width // max(1, len(panels))
        return {panel: canvas.area(at * width, 0, width) for at, panel in enumerate(panels)}
    if not (cap.electrodes or cap.pairs):
        return {"aux": canvas} if cap.aux else {}
    if canvas.width >= _WIDE and canvas.height >= _TALL:
        return _large(canvas, cap)
    return _small(canvas, cap)


def _small(canvas: Canvas, cap: Cap) -> dict[Panel, Canvas]:
    """Traces take the whole width, which alpha needs to show as waves."""
    if not cap.electrodes:
        return {"haemoglobin": canvas}
    whole = 2 * cap.electrodes + 2
    if not cap.pairs and canvas.height - _STRIP < whole <= canvas.height:
        return {"traces": canvas}
    upper = _snug(canvas.height - (canvas.height * 3 // 7 if cap.pairs else _STRIP), cap)
    left = canvas.width * 5 // 8
    return {
        "traces": canvas.area(0, 0, None, upper),
        "haemoglobin" if cap.pairs else "spectrum": canvas.area(0, upper, left),
        "bands": canvas.area(left, upper),
    }


def _large(canvas: Canvas, cap: Cap) -> dict[Panel, Canvas]:
    left = canvas.width * 7 // 10
    areas: dict[Panel, Canvas] = {}
    signals, side = canvas.area(0, 0, left), canvas.area(left, 0)
    if not cap.electrodes:
        lower = min(2 * cap.aux + 2, canvas.height // 2) if cap.aux else 0
        if not cap.placed_pairs:
            signals, side = canvas.area(0, 0, None, canvas.height - lower), canvas
        else:
            areas["HbO map"] = side.area(0, 0, None, side.height - lower)
        areas["haemoglobin"] = signals
        return areas | ({"aux": side.area(0, side.height - lower)} if lower else {})
    lower = (14 if canvas.height >= 36 else 10) if cap.pairs else 0
    lower = lower or (min(3 * cap.aux + 2, canvas.height // 4) if cap.aux else 0)
    upper = _snug(canvas.height - lower, cap) if lower else canvas.height
    areas["traces"] = signals.area(0, 0, None, upper)
    if lower:
        areas["haemoglobin" if cap.pairs else "aux"] = signals.area(0, upper)
    if cap.placed_pairs >= _DENSE:
        areas["HbO map"], side = side.area(0, upper), side.area(0, 0, None, upper)
    split = upper if side.height - upper >= _STRIP else side.height * 2 // 3
    areas["power map" if cap.placed_electrodes >= _DENSE else "bands"] = side.area(
        0, 0, None, split
    )
    return areas | {"spectrum": side.area(0, split)}


def _snug(height: int, cap: Cap) -> int:
    """Rows that the traces cannot share out go to the panels below them."""
    return max(0, height - max(0, height - 2) % traces_per_page(height, cap.electrodes))
