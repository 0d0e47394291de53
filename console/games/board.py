"""What surrounds every game's scene: score, cue, the switch's meter, and the result."""

from collections.abc import Callable
from math import ceil

from hybridctl.console.games.arm import paint_arm
from hybridctl.console.games.circles import paint_circles
from hybridctl.console.games.lift import paint_lift
from hybridctl.console.games.moment import Moment
from hybridctl.console.games.runner import paint_runner
from hybridctl.console.text.game_result import result_lines
from hybridctl.console.widgets import palette
from hybridctl.console.widgets.canvas import Canvas
from hybridctl.console.widgets.plots import meter
from hybridctl.sessions.experiment.games.catalogue import GAMES
from hybridctl.sessions.ipc.games import GameResult, GameView

_SCENES: dict[str, Callable[[Canvas, Moment], None]] = {
    "circles": paint_circles,
    "lift": paint_lift,
    "runner": paint_runner,
    "arm": paint_arm,
}
_FLASH_S = 1.8
_COUNTDOWN_S = 3
_MAX_SCENE = 140, 26


def paint_game(canvas: Canvas, moment: Moment) -> None:
    view = moment.view
    width, height = min(canvas.width, _MAX_SCENE[0]), min(canvas.height, _MAX_SCENE[1] + 5)
    canvas = canvas.area((canvas.width - width) // 2, (canvas.height - height) // 2, width, height)
    _paint_score(canvas, view)
    scene = canvas.area(0, 3, None, canvas.height - 4)
    _SCENES[view.game](scene, moment)
    if view.round == 0:
        rules = scene.area(max(0, scene.width // 2 - 30), 0, 60)
        rules.paragraph(0, view.rules or GAMES[view.game].rules, palette.STRONG, centred=True)
    canvas.centre(2, *_cue(moment))
    _paint_switch(canvas.area(0, canvas.height - 1), view)


def paint_result(canvas: Canvas, result: GameResult, best: int | None) -> None:
    """`best` is the highest earlier score in this game."""
    lines = result_lines(result)
    width, height = min(canvas.width, 56), len(lines) + 7
    box = canvas.area((canvas.width - width) // 2, (canvas.height - height) // 2, width, height)
    inside = box.panel(result.game.capitalize(), "key mode" if result.control == "keys" else "")
    inside.centre(1, f"  {result.score} points  ", "bold reverse green")
    if best is not None:
        note = ("A new best!", "yellow") if result.score > best else (f"Your best is {best}", "")
        inside.centre(2, *note)
    for y, (name, value) in enumerate(lines, start=4):
        inside.right(inside.width // 2, y, name, palette.MUTED)
        inside.text(inside.width // 2 + 2, y, value, palette.STRONG)


def _paint_score(canvas: Canvas, view: GameView) -> None:
    canvas.spans(
        1,
        0,
        (view.game.capitalize(), palette.HEADING),
        ("   Score ", palette.MUTED),
        (str(view.score), palette.STRONG),
        ("   Level ", palette.MUTED),
        (str(view.level), palette.STRONG),
        ("   Streak ", palette.MUTED),
        (f"{view.streak} {'★' * min(view.streak, 5)}", "bold yellow"),
    )
    of = f" of {view.rounds}" if view.rounds else ""
    canvas.right(canvas.width - 1, 0, f"Round {view.round}{of}", palette.MUTED)


def _cue(moment: Moment) -> tuple[str, str]:
    last, current, upcoming = moment.last_settled, moment.current, moment.upcoming
    if moment.view.rest_s:
        return f"Relax and keep still for {ceil(moment.view.rest_s)} s", palette.STRONG
    if current is not None and current.outcome == "open":
        return f"    {moment.view.verb}    ", palette.SELECTED
    if last is not None and last.settled > -_FLASH_S:
        return {
            "hit": (f"  ✓ +{moment.view.gain}  ", "bold reverse green"),
            "miss": ("✗ Missed", palette.BAD),
            "void": ("No clear signal: this round does not count", palette.FAIR),
        }[last.outcome]
    if upcoming is not None and upcoming.onset <= _COUNTDOWN_S:
        return f"Keep still… {ceil(upcoming.onset)}", palette.STRONG
    return "Relax", palette.MUTED


def _paint_switch(canvas: Canvas, view: GameView) -> None:
    if view.held:
        canvas.centre(0, f" Holding fire: {view.held} ", palette.WARNING)
    elif view.probability is not None and view.threshold is not None:
        bar = canvas.area(canvas.width // 2 - 15, 0, 30, 1)
        canvas.right(canvas.width // 2 - 16, 0, "Switch", palette.MUTED)
        above = view.probability >= view.threshold
        meter(bar, view.probability, palette.GOOD if above else palette.ACCENT)
        bar.text(min(bar.width - 1, round(view.threshold * bar.width)), 0, "│", palette.STRONG)
        canvas.text(canvas.width // 2 + 16, 0, f"{view.probability:.0%}")
