"""Draws the path: calibrate, train, see the accuracy, play."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Literal

from hybridctl.console.viewer.calibration import Trained
from hybridctl.console.widgets import palette
from hybridctl.console.widgets.canvas import Canvas, Span
from hybridctl.console.widgets.plots import meter
from hybridctl.console.widgets.selection import Selection
from hybridctl.sessions.experiment.games.catalogue import GAMES

Doing = Literal["", "calibrating", "training"]

_TEXT_AT = 16
_UNCALIBRATED = (
    "Or press Enter to play now, after half a minute of rest. That uses the built-in model, which "
    "was learned on other people and another amplifier."
)


@dataclass
class CalibrationProgress:
    doing: Doing = ""
    trained: Trained | None = None
    problem: str = ""
    so_far: str = ""  # how a running calibration stands


def paint_steps(
    canvas: Canvas, progress: CalibrationProgress, connected: bool, simulated: bool
) -> None:
    spacing, trained = 1 + (canvas.height >= 9), None if progress.doing else progress.trained
    steps = [
        ("Calibrate", _calibration(progress, connected, simulated)),
        ("Train", _training(progress)),
        ("Accuracy", ("", "") if trained else _awaited_accuracy(progress)),
    ]
    reached = 3 if trained else int(progress.doing == "training")
    for place, (name, text) in enumerate(steps):
        y = place * spacing
        sign = ("✓", palette.GOOD) if place < reached else (str(place + 1), palette.HEADING)
        style = palette.STRONG if place <= reached else palette.MUTED
        canvas.spans(0, y, sign, ("  ", ""), (name, style))
        canvas.text(_TEXT_AT, y, *text)
    details = canvas.area(_TEXT_AT, 2 * spacing)
    if trained:
        _paint_accuracy(details, trained)
    if progress.problem:
        details.paragraph(1 + 2 * bool(trained), progress.problem, palette.BAD)
    elif connected and not (trained or progress.doing):
        canvas.area(3, 2 * spacing + 2, 100).paragraph(0, _UNCALIBRATED)


def paint_games(
    canvas: Canvas, selection: Selection, bests: dict[str, int], play: Callable[[str], None]
) -> None:
    rows = canvas.area(0, 0, None, len(GAMES))
    for game, row, selected in selection.rows(rows, list(GAMES.values())):
        row.text(0, 0, "▸" if selected else "", palette.HEADING)
        row.text(3, 0, game.name, palette.SELECTED if selected else palette.STRONG)
        row.text(_TEXT_AT, 0, game.summary)
        if game.name in bests:
            row.right(row.width, 0, f"best {bests[game.name]}", "yellow")
        if selected:
            row.on_click(partial(play, game.name))
            canvas.area(3, len(GAMES) + 1, 90).paragraph(0, game.rules, palette.MUTED)


def _calibration(progress: CalibrationProgress, connected: bool, simulated: bool) -> Span:
    if progress.doing == "calibrating":
        if simulated:
            return "The simulated person is calibrating, fast-forwarded…", palette.ACCENT
        return "Recording. Press v for the participant's screen.", palette.ACCENT
    if progress.doing or progress.trained:
        return "Done. Press c to calibrate again.", palette.MUTED
    if not connected:
        return "Connect a cap first: press 1.", palette.FAIR
    if simulated:
        return "Press c. The simulated person needs only seconds.", palette.STRONG
    return "Press c, then move or keep still as the screen asks.", palette.STRONG


def _training(progress: CalibrationProgress) -> Span:
    if progress.doing == "training":
        return "Training…", palette.ACCENT
    if progress.trained and not progress.doing:
        return progress.trained.path.name, palette.MUTED
    return "Follows by itself.", palette.MUTED


def _awaited_accuracy(progress: CalibrationProgress) -> Span:
    if progress.doing == "calibrating" and progress.so_far:
        return progress.so_far, palette.ACCENT
    return "On trials that the model has not seen.", palette.MUTED


def _paint_accuracy(canvas: Canvas, trained: Trained) -> None:
    style = palette.GOOD if trained.better_than_chance else palette.BAD
    notes = ["simulated"] if trained.simulated else []
    if trained.accuracy is not None:
        canvas.text(0, 0, f"{trained.accuracy:.0%}", f"bold {style}")
        meter(bar := canvas.area(5, 0, 24, 1), trained.accuracy, style)
        if (limit := trained.chance_limit) is not None:
            bar.text(min(bar.width - 1, round(limit * bar.width)), 0, "│", palette.STRONG)
            notes.insert(0, f"luck reaches {limit:.0%}")
    else:
        canvas.text(0, 0, "Not measured", palette.MUTED)
    canvas.text(31, 0, ", ".join(notes), palette.MUTED)
    if trained.better_than_chance:
        verdict = trained.conclusion or "Better than chance."
        canvas.paragraph(1, f"{verdict} Choose a game and press Enter.")
    else:
        advice = "No better than chance. Check Setup, and calibrate again."
        canvas.paragraph(1, trained.conclusion or advice, style)
