"""Review: scroll, zoom and mark, in a stored session or while a recording goes on."""

from dataclasses import astuple
from typing import ClassVar

from textual.binding import Binding, BindingType

from hybridctl.console.viewer.marking import unless_cancelled
from hybridctl.console.viewer.review import charts, dialogs
from hybridctl.console.viewer.review.captions import paint_selection, paint_title
from hybridctl.console.viewer.review.channels import ChannelPages, Layout
from hybridctl.console.viewer.review.position import Position
from hybridctl.console.viewer.review.sources import LiveSource, Outline, Source
from hybridctl.console.viewer.signal_panels import EEG_SCALE, trace_columns
from hybridctl.console.viewer.tab import Tab
from hybridctl.console.widgets.canvas import Canvas
from hybridctl.console.widgets.dialogs import TextPrompt
from hybridctl.console.widgets.scales import AutoScale, round_up
from hybridctl.devices.base.events import Event
from hybridctl.processing.errors import InputError
from hybridctl.sessions.analysis.excerpts import Excerpt, Window
from hybridctl.sessions.common.typed_values import parse_duration
from hybridctl.sessions.ipc.marks import BAD_FLAG, ChannelEdit
from hybridctl.sessions.storage.annotating import numbered_events
from hybridctl.sessions.storage.marks import trial_edit

_SCALE_NAMES: dict[charts.Group, str] = {"electrodes": EEG_SCALE, "pairs": "HbO"}
_SLOW_SPAN_S = 60.0  # at first, if there is no EEG
_BAR_ROWS = 4  # the title, the overview, the events and the selection
_SCALE_LIMITS = (0.01, 1e6)


class ReviewScreen(Tab):
    """It takes a tab's place, so that the header and the alarms stay in view."""

    TITLE = "Review"
    HELP = (
        "The top bar is the whole session, with the part that you see. ▼ is an event, and ✗ one "
        "that analyses leave out, or a bad channel. EEG is filtered to 0.5–70 Hz. HbO and HbR "
        "keep what is under 0.3 Hz, about their median in the window. A click sets the cursor or "
        "selects a channel.\nEach edit is saved at once and logged. Samples never change."
    )
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("escape,p", "app.close_review", "Back", key_display="Esc", tooltip="Leave"),
        Binding("left", "shift(-0.2)", "Scroll", key_display="←→", tooltip="Scroll in time"),
        Binding("right", "shift(0.2)"),
        Binding("i", "zoom(-1)", "Zoom", key_display="i o", tooltip="In and out, about the cursor"),
        Binding("o", "zoom(1)"),
        Binding("n", "step(1)", "Event", tooltip="The next event. N goes to the one before"),
        Binding("N", "step(-1)"),
        Binding("x", "channel", "Bad channel", tooltip="Mark the selected channel bad, or good"),
        Binding("b", "trial", "Bad trial", tooltip="Mark the trial at the cursor bad, or good"),
        Binding("m", "mark", "Mark", tooltip="Add a marker at the cursor"),
        Binding("c", "change", "Change", tooltip="Rename, move or remove the event named below"),
        Binding("u", "undo", "Undo", tooltip="Take back the latest edit"),
        Binding("up", "move(-1)", "Channel", key_display="↑↓", tooltip="Select a channel"),
        Binding("down", "move(1)"),
        Binding("pageup", "turn(-1)", "Page", False, "PgUp", tooltip="With PgDn: other channels"),
        Binding("pagedown", "turn(1)"),
        Binding("s", "signal", "Signal", tooltip="EEG, haemoglobin, or the other channels"),
        Binding("space", "shift(1)", "On", False, "Space", tooltip="A page on; Backspace, back"),
        Binding("backspace", "shift(-1)"),
        Binding("comma", "nudge(-1)", "Cursor", False, ", .", tooltip="Move the cursor a little"),
        Binding("full_stop", "nudge(1)"),
        Binding("home", "shift(-1e9)", "Ends", False, "Home", tooltip="The start; End, the end"),
        Binding("end", "end"),
        Binding("w", "whole", "Whole", tooltip="The whole session, and back"),
        Binding("g", "go", "Go to", False, tooltip="Go to a time"),
        Binding("e", "events", "Events", False, tooltip="Choose an event from a list"),
        Binding("plus,equals_sign", "scale(0.6)", "Scale", False, "+-", tooltip="The scale"),
        Binding("minus", "scale(1.4)"),
        Binding("a", "fit", "Auto", False, tooltip="Let the signals find their own scale again"),
        Binding("f", "filter", "Filter", False, tooltip="Filtered, or as recorded"),
    ]  # fmt: skip

    def __init__(self, source: Source) -> None:
        super().__init__()
        self.source, self.position = source, Position()
        self._outline: Outline | None = None
        self._pages: ChannelPages | None = None
        self._to_end = isinstance(source, LiveSource)  # once the next outline has come
        self._held: Event | None = None  # the one that was jumped to, while the cursor stays near
        self._scales: dict[charts.Group, float] = {}
        self._fitted, self._fitted_to, self._filtered = AutoScale(), (0.0, True), True
        self._narrow_s, self._chart_width = self.position.span_s, 1
        self._painted: object = None
        self._shown: Excerpt | None = None

    def opened(self) -> None:
        self.source.changed, self.source.is_asking = self._hear, lambda: not self.screen.is_active
        self.source.refresh()

    def closed(self) -> None:
        self.source.close()

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        if self._pages is None or self._outline is None:
            return False
        if action in ("step", "events"):
            return bool(self._outline.events)
        return len(self._pages.groups) > 1 if action == "signal" else True

    def repaint(self) -> None:
        """A recorder's snapshots change nothing here, and a move is drawn once it has been read."""
        source, pages = self.source, self._pages
        if pages is not None and self.outer_size.area:
            _, wanted = self._ask_for_page(*self.outer_size)
            if (shown := source.excerpt) and shown is self._shown and shown.window != wanted:
                return
        self._shown = source.excerpt
        state = (
            (self._outline, source.excerpt, source.problem, source.unsaved, source.judged),
            (astuple(self.position), self._held, self._filtered, {**self._scales}, self._fitted),
            pages and (pages.selected, {**pages.first}),
        )
        if state != self._painted:
            self._painted = state
            super().repaint()

    def _hear(self) -> None:
        outline, position = self.source.outline, self.position
        if outline is not None and outline is not self._outline and outline.traces:
            if self._pages is None or list(self._pages.names) != outline.traces:
                self._pages = ChannelPages(outline.traces)
                if "electrodes" not in self._pages.groups:
                    position.span_s = _SLOW_SPAN_S
            self._outline = outline
            position.bound(outline.start, outline.end)
            if self._to_end:
                self._to_end = False
                position.point_at(outline.end)
        self.app.call_later(self.app.run_action, "redraw")

    # Moving about.

    def action_shift(self, pages: float) -> None:
        self.position.scroll(pages)
        if self.position.cursor >= self.position.last and isinstance(self.source, LiveSource):
            self.source.refresh()

    def scrolled(self, rows: int) -> None:
        self.action_shift(rows / 10)

    def action_end(self) -> None:
        self._to_end = isinstance(self.source, LiveSource)
        self.action_shift(1e9)

    def action_nudge(self, columns: int) -> None:
        self.position.point_at(self.position.cursor + columns * self._column_s)

    def action_zoom(self, steps: int) -> None:
        self.position.zoom(steps)

    def action_whole(self) -> None:
        if self.position.span_s < self.position.whole_s:
            self._narrow_s = self.position.span_s
            self.position.show(self.position.whole_s)
        else:
            self.position.show(self._narrow_s)

    def action_step(self, events: int) -> None:
        assert self._outline is not None
        every, cursor, held = self._outline.events, self.position.cursor, self._held
        if held in every and held is not None and held.onset == cursor:
            place = next((n for n, each in enumerate(every) if each is held), every.index(held))
            ahead = every[place + 1 :] if events > 0 else every[:place][::-1]
        else:
            ahead = [e for e in every[::events] if (e.onset - cursor) * events > 0]
        if ahead:
            self._go_to(ahead[0])
        else:
            self.recorder.notify(f"There is no {'later' if events > 0 else 'earlier'} event.")

    def action_events(self) -> None:
        assert self._outline is not None
        dialogs.ask_event(self.app, self._outline.events, self._event, self._go_to)

    def action_go(self) -> None:
        def go(text: str) -> None:
            try:
                self.position.jump_to(parse_duration(text))
            except InputError as error:
                self.recorder.notify(str(error), "warning")
            self.repaint()  # the console's redraw after Enter comes before this answer

        prompt = TextPrompt("Go to", "A time from the start, such as 90, 1:30 or 1h5m.")
        self.app.push_screen(prompt, unless_cancelled(go))

    def _go_to(self, event: Event) -> None:
        self._held = event
        self.position.jump_to(event.onset)

    @property
    def _channels(self) -> ChannelPages:
        assert self._pages is not None
        return self._pages

    def action_move(self, places: int) -> None:
        self._channels.move(places)

    def action_turn(self, pages: int) -> None:
        self._channels.turn(pages)

    def action_signal(self) -> None:
        self._channels.next_group()

    def action_scale(self, factor: float) -> None:
        if (group := charts.group_of(self._channels.selected)) in _SCALE_NAMES:
            now = self._scales.get(group) or self._fitted.held(_SCALE_NAMES[group]) or 1.0
            low, high = _SCALE_LIMITS
            self._scales[group] = round_up(max(low, min(high, now * factor)))

    def action_fit(self) -> None:
        self._scales, self._fitted = {}, AutoScale()

    def action_filter(self) -> None:
        self._filtered = not self._filtered

    # Editing.

    @property
    def _column_s(self) -> float:
        return self.position.span_s / self._chart_width

    def _at_cursor(self, events: list[Event]) -> Event | None:
        """The one that was jumped to if it is in view, or else the last that the cursor is on."""
        start, cursor, near_s = self.position.start, self.position.cursor, self._column_s
        on = [e for e in events if e.onset - near_s <= cursor <= e.end + near_s]
        if (held := self._held) in events and held is not None:
            stays = start <= held.onset <= start + self.position.span_s and not held.duration
            if held in on or (stays and all(each.duration for each in on)):
                return held
        return min(on, key=lambda event: abs(event.onset - cursor), default=None)

    @property
    def _event(self) -> Event | None:
        return self._at_cursor(self._outline.events) if self._outline else None

    def action_channel(self) -> None:
        """To bad if it is in use, and back: by a mark only where the verdict says otherwise."""
        trace, judged = self._channels.selected, self.source.judged or {}
        name = trace.marked_as
        if trace.kind == "accel":
            self.recorder.notify("An accelerometer's axes cannot be marked.", "warning")
        elif name in self.source.bad:
            self.source.revise([ChannelEdit(name, "good" if name in judged else None)])
        else:
            self.source.revise([ChannelEdit(name, None if name in judged else "bad")])

    def action_trial(self) -> None:
        assert self._outline is not None
        if trial := self._at_cursor(numbered_events(self._outline.events)["trial"]):
            self.source.revise([trial_edit(trial, BAD_FLAG not in trial.flags)])
        else:
            self.recorder.notify("The cursor is on no trial. Press n to go to the next.", "warning")

    def action_mark(self) -> None:
        dialogs.ask_new_marker(self.app, self.position.cursor, self.source.revise)

    def action_change(self) -> None:
        if (event := self._event) is not None:
            dialogs.ask_change(self.app, event, self.position.cursor, self.source.revise)
        else:
            self.recorder.notify("The cursor is on no event. Press n to go to the next.", "warning")

    def action_undo(self) -> None:
        self.source.revise(None)

    # Drawing.

    def _ask_for_page(self, width: int, height: int) -> tuple[Layout, Window]:
        layout, position = self._channels.lay_out(height - _BAR_ROWS), self.position
        traces = tuple(trace for _, _, page in layout for trace in page)
        window = Window(
            position.start, position.span_s, trace_columns(width), traces, self._filtered
        )
        self.source.want(window)
        return layout, window

    def paint(self, canvas: Canvas) -> None:
        source, outline, position = self.source, self._outline, self.position
        if outline is None:
            waiting = "Reading…" if source.outline is None else "There are no samples yet."
            canvas.message(source.problem or waiting)
            return
        paint_title(canvas.area(1, 0, canvas.width - 2, 1), source, position, self._filtered)
        charts.paint_overview(
            canvas.area(1, 1, canvas.width - 2, 1), position, outline.events, position.jump_to
        )
        bottom = canvas.area(1, canvas.height - 1, canvas.width - 2)
        paint_selection(bottom, source, outline, self._channels, self._event)
        body = canvas.area(0, 2, None, canvas.height - 3)
        layout, _ = self._ask_for_page(canvas.width, canvas.height)
        if (excerpt := source.excerpt) is None:
            body.message(source.problem or "Reading…")
            return
        start, end = excerpt.window.start, excerpt.window.start + excerpt.window.span_s
        events = [
            e for e in outline.events if e.onset < end and (e.end > start or e.onset >= start)
        ]
        timeline = charts.Timeline(excerpt.window, position.cursor, events, position.point_at)
        pages, bad, y = self._channels, source.bad, 1
        # Scrolling keeps the scale, so that sizes can be compared.
        if (sort := (excerpt.window.span_s, excerpt.window.filtered)) != self._fitted_to:
            self._fitted, self._fitted_to = AutoScale(), sort
        for group, height, page in layout:
            shown = charts.ReviewedChannels(
                [pages.names[trace] for trace in page],
                {pages.names[trace]: "bad" for trace in page if trace.marked_as in bad},
                len(pages.groups[group]), pages.first[group],
                timeline=timeline, selected=pages.names[pages.selected], select=pages.select,
            )  # fmt: skip
            area, scale = body.area(0, y, None, height), self._scales.get(group)
            charts.paint_group(area, group, excerpt, pages.names, shown, scale, self._fitted)
            if y == 1 and shown.charts:
                left, self._chart_width = shown.charts[0][0], max(1, shown.charts[0][1])
                timeline.paint_events(body.area(left, 0, self._chart_width, 1))
            y += height
