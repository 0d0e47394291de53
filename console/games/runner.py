"""Draws the runner, the run-ups and the hurdles."""

from hybridctl.console.games.moment import Moment
from hybridctl.console.games.scenery import Scroll, backdrop, sprite
from hybridctl.console.widgets import palette
from hybridctl.console.widgets.canvas import Canvas
from hybridctl.sessions.experiment.games.switched import GRACE_S
from hybridctl.sessions.ipc.games import Prompt

_STRIDES = ((" O ", "/█\\", "/ \\"), (" O ", "-█-", " |\\"), (" O ", "\\█/", "/| "))
_LEAPING = ("\\O/", " █ ", "/ >")
_FALLEN = ("     ", "     ", "_/██O")
_HURDLE, _TOPPLED = ("█▀▀█", "█  █"), ("    ", "▄▄▄▄")
_CLOUDS = "    ▄▄▄" + " " * 31 + "▄▄" + " " * 24, "  ▀▀▀▀▀▀▀" + " " * 27 + "▀▀▀▀▀▀" + " " * 22
_HILLS = "▁▁▂▂▃▄▅▅▄▃▂▂▁▁      ▁▂▃▃▂▁         ▁▁▂▃▄▅▆▆▅▄▃▂▁     "
_LANDING_S, _HOP_S, _FALL_S = 1.2, 0.7, 1.2


def paint_runner(canvas: Canvas, moment: Moment) -> None:
    scroll, ground = Scroll(canvas), min(canvas.height - 2, canvas.height // 2 + 7)
    travelled = moment.time * scroll.columns_per_s
    for row, pattern in enumerate(_CLOUDS):
        backdrop(canvas, max(0, ground - 13) + row, pattern, travelled / 6, palette.MUTED)
    backdrop(canvas, ground - 1, _HILLS, travelled / 3, "dim green")
    canvas.text(0, ground, "▀" * canvas.width, "dim green")
    backdrop(canvas, ground + 1, ".     '   .         ,    ", travelled, palette.MUTED)

    for prompt in moment.prompts:
        start, end = scroll.column(prompt.onset), scroll.column(prompt.end)
        lit = prompt.outcome in ("open", "hit")
        run_up = (">>> " * canvas.width)[: end - start]
        for x, char in enumerate(run_up, start):
            if x >= 0:
                canvas.text(x, ground, char, "bold reverse cyan" if lit else palette.MUTED)
        style = {"hit": palette.GOOD, "miss": palette.BAD, "open": "yellow"}.get(prompt.outcome)
        shape = _TOPPLED if prompt.outcome == "miss" else _HURDLE
        x = scroll.column(_hurdle_time(prompt, moment))
        sprite(canvas, x, ground - 2, shape, style or palette.MUTED)

    pose, height = _pose(moment)
    rise = round(height * max(2, min(7, ground - 4)))
    sprite(canvas, scroll.player - 2, ground - 3 - rise, pose, palette.STRONG)


def _hurdle_time(prompt: Prompt, moment: Moment) -> float:
    return float(prompt.end + moment.view.lag_s + GRACE_S)


def _pose(moment: Moment) -> tuple[tuple[str, ...], float]:
    """The runner's sprite, and how high it is (0–1). A leap glides until the hurdle has passed."""
    if last := moment.last_settled:
        lands_in = _hurdle_time(last, moment) + _LANDING_S
        if last.outcome == "hit" and lands_in > 0:
            return _LEAPING, min(1.0, 0.3 - last.settled / 0.4, lands_in / 0.5)
        if last.outcome == "miss" and last.settled > -_FALL_S:
            return _FALLEN, 0.0
    since = moment.view.scene.since_firing_s
    if since is not None and (phase := (since + moment.age_s) / _HOP_S) < 1:
        return _LEAPING, 1.4 * phase * (1 - phase)
    return _STRIDES[int(moment.time * 6) % len(_STRIDES)], 0.0
