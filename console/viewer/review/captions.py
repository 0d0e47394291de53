"""The lines above and below the review's charts."""

from hybridctl.console.text.edits import event_name, exact_time
from hybridctl.console.viewer.review.channels import ChannelPages
from hybridctl.console.viewer.review.charts import event_style
from hybridctl.console.viewer.review.position import Position
from hybridctl.console.viewer.review.sources import LiveSource, Outline, Source
from hybridctl.console.widgets import palette
from hybridctl.console.widgets.canvas import Canvas
from hybridctl.devices.base.events import Event
from hybridctl.sessions.storage.annotating import numbered_events


def paint_title(row: Canvas, source: Source, position: Position, filtered: bool) -> None:
    excerpt, span_s = source.excerpt, position.span_s
    span = f"{span_s:.3g} s" if span_s < 120 else exact_time(span_s, 0)
    notes = [
        "saving…" if source.unsaved else "",
        f"read {excerpt.share_read:.0%}" if excerpt and excerpt.share_read < 1 else "",
        "judging channels…" if source.judged is None else "",
        "" if filtered else "unfiltered",
    ]
    end = row.right(row.width, 0, f"{span} shown · cursor {exact_time(position.cursor)}")
    end = row.right(end - 2, 0, " · ".join(filter(None, notes)), palette.FAIR)
    if isinstance(source, LiveSource):
        x = row.text(0, 0, " PAUSED ", palette.WARNING)
        row.text(x + 1, 0, "only the view", palette.MUTED, end - x - 2)
    else:
        row.text(0, 0, source.title, palette.HEADING, end - 1)


def paint_selection(
    row: Canvas, source: Source, outline: Outline, pages: ChannelPages, event: Event | None
) -> None:
    name = pages.selected.marked_as
    x = row.text(0, 0, pages.names[pages.selected], palette.STRONG)
    if why := source.bad.get(name):
        x = row.text(x, 0, f": {why}", palette.BAD)
    elif outline.marks.get(name) == "good":
        x = row.text(x, 0, ": marked good", palette.GOOD)
    if event is not None:
        trials = numbered_events(outline.events)["trial"]
        number = f" (trial {trials.index(event) + 1})" if event in trials else ""
        length = f", {event.duration:.3g} s" if event.duration else ""
        flags = f", left out: {', '.join(event.flags)}" if event.flags else ""
        row.text(x + 3, 0, f"On {event_name(event)}{length}{number}{flags}", event_style(event))
