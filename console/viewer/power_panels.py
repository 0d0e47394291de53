"""The Live tab's charts of EEG power: each channel's in one band, and the mean spectrum."""

import math

from hybridctl.console.text.formatting import figure
from hybridctl.console.viewer.signal_panels import NAME_WIDTH, ShownChannels, time_axis
from hybridctl.console.widgets import palette
from hybridctl.console.widgets.canvas import Canvas
from hybridctl.console.widgets.plots import bars, known, resampled
from hybridctl.sessions.ipc import snapshots

_VALUE_WIDTH = 6
_SPECTRUM_DB = (-20.0, 30.0)
_BAND_STARTS_HZ = ((30, "magenta"), (13, "bright_blue"), (8, "green"), (4, "cyan"), (0, "blue"))


def paint_bands(canvas: Canvas, signals: snapshots.SignalsSnapshot, rows: ShownChannels) -> None:
    band = signals.band
    title, every_band = f"{band.capitalize()} power".strip(), canvas.width >= 74
    title = rows.title(title) if every_band else title
    title += "" if signals.reference == "recorded" else ", as recorded"
    inside = canvas.panel(f"{title}, µV²") if every_band else canvas.panel(title, "µV²")
    figures = 5 * (_VALUE_WIDTH + 1) if every_band else _VALUE_WIDTH
    for row, lane in rows.lanes(inside, signals.bands, NAME_WIDTH):
        chart = lane.area(0, 0, lane.width - figures)
        history = resampled(row.history_uv2, chart.width)
        bad = rows.verdicts.get(row.name) == "bad"
        bars(chart, history, 0.0, max(known(history), default=0), palette.MUTED if bad else "green")
        for place, name in enumerate(reversed(row.power_uv2) if every_band else [band]):
            end, power = lane.width - place * (_VALUE_WIDTH + 1), row.power_uv2[name]
            text = f"{power:.0e}".replace("e+0", "e") if power and power >= 1e5 else figure(power)
            lane.right(end, (lane.height - 1) // 2, text, "" if name == band else palette.MUTED)
            if every_band:
                canvas.right(end + 2 + NAME_WIDTH, 0, f" {name}")
    width = inside.width - NAME_WIDTH - figures
    time_axis(canvas, 2 + NAME_WIDTH, width, signals.window_s, signals)


def paint_spectrum(canvas: Canvas, signals: snapshots.SignalsSnapshot, rows: ShownChannels) -> None:
    """The mean of the channels in `rows`."""
    spectrum = signals.spectrum or snapshots.Spectrum([], None)
    peak = f"peak {spectrum.peak_hz:.0f} Hz" if spectrum.peak_hz else ""
    title = "Spectrum" if len(rows.names) == rows.total else "This page's spectrum"
    title += ", dB" if canvas.width < 56 else ", dB re 1 µV²/Hz"
    inside = canvas.panel(title, peak)
    levels, chart = spectrum.mean_db, inside.area(4, 0)
    if not known(levels) or chart.width < 1:
        return
    top = max(_SPECTRUM_DB[1], 10 * math.ceil(max(known(levels)) / 10))
    bottom = _SPECTRUM_DB[0]
    inside.right(3, 0, f"{top:g}", palette.MUTED)
    inside.right(3, inside.height - 1, f"{bottom:g}", palette.MUTED)
    for x in range(chart.width):
        first = x * len(levels) // chart.width
        bins = known(levels[first : max(first + 1, (x + 1) * len(levels) // chart.width)])
        style = next(style for start, style in _BAND_STARTS_HZ if first + 1 >= start)
        # The highest bin and not their mean, or a narrow peak such as mains hum would shrink.
        bars(chart.area(x, 0, 1), [max(bins, default=None)], bottom, top, style)
    axis = canvas.area(6, canvas.height - 1)
    for hertz in range(10, len(levels), 10 if chart.width >= 32 else 20):
        axis.text(int((hertz - 0.5) * chart.width / len(levels)) - 1, 0, str(hertz))
    canvas.text(2, canvas.height - 1, " Hz ")
