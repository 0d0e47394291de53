"""What the Run tab shows during a recording: progress, the cue and the log."""

import time
from pathlib import Path

from hybridctl.console.participant.headless import cue_line
from hybridctl.console.text.formatting import clock_time
from hybridctl.console.text.status import PHASES, figures, planned_length
from hybridctl.console.viewer.bars import recording_light
from hybridctl.console.widgets import palette
from hybridctl.console.widgets.canvas import Canvas, wrapped
from hybridctl.console.widgets.connection import RecorderConnection
from hybridctl.console.widgets.plots import meter
from hybridctl.sessions.ipc.cues import ProtocolState
from hybridctl.sessions.ipc.event_log import HISTORY_LENGTH, EventLog, LogEntry
from hybridctl.sessions.ipc.messages import Message, Snapshot
from hybridctl.sessions.ipc.status import Status

_LOG_STYLES = {"marker": palette.MARKER, "warning": palette.FAIR, "alarm": palette.BAD}


def paint_progress(canvas: Canvas, recorder: RecorderConnection, snapshot: Snapshot) -> None:
    status, recording = snapshot.status, snapshot.status.recording
    assert recording is not None
    inside = canvas.panel(PHASES[status.phase], Path(recording.path).name)
    x = inside.text(0, 0, *recording_light(recorder)) + 2
    for label, value in ("Subject", recording.subject), ("Protocol", recording.protocol):
        if value:
            value = Path(value).name if label == "Protocol" else value
            x = inside.spans(x, 0, (f"{label} ", palette.MUTED), (f"{value}   ", palette.STRONG))
    inside.text(0, 3, figures(status))
    elapsed = recording.elapsed_s
    if total := planned_length(recording, snapshot.protocol):
        meter(inside.area(0, 2, None, 1), elapsed / total)
        inside.right(inside.width, 3, f"{clock_time(total - elapsed)} left of {clock_time(total)}")
    elif status.phase == "recording":
        inside.text(0, 2, "It runs until you stop it.", palette.MUTED)


def paint_cue(canvas: Canvas, cue: ProtocolState) -> None:
    trial = f"trial {cue.trial} of {cue.trials}" if cue.trials else ""
    inside = canvas.panel("Cue", f"score {cue.score}, {trial}" if cue.score else trial)
    if cue.paused:
        inside.centre(inside.height // 2 - 1, " PAUSED ", palette.WARNING)
        inside.centre(inside.height // 2 + 1, "Still recording. Press p to resume.")
        return
    lines = wrapped(cue_line(cue), inside.width)[: max(1, inside.height - 3)]
    y = max(0, (inside.height - len(lines) - 3) // 2)
    inside.centre(y, f" {cue.label} ", palette.SELECTED)
    for row, line in enumerate(lines, y + 2):
        inside.centre(row, line, palette.STRONG)
    left, bottom = cue.step_left_s, inside.height - 1
    bar = inside.area(inside.width // 4, bottom, inside.width // 2)
    meter(bar, left / cue.duration_s if cue.duration_s else 0.0)
    inside.text(inside.width // 4 + bar.width + 1, bottom, f"{left:.0f} s")
    if missed := cue.missed_cues:
        canvas.text(1, canvas.height - 1, f" cues shown late or never: {missed} ", palette.BAD)
    elif cue.view is None:
        hint = " Press v to show the participant the cues and sound the tones "
        canvas.centre(canvas.height - 1, hint, palette.FAIR)


class Log:
    """Markers, trials and warnings, from before the console was opened too."""

    def __init__(self) -> None:
        self._earlier: list[LogEntry] = []  # in the recorders that it has left
        self._log = EventLog()

    def hear(self, message: Message, status: Status | None) -> None:
        now, began = status.now if status else 0.0, None
        if status and status.recording and status.phase == "recording":
            began = now - status.recording.elapsed_s
        self._log.hear(message, now, began)

    def change_recorder(self) -> None:
        self._earlier = [*self._earlier, *self._log.entries][-HISTORY_LENGTH:]
        self._log = EventLog()

    def recall(self, entries: list[LogEntry]) -> None:
        """The recorder's own account, which holds all that it has said since we joined."""
        self._log.entries.clear()
        self._log.entries.extend(entries)

    def paint(self, canvas: Canvas) -> None:
        inside, y = canvas.panel("Log", "newest first"), 0
        entries = [*self._earlier, *self._log.entries]
        if not entries:
            inside.text(0, 0, "Markers, trials and warnings appear here.", palette.MUTED)
        for kind, text, unix_time, elapsed_s in reversed(entries):
            if y >= inside.height:
                break
            when = time.strftime("%H:%M:%S", time.localtime(unix_time))
            if elapsed_s is not None:
                when = clock_time(elapsed_s + 1e-6)  # 15 s must not be rounded down to 14
            inside.right(8, y, when, palette.MUTED)
            inside.text(10, y, kind, _LOG_STYLES.get(kind, palette.ACCENT))
            y = inside.area(19, 0).paragraph(y, text.replace("\n", " "))
