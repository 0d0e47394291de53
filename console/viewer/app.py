"""The console: a header, one tab at a time, and the keys."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import ClassVar

from textual import events
from textual.app import App, ComposeResult
from textual.binding import Binding, BindingType
from textual.filter import LineFilter

from hybridctl.console.viewer.bars import Alarms, HeaderBar, Keys, Notices
from hybridctl.console.viewer.marking import announce, choose_bad_channel, keeps_signals
from hybridctl.console.viewer.starting import LIVE_ACTIVITIES, TabOptions
from hybridctl.console.viewer.tab import Tab
from hybridctl.console.viewer.tabs.devices import DevicesTab
from hybridctl.console.viewer.tabs.live import LiveTab
from hybridctl.console.viewer.tabs.play import PlayTab
from hybridctl.console.viewer.tabs.response import ResponseTab
from hybridctl.console.viewer.tabs.run import RunTab
from hybridctl.console.viewer.tabs.sessions import SessionsTab
from hybridctl.console.viewer.tabs.setup import SetupTab
from hybridctl.console.widgets.connection import Connected, Received, RecorderConnection
from hybridctl.console.widgets.dialogs import Choice, Dialog, Help, Option, TextPrompt
from hybridctl.console.widgets.glyphs import Fallback, repertoire
from hybridctl.console.widgets.terminal import CURSOR_QUERY, TerminalWatch
from hybridctl.processing.clock import monotonic
from hybridctl.sessions.ipc.activities import AnyActivity
from hybridctl.sessions.ipc.client import RecorderClient
from hybridctl.sessions.ipc.commands import Stop
from hybridctl.sessions.ipc.messages import CueBegan, Exit, Message, Notice, Saved, Snapshot
from hybridctl.sessions.ipc.review import Undo
from hybridctl.sessions.ipc.snapshots import QualityView, Topics

TABS: list[type[Tab]] = [DevicesTab, SetupTab, LiveTab, RunTab, SessionsTab, PlayTab, ResponseTab]

_WELCOME_S = 15.0
_INTERVAL_S = 0.25
_LOW_BANDWIDTH_INTERVAL_S = 2.0


class ConsoleApp(App[None], inherit_bindings=False):
    CSS = "Screen { layers: tabs notices; overflow: hidden; } Tab { display: none; }"
    ENABLE_COMMAND_PALETTE = False
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding(
            "1", "show(0)", "Tabs", False, f"1-{len(TABS)}", tooltip="Go to a tab, as Tab does"
        ),
        *(Binding(str(place + 1), f"show({place})") for place in range(1, len(TABS))),
        Binding("tab", "step(1)", priority=True),
        Binding("shift+tab", "step(-1)", priority=True),
        Binding("v", "participant", "Participant", tooltip="Show the participant's screen"),
        Binding("m", "mark", "Mark", tooltip="Add a marker or note, timed at this key press"),
        Binding("p", "review", "Pause", tooltip="Pause the view and look back. Recording goes on"),
        Binding("x", "bad_channel", "Bad channel", False, tooltip="Mark a channel as bad"),
        Binding("u", "undo", "Undo", False, tooltip="Take back the latest edit of a mark"),
        Binding("L", "bandwidth", "Low bandwidth", False, tooltip="Low bandwidth, on or off"),
        Binding("question_mark", "help", "Help", tooltip="Explain this tab"),
        Binding(
            "q,ctrl+c,ctrl+q", "quit", "Quit", tooltip="Leave. A recording can go on without you"
        ),
    ]

    def __init__(
        self,
        client: RecorderClient | None,
        tab: str | None = None,
        options: TabOptions | None = None,
        activities: list[AnyActivity] = LIVE_ACTIVITIES,
        participant: bool = False,
        low_bandwidth: bool = False,
        welcome: str = "",
        review: Path | None = None,
    ) -> None:
        """`options` are for the tabs. `activities` run in each recorder that the console shows.

        With `review`, the console opens on that session.
        """
        self._fallback = Fallback(repertoire())
        super().__init__(ansi_color=True)
        self.theme, self.animation_level = "ansi-dark", "none"
        self.recorder = RecorderConnection(
            self, _LOW_BANDWIDTH_INTERVAL_S if low_bandwidth else _INTERVAL_S
        )
        self.recorder.activities = activities
        if welcome:
            self.recorder.notify(welcome, seconds=_WELCOME_S)
        self.options = options or TabOptions()
        self.terminal: TerminalWatch | None = None
        self.farewell: list[str] = []  # printed once the screen has closed
        self.tabs = [make() for make in TABS]
        titles = [tab.TITLE for tab in self.tabs]
        self._header = HeaderBar(titles, self.action_show)
        self._header.current = titles.index(tab or ("Setup" if client else "Devices"))
        self._alarms, self._notices, self._keys = Alarms(), Notices(), Keys()
        self._first_client, self._participant_only = client, participant
        self._leaving = False
        self._first_review = review
        self._review: Tab | None = None  # shown in place of the current tab

    @property
    def tab(self) -> Tab:
        return self._review or self.tabs[self._header.current]

    def get_line_filters(self) -> Sequence[LineFilter]:
        return [*super().get_line_filters(), *([self._fallback] if self._fallback.enabled else [])]

    def compose(self) -> ComposeResult:
        yield from (self._header, self._alarms, *self.tabs, self._keys, self._notices)

    async def on_mount(self) -> None:
        self.recorder.subscribe(self._receive)
        if self._first_client is not None:
            self.recorder.connect(self._first_client)
        self._open_tab()
        self.set_interval(1.0, self._redraw_if_quiet)
        if self.terminal is not None:
            self.set_interval(self.terminal.query_interval_s, self._query_terminal)
            self._query_terminal()
        if self._participant_only:
            self.action_participant()
        if self._first_review is not None:
            await self.action_review(str(self._first_review))

    def on_unmount(self) -> None:
        self.let_go()
        self.recorder.disconnect()

    def let_go(self) -> None:
        """Undo what the visible tab has asked of the recorder."""
        self.tab.closed()

    def on_received(self, received: Received) -> None:
        self.recorder.receive(received)

    def on_cursor_position(self) -> None:
        if self.terminal is not None:
            self.terminal.answered()

    async def on_event(self, event: events.Event) -> None:
        await super().on_event(event)
        if isinstance(event, events.Key | events.MouseUp):
            self.call_after_refresh(self.redraw)

    def redraw(self) -> None:
        if not self.is_running or not self.screen_stack:
            return
        if len(self.screen_stack) > 1 and not isinstance(self.screen, Dialog):
            self.recorder.watch(self, {})  # nothing of the tab can be seen
            return
        self._alarms.check()
        self._notices.check()
        for widget in (self._header, self.tab, self._keys):
            widget.repaint()
        least: Topics = {"quality": QualityView(trend=0)}
        self.recorder.watch(self, least | self.tab.topics(), self.tab.interval_s())

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        if action == "mark":
            return self.recorder.phase == "recording"
        if action in ("bad_channel", "undo") or (action == "review" and not parameters):
            on_signals = isinstance(self.tab, SetupTab | LiveTab | ResponseTab)
            return on_signals and keeps_signals(self.recorder) and len(self.screen_stack) == 1
        if action in ("show", "step", "participant", "help"):
            return len(self.screen_stack) == 1
        return True

    def action_show(self, place: int) -> None:
        if place != self._header.current or self._review is not None:
            self._close_tab()
            self._header.current = place
            self._open_tab()

    async def action_review(self, path: str | None = None) -> None:
        """Look through a stored session, or with no `path` back through the live signals."""
        from hybridctl.console.viewer.review.screen import ReviewScreen  # loads numpy and h5py
        from hybridctl.console.viewer.review.sources import LiveSource, StoredSource

        source = StoredSource(self.recorder, Path(path)) if path else LiveSource(self.recorder)
        await self.screen_stack[0].mount(review := ReviewScreen(source), before=self._keys)
        self._close_tab()
        self._review = review
        self._open_tab()

    def action_close_review(self) -> None:
        self.action_show(self._header.current)

    def action_bad_channel(self) -> None:
        if self.recorder.channels:
            choose_bad_channel(self, self.recorder, self.tab.selected_channel())

    def action_undo(self) -> None:
        self.recorder.send(Undo(), partial(announce, self.recorder))

    def action_redraw(self) -> None:
        self.redraw()

    def action_open(self, title: str) -> None:
        self.action_show([tab.TITLE for tab in self.tabs].index(title))

    def action_step(self, places: int) -> None:
        self.action_show((self._header.current + places) % len(self.tabs))

    def action_help(self) -> None:
        own, general = self._keys.bindings()
        keys = [(self.get_key_display(b), b.tooltip or b.description) for b in own + general]
        self.push_screen(Help(self.tab.TITLE, self.tab.HELP, keys))

    def action_bandwidth(self) -> None:
        low = self.recorder.interval_s == _INTERVAL_S
        self.recorder.interval_s = _LOW_BANDWIDTH_INTERVAL_S if low else _INTERVAL_S
        self.recorder.notify(f"Low bandwidth is {'on: an update every 2 s' if low else 'off'}.")

    def action_mark(self) -> None:
        pressed = monotonic()

        def mark(text: str | None) -> None:
            if text:
                self.recorder.mark(text, ago_s=monotonic() - pressed)

        self.push_screen(TextPrompt("Marker or note", "It is timed from when you pressed m."), mark)

    def action_participant(self) -> None:
        from hybridctl.console.participant.screen import ParticipantScreen

        self.push_screen(
            ParticipantScreen(), lambda _: self._leave() if self._participant_only else None
        )

    async def action_quit(self) -> None:
        if not self.recorder.busy or self._participant_only or self.recorder.phase == "saving":
            self._leave()
        elif not isinstance(self.screen, Dialog):
            options = [
                Option("detach", "Detach", "It goes on. `hybridctl attach` returns to it.", "d"),
                Option("stop", "Stop", "End it, save it and leave.", "s"),
                Option("stay", "Stay", "Back to the console.", "c"),
            ]
            self.push_screen(Choice("A recording is running", options), self._answer_quit)

    def _answer_quit(self, answer: str | None) -> None:
        if answer == "stop" and self.recorder.busy:
            self._leaving = True
            self.recorder.send(Stop())
            self.recorder.notify("Saving the recording before leaving…")
        elif answer in ("stop", "detach"):
            self._leave()

    def _leave(self) -> None:
        if self.recorder.phase == "saving":
            self.farewell.append("The recording is being saved in the background.")
        elif self.recorder.busy and not self._leaving:
            self.farewell.append("The recording goes on: `hybridctl attach` or `hybridctl stop`.")
        self.exit()

    def _close_tab(self) -> None:
        self.tab.closed()
        self.tab.display = False
        if self._review is not None:
            self._review.remove()
        self._review = None

    def _open_tab(self) -> None:
        self.tab.display = True
        self.screen_stack[0].set_focus(self.tab)
        self.tab.opened()
        self.redraw()

    def _receive(self, message: Message) -> None:
        for tab in self.tabs:
            tab.receive(message)
        if isinstance(message, Saved):
            if message.path:
                self.farewell.append(f"Saved {message.path}")
                self.recorder.notify(f"Saved {Path(message.path).name}")
            if message.error:
                self.recorder.failure = message.error
        if self._leaving and isinstance(message, Saved | Exit):
            self.exit()
        elif isinstance(message, Snapshot | Notice | CueBegan | Exit | Connected):
            self.redraw()

    def _redraw_if_quiet(self) -> None:
        if self.recorder.client is None or self.recorder.silent_s > self.recorder.interval_s + 0.5:
            self.redraw()

    def _query_terminal(self) -> None:
        if self.terminal is not None and self._driver is not None:
            self.terminal.running()
            self._driver.write(CURSOR_QUERY)
