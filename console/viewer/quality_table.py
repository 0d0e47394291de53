"""Electrodes or optode pairs, one to a row: verdict, figure, trend and problem."""

import math
from collections.abc import Callable
from functools import partial

from hybridctl.console.text.formatting import figure
from hybridctl.console.widgets import palette
from hybridctl.console.widgets.canvas import Canvas
from hybridctl.console.widgets.glyphs import kilohms
from hybridctl.console.widgets.plots import known, sparkline
from hybridctl.console.widgets.selection import Selection
from hybridctl.sessions.ipc.snapshots import ChannelQuality, QualitySnapshot

_STALE_S = 5.0
_FIGURE_END = 23
_PROBLEM_WIDTH = 16
_TREND_STYLES = {"good": "dim green", "fair": "yellow", "bad": "red", "unknown": "dim"}


class QualityTable:
    def __init__(self, choose: Callable[[str], None]) -> None:
        self._choose = choose
        self._selection = Selection()

    def paint(
        self,
        canvas: Canvas,
        channels: list[ChannelQuality],
        quality: QualitySnapshot,
        chosen: str | None,
    ) -> None:
        optical = channels[0].kind == "nirs"
        # With no impedance to show, an electrode's main figure is the size of its signal.
        by_size = not optical and quality.test_current == "unavailable"
        extras = _extras(channels, by_size) if canvas.width >= (62 if by_size else 70) else {}
        problem_width = _PROBLEM_WIDTH if canvas.width >= (42 if by_size else 52) else -1
        trend_width = min(30, canvas.width - _FIGURE_END - problem_width - 3 - 10 * len(extras))
        trend_width = -2 if by_size or trend_width < 5 else trend_width
        trend_end = _FIGURE_END + 2 + trend_width
        problem_at = trend_end + 1 + 10 * len(extras) + bool(extras)
        if canvas.height > min(8, len(channels)) or extras:
            main = "coupling" if optical else "signal" if by_size else "impedance"
            canvas.right(_FIGURE_END, 0, main, palette.MUTED)
            if trend_width > 0:
                canvas.right(trend_end, 0, "trend", palette.MUTED)
            for place, heading in enumerate(extras, 1):
                canvas.right(trend_end + 10 * place, 0, heading, palette.MUTED)
            canvas = canvas.area(0, 1)
        if len(channels) > canvas.height > 1:
            more = len(channels) - canvas.height + 1
            canvas.text(0, canvas.height - 1, f"↑↓ {more} more", palette.MUTED)
            canvas = canvas.area(0, 0, None, canvas.height - 1)

        names = [channel.name for channel in channels]
        self._selection.index = names.index(chosen) if chosen in names else 0
        for channel, row, _ in self._selection.rows(canvas, channels):
            verdict = channel.verdict
            style = palette.VERDICT_STYLES[verdict]
            row.text(
                0,
                0,
                f"{palette.VERDICT_SIGNS[verdict]} {'' if verdict == 'unknown' else verdict}",
                style,
            )
            row.text(7, 0, channel.name, "bold reverse" if channel.name == chosen else "bold", 9)
            main = (_coupling if optical else _size if by_size else _impedance)(channel)
            row.right(_FIGURE_END, 0, main)
            row.right(trend_end, 0, _trend(channel, quality, trend_width), _TREND_STYLES[verdict])
            for place, extra in enumerate(extras.values(), 1):
                row.right(trend_end + 10 * place, 0, extra(channel))
            row.text(
                problem_at, 0, channel.problem or ("unknown" if verdict == "unknown" else ""), style
            )
            row.on_click(partial(self._choose, channel.name))


def details(channel: ChannelQuality) -> str:
    """Every figure behind a verdict. Those that its source cannot give are left out."""
    if channel.kind == "nirs":
        parts = [f"Coupling {_coupling(channel)}", f"peak power {_index(channel.peak_power)}"]
        if pulse := [f"{_index(r)} at {nm} nm" for nm, r in channel.pulse.items() if r is not None]:
            parts.append(f"follows the cap's pulse by {' and '.join(pulse)}")
        if channel.light_mv is not None:
            share = figure(channel.light_percent)
            parts.append(f"light {figure(channel.light_mv)} mV (up to {share} % of range)")
        if channel.variation_percent is not None:
            parts.append(f"variation {figure(channel.variation_percent)} %")
        return f"{', '.join(parts)}."
    lead = (
        "Signal" if channel.impedance_kohm is None else f"Impedance {_impedance(channel)}, signal"
    )
    return (
        f"{lead} {figure(channel.rms_uv)} µV rms, mains "
        f"{figure(channel.mains_uv)} µV, muscle {figure(channel.muscle_uv)} µV, drift "
        f"{figure(channel.drift_uv_per_s)} µV/s."
    )


def _extras(
    channels: list[ChannelQuality], by_size: bool
) -> dict[str, Callable[[ChannelQuality], str]]:
    """Two more columns, by their headings."""
    if channels[0].kind != "nirs":
        if by_size:
            return {
                "mains µV": lambda c: figure(c.mains_uv),
                "muscle µV": lambda c: figure(c.muscle_uv),
            }
        return {"rms µV": lambda c: figure(c.rms_uv), "mains µV": lambda c: figure(c.mains_uv)}
    if any(channel.light_mv is not None for channel in channels):
        return {
            "light mV": lambda c: figure(c.light_mv),
            "varies %": lambda c: figure(c.variation_percent),
        }
    return {f"pulse {nm}": partial(_pulse, nm) for nm in sorted({*channels[0].pulse})}


def _index(value: float | None) -> str:
    return "?" if value is None else f"{value:z.2f}"


def _pulse(nm: str, channel: ChannelQuality) -> str:
    return _index(channel.pulse.get(nm))


def _coupling(channel: ChannelQuality) -> str:
    return _index(channel.coupling)


def _size(channel: ChannelQuality) -> str:
    return "?" if channel.rms_uv is None else f"{figure(channel.rms_uv)} µV"


def _impedance(channel: ChannelQuality) -> str:
    if channel.impedance_kohm is None:
        return "?"
    text = f"{figure(channel.impedance_kohm)} {kilohms()}"
    return f"({text})" if (channel.impedance_age_s or 0) > _STALE_S else text


def _trend(channel: ChannelQuality, quality: QualitySnapshot, width: int) -> str:
    """Impedance is drawn on a log scale, since a fix often changes it tenfold."""
    values = channel.trend[-width:] if width > 0 else []
    if channel.kind == "nirs":
        return sparkline(values, 0.0, 1.0)
    good, fair = quality.impedance_limits_kohm
    logs = [None if value is None else math.log(max(value, 0.1)) for value in values]
    return sparkline(logs, math.log(good / 4), max([math.log(fair * 4), *known(logs)]))
