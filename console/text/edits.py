"""Edits and marks in words."""

from hybridctl.console.text.formatting import clock_time
from hybridctl.devices.base.events import Event
from hybridctl.sessions.ipc.marks import BAD_FLAG, ChannelEdit, Edit, Revision

_LABEL_LENGTH = 40


def exact_time(seconds: float, decimals: int = 2) -> str:
    """As 1:05.25."""
    whole, _, fraction = f"{max(0.0, seconds):.{decimals}f}".partition(".")
    return clock_time(float(whole)) + (f".{fraction}" if fraction else "")


def event_name(event: Event) -> str:
    label = event.label[:_LABEL_LENGTH] + ("…" if event.label[_LABEL_LENGTH:] else "")
    return f"the {event.kind} “{label}” at {exact_time(event.onset)}"


def revision_lines(revision: Revision) -> list[str]:
    if not revision.edits:
        return ["That is so already, and nothing was changed."]
    opening = "" if revision.undoes is None else "Undo: "
    return [opening + _sentence(edit) for edit in revision.edits]


def _sentence(edit: Edit) -> str:
    if isinstance(edit, ChannelEdit):
        if edit.mark is None:
            return f"{edit.channel} has no mark now, so its quality decides."
        return f"Marked {edit.channel} {edit.mark}."
    before, after = edit.before, edit.after
    if before is None or after is None:
        event = before or after
        assert event is not None
        return f"{'Removed' if before else 'Added'} {event_name(event)}."
    if before.flags == after.flags:
        return f"Changed {event_name(before)} to {event_name(after)}."
    if BAD_FLAG in after.flags:
        return f"Marked {event_name(after)} bad."
    still = f" It is still left out, for: {', '.join(after.flags)}." if after.flags else ""
    return f"Took the bad mark off {event_name(after)}.{still}"
