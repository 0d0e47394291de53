"""Marking channels from the console, and saying what an edit did."""

from collections.abc import Callable
from functools import partial

from textual.app import App

from hybridctl.console.text.edits import revision_lines
from hybridctl.console.widgets.connection import RecorderConnection
from hybridctl.console.widgets.dialogs import Choice, Option
from hybridctl.sessions.ipc.activities import ReviewOptions
from hybridctl.sessions.ipc.marks import MARKED, ChannelEdit
from hybridctl.sessions.ipc.review import Revise, Revised


def keeps_signals(recorder: RecorderConnection) -> bool:
    """False with no recorder, or one of version 0.1."""
    return recorder.status is not None and ReviewOptions().activity in recorder.status.activities


def announce(recorder: RecorderConnection, revised: Revised) -> None:
    edits, lines = revised.revision.edits, revision_lines(revised.revision)
    if edits and not revised.stored:
        only_channels = all(isinstance(edit, ChannelEdit) for edit in edits)
        later = "It goes into the next recording."
        lines.append(later if only_channels else "Nothing is being recorded, so it is not stored.")
    recorder.notify(" ".join(lines))


def choose_bad_channel(app: App[None], recorder: RecorderConnection, current: str) -> None:
    """Marks the chosen one bad, or takes its mark off."""
    problems = {channel.name: channel.problem or "" for channel in recorder.channels}
    options = [Option(name, name, problem) for name, problem in problems.items()]
    text = "Analyses leave it out, and it is still recorded. Choose it again to take the mark off."

    def toggle(name: str) -> None:
        edit = ChannelEdit(name, None if problems[name] == MARKED else "bad")
        recorder.send(Revise((edit,)), partial(announce, recorder))

    app.push_screen(
        Choice("Mark a channel as bad", options, text, current), unless_cancelled(toggle)
    )


def unless_cancelled(then: Callable[[str], object]) -> Callable[[str | None], None]:
    def answered(answer: str | None) -> None:
        if answer is not None:
            then(answer)

    return answered
