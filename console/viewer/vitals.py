"""One-line readouts: the views on offer, heart rate, head motion, the last marker, and workload."""

from collections.abc import Callable
from functools import partial

from hybridctl.console.text.formatting import clock_time
from hybridctl.console.viewer.live_layout import View
from hybridctl.console.widgets import palette
from hybridctl.console.widgets.canvas import Canvas
from hybridctl.console.widgets.plots import meter, resampled, sparkline
from hybridctl.sessions.ipc.snapshots import NARROW_HZ, Heart, MotionRow, SignalsSnapshot, Workload

_FULL_MOTION_G = 0.15
_REFERENCES = {"recorded": "as recorded", "ears": "linked ears"}
_PASSBANDS = {"wide": "0.5–70 Hz", "raw": "none"} | {
    name: f"{low or 0.5:g}–{high:g} Hz" for name, (low, high) in NARROW_HZ.items()
}


def paint_views(
    row: Canvas,
    views: list[View],
    current: View,
    show: Callable[[View], None],
    signals: SignalsSnapshot,
) -> None:
    """The Live tab's views, and the reference and filter of the EEG that they show."""
    x = 0
    for view in views:
        end = row.text(x, 0, f" {view} ", "bold reverse" if view == current else palette.MUTED)
        row.area(x, 0, end - x).on_click(partial(show, view))
        x = end
    if not signals.references:
        return
    roomy, end = row.width >= 100, row.width - 1
    reference = _REFERENCES.get(signals.reference, signals.reference)
    for key, word, value, usual in (
        ("f", "Filter", _PASSBANDS[signals.passband], signals.passband == "plain"),
        ("r", "Reference" if roomy else "Ref", reference, signals.reference == "recorded"),
    ):
        start = max(x, end - len(f"{key} {word} {value}"))
        shown = (value, palette.PLAIN if usual else "bold yellow")
        row.spans(start, 0, (key, palette.HEADING), (f" {word} ", palette.MUTED), shown)
        end = start - 1 - roomy


def paint_vitals(row: Canvas, signals: SignalsSnapshot) -> None:
    heart = signals.heart or Heart(None, None)
    rate = "?" if heart.bpm is None else f"{heart.bpm:.0f} bpm"
    source = f" {heart.source}" if heart.bpm and heart.source else ""
    row.spans(0, 0, ("Heart ", palette.HEADING), (rate, palette.STRONG), (source, palette.MUTED))
    x = 21
    if modules := signals.motion:
        x = row.text(x, 0, "Motion ", palette.HEADING)
        width = max(22, row.width // 4)
        liveliest = max(modules, key=lambda module: module.level_g or 0.0)
        histories = zip(*(module.history_g for module in modules), strict=True)
        peaks = [max((g for g in at if g is not None), default=None) for at in histories]
        paint_motion(
            row.area(x, 0, width),
            MotionRow(liveliest.device, liveliest.level_g, liveliest.moving, peaks),
        )
        x += width + 2
    if markers := signals.markers:
        last = min(markers, key=lambda marker: marker.age_s)
        ago = f" {clock_time(last.age_s)} ago"
        x = row.text(x, 0, f"▲ {last.label}", palette.MARKER, row.width - x - len(ago))
        row.text(x, 0, ago, palette.MUTED)


def paint_motion(row: Canvas, motion: MotionRow) -> None:
    history = resampled(motion.history_g, max(0, row.width - 14))
    x = row.text(
        0,
        0,
        sparkline(history, 0.0, _FULL_MOTION_G),
        palette.FAIR if motion.moving else palette.ACCENT,
    )
    if motion.level_g is None:
        row.text(x + 1, 0, "?")
    else:
        word = ("MOVING", "bold yellow") if motion.moving else ("still", palette.MUTED)
        row.spans(x + 1, 0, (f"{motion.level_g:.2f} g ", ""), word)


def paint_workload(row: Canvas, workload: Workload) -> None:
    """The model's probability that the load is high, unless it is holding back."""
    level, width = workload.level, row.width // 3
    x = row.spans(0, 0, ("Workload ", palette.HEADING), ("low ", palette.MUTED))
    meter(row.area(x, 0, width), level or 0.0)
    x = row.text(x + width, 0, " high  ", palette.MUTED)
    if level is None:
        row.text(x, 0, f"? {workload.held or ''}", palette.FAIR)
    else:
        span = f" likely high, last {workload.window_s:g} s"
        row.spans(x, 0, (f"{level:.0%}", palette.STRONG), (span, palette.MUTED))
