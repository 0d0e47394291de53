"""What the console needs from each of its tabs."""

import os
from pathlib import Path
from typing import Any, ClassVar, cast

from textual import events

from hybridctl.console.viewer.starting import TabOptions
from hybridctl.console.widgets.canvas import Canvas
from hybridctl.console.widgets.painted import Painted
from hybridctl.sessions.ipc.messages import Message
from hybridctl.sessions.ipc.snapshots import Topics


class Tab(Painted, can_focus=True):
    """Its `BINDINGS` appear in the footer and in the help, but for those `check_action` hides.

    The visible tab is repainted after each snapshot, key and click.
    """

    TITLE: ClassVar[str]
    HELP: ClassVar[str]

    @property
    def app_options(self) -> TabOptions:
        return cast(TabOptions, cast(Any, self.app).options)

    @property
    def folder(self) -> Path:
        """Where sessions are saved and browsed."""
        return Path(self.app_options.folder or Path.cwd())

    def change_folder(self, folder: str) -> None:
        if os.path.isdir(folder):  # noqa: PTH112  (Path.is_dir raises on an impossible name)
            self.app_options.folder = folder
        else:
            self.recorder.notify(f"There is no folder {folder}. Create it first.", "warning")

    def show_tab(self, title: str) -> None:
        self.app.call_later(self.app.run_action, f"open({title!r})")

    def topics(self) -> Topics:
        """What it needs in each snapshot while it is visible."""
        return {}

    def interval_s(self) -> float | None:
        """How often it needs snapshots, if more often than usual."""
        return None

    def selected_channel(self) -> str:
        """The one that a mark is first offered for, if any."""
        return ""

    def opened(self) -> None:
        """It has come to the front."""

    def closed(self) -> None:
        """Another tab has come to the front, or the console is ending."""

    def receive(self, message: Message) -> None:
        """Each message from the recorder, at once, also while the tab is hidden."""

    def scrolled(self, rows: int) -> None:
        """The mouse wheel turned."""

    def on_mouse_scroll_down(self, event: events.MouseScrollDown) -> None:
        self.scrolled(1)
        self.repaint()

    def on_mouse_scroll_up(self, event: events.MouseScrollUp) -> None:
        self.scrolled(-1)
        self.repaint()

    def explain_if_unconnected(self, canvas: Canvas) -> bool:
        """Say so, and return True, if there are no signals to show."""
        if self.recorder.phase is None:
            canvas.message("No device is connected.", "Press 1 to choose one.")
        elif self.recorder.phase == "connecting":
            canvas.message("Connecting…")
        return self.recorder.phase in (None, "connecting")
