"""The questions that the review asks before an edit or a jump."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from textual.app import App

from hybridctl.console.text.edits import event_name, exact_time
from hybridctl.console.viewer.marking import unless_cancelled
from hybridctl.console.widgets.dialogs import Choice, Option, TextPrompt
from hybridctl.devices.base.events import Event
from hybridctl.sessions.ipc.marks import Edit, EventEdit

Revise = Callable[[list[Edit]], object]


def ask_new_marker(app: App[None], at: float, revise: Revise) -> None:
    def add(text: str | None) -> None:
        if text:
            revise([EventEdit(None, Event(at, 0.0, text))])

    app.push_screen(TextPrompt("Marker or note", f"It goes at the cursor, {exact_time(at)}."), add)


def ask_change(app: App[None], event: Event, cursor: float, revise: Revise) -> None:
    changes = {
        "move": replace(event, onset=cursor),
        "end": replace(event, duration=cursor - event.onset),
        "remove": None,
    }
    options = [Option("rename", "Rename", key="r")]
    if abs(cursor - event.onset) > 1e-6:
        options.append(Option("move", "Move to the cursor", exact_time(cursor), "m"))
    if cursor > event.onset + 1e-6:
        options.append(
            Option("end", "End at the cursor", f"after {cursor - event.onset:.2f} s", "e")
        )
    options.append(Option("remove", "Remove", key="d"))

    def rename(text: str) -> None:
        revise([EventEdit(event, replace(event, label=text))])

    def change(how: str) -> None:
        if how == "rename":
            app.push_screen(
                TextPrompt("Rename", "Its label.", event.label), unless_cancelled(rename)
            )
        else:
            revise([EventEdit(event, changes[how])])

    app.push_screen(Choice(f"Change {event_name(event)}", options), unless_cancelled(change))


def ask_event(
    app: App[None], events: Sequence[Event], current: Event | None, go: Callable[[Event], object]
) -> None:
    options = [
        Option(str(place), event.label[:200], f"{exact_time(event.onset):>10}  {_about(event)}")
        for place, event in enumerate(events)
    ]
    here = str(events.index(current)) if current in events else ""
    chosen = unless_cancelled(lambda place: go(events[int(place)]))
    app.push_screen(Choice("Go to an event", options, current=here), chosen)


def _about(event: Event) -> str:
    return ", ".join([event.kind, *event.flags])[:32]
