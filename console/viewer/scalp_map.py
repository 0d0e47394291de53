"""Band power or HbO over the whole cap, as shades between its sensors."""

import math
from collections.abc import Callable, Mapping
from functools import lru_cache
from itertools import groupby
from statistics import median

from hybridctl.console.text.formatting import figure
from hybridctl.console.viewer.map_frame import Frame, frame_for
from hybridctl.console.widgets import palette
from hybridctl.console.widgets.canvas import Canvas, Span
from hybridctl.console.widgets.scales import AutoScale
from hybridctl.sessions.ipc.snapshots import ChannelQuality, QualitySnapshot, SignalsSnapshot

Point = tuple[float, float]
Weights = tuple[tuple[int, float], ...]  # sensors, each with its share

# The shade grows with the value, or with its size, so that colour is not needed to read it.
_POWER: list[Span] = [
    ("░", "blue"), ("▒", "blue"), ("▒", "cyan"), ("▓", "green"), ("▓", "yellow"), ("█", "red"),
]  # fmt: skip
_HBO: list[Span] = [
    ("█", palette.DEOXY), ("▓", palette.DEOXY), ("▒", palette.DEOXY), ("░", palette.MUTED),
    ("▒", palette.OXY), ("▓", palette.OXY), ("█", palette.OXY),
]  # fmt: skip
_POWER_RATIO = 3.0  # the shades reach this far either side of the cap's median
_NEIGHBOURS = 4
_REACH = 0.9  # of the usual distance between sensors: nothing is claimed any farther from one
_FARTHEST = 0.22  # of the map's width


def paint_power_map(canvas: Canvas, signals: SignalsSnapshot, quality: QualitySnapshot) -> None:
    inside = canvas.panel(f"{signals.band.capitalize()} power".strip(), "µV²")
    channels = [c for c in quality.channels if c.kind == "eeg" and c.position]
    power = _usable(channels, signals.scalp.power_uv2 if signals.scalp else {})
    power = {name: value for name, value in power.items() if value > 0}
    middle = median(power.values()) if power else 1.0
    levels = {name: math.log(value / middle, _POWER_RATIO) for name, value in power.items()}
    _surface(inside, channels, levels, _POWER, True, lambda name: figure(power[name]))
    if power:
        _legend(canvas, figure(middle / _POWER_RATIO), _POWER, figure(middle * _POWER_RATIO))


def paint_hbo_map(
    canvas: Canvas,
    signals: SignalsSnapshot,
    quality: QualitySnapshot,
    scale_um: float | None,
    fitted: AutoScale,
) -> None:
    inside = canvas.panel("HbO", "µM" if quality.probe_on_head else "µM, probe's layout")
    known = signals.scalp.hbo_um if signals.scalp else {}
    channels = [c for c in quality.channels if c.name in known and c.position]
    hbo = _usable(channels, known)
    sizes = sorted(map(abs, hbo.values())) or [0.0]
    scale = scale_um or fitted.fit("HbO map", max(0.2, sizes[len(sizes) * 9 // 10]))
    levels = {name: value / scale for name, value in hbo.items()}
    _surface(inside, channels, levels, _HBO, quality.probe_on_head, lambda n: f"{hbo[n]:+z.2f}")
    if hbo:
        _legend(canvas, f"-{scale:g}", _HBO, f"+{scale:g}")


def _usable(channels: list[ChannelQuality], values: Mapping[str, float | None]) -> dict[str, float]:
    sound = (channel.name for channel in channels if channel.verdict != "bad")
    return {name: value for name in sound if (value := values.get(name)) is not None}


def _surface(
    canvas: Canvas,
    channels: list[ChannelQuality],
    levels: dict[str, float],
    shades: list[Span],
    on_head: bool,
    worded: Callable[[str], str],
) -> None:
    """`levels` run from -1 to 1 over the shades. The highest and the lowest are named."""
    places = {c.name: (c.position[0], c.position[1]) for c in channels if c.position}
    chart = canvas.area(0, 0, None, canvas.height - 1)
    if (frame := frame_for(chart, list(places.values()), on_head)) is None:
        return
    frame.outline(chart)
    names, last = list(levels), len(shades) - 1
    values = [(level + 1) / 2 * len(shades) for level in levels.values()]
    for y, row in enumerate(_weights(frame, tuple(places[name] for name in names))):
        x = 0
        steps = (
            min(last, max(0, int(sum([values[at] * share for at, share in cell])))) if cell else -1
            for cell in row
        )
        for step, run in groupby(steps):
            length = len(list(run))
            if step >= 0:
                chart.text(x, y, shades[step][0] * length, shades[step][1])
            x += length
    for channel in channels:
        if channel.verdict == "bad":
            across, down = frame.cell(*places[channel.name])
            chart.text(int(across), int(down), palette.VERDICT_SIGNS["bad"], palette.BAD)
    if names:
        ends = {"▼": min(names, key=levels.__getitem__), "▲": max(names, key=levels.__getitem__)}
        for sign, name in ends.items():
            across, down = frame.cell(*places[name])
            chart.text(int(across), int(down), sign, palette.STRONG)
        words = [f"{sign} {name} {worded(name)}" for sign, name in ends.items()]
        canvas.centre(canvas.height - 1, "   ".join(words))


def _legend(panel: Canvas, low: str, shades: list[Span], high: str) -> None:
    swatches = [(shade * 2, style) for shade, style in shades]
    x = (panel.width - len(low) - len(high) - 2 * len(shades) - 4) // 2
    panel.spans(max(1, x), panel.height - 1, (f" {low} ", ""), *swatches, (f" {high} ", ""))


@lru_cache(maxsize=4)
def _weights(frame: Frame, places: tuple[Point, ...]) -> list[list[Weights]]:
    """For each cell, by row: its nearest sensors, weighted by the inverse square of distance."""
    if not places:
        return []
    sensors = [complex(x, 2 * y) for x, y in (frame.cell(*place) for place in places)]
    gaps = [min((abs(a - b) for b in sensors if b != a), default=math.inf) for a in sensors]
    reach = max(2.0, min(_REACH * median(gaps), _FARTHEST * frame.width))
    reach *= 1.5 if frame.on_head and len(places) >= 16 else 1.0

    def shares(x: int, y: int, candidates: list[int]) -> Weights:
        here = complex(x + 0.5, 2 * y + 1)
        near = sorted([(abs(here - sensors[at]), at) for at in candidates])[:_NEIGHBOURS]
        if not near or near[0][0] > reach or not frame.holds(x + 0.5, y + 0.5):
            return ()
        pulls = [(at, 1 / (distance**2 + 0.25)) for distance, at in near]
        total = sum(pull for _, pull in pulls)
        return tuple((at, pull / total) for at, pull in pulls)

    rows = []
    for y in range(frame.height):
        band = [at for at, sensor in enumerate(sensors) if abs(sensor.imag - 2 * y - 1) < 2 * reach]
        rows.append([shares(x, y, band) for x in range(frame.width)])
    return rows
