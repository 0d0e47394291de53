"""Draws the arm, which bends when the intention is detected."""

from math import cos, pi

from hybridctl.console.games.moment import Moment
from hybridctl.console.participant.pictures import draw_arm
from hybridctl.console.widgets import palette
from hybridctl.console.widgets.canvas import Canvas

_BEND_S, _HOLD_S, _LOWER_S = 1.0, 1.0, 1.5


def paint_arm(canvas: Canvas, moment: Moment) -> None:
    last, flexion = moment.last_settled, 0.0
    if last is not None and last.outcome == "hit":
        since = -last.settled
        share = min(since / _BEND_S, 1.0, (_BEND_S + _HOLD_S + _LOWER_S - since) / _LOWER_S)
        flexion = (1 - cos(pi * max(0.0, share))) / 2
    asked = moment.current is not None and moment.current.outcome == "open"
    draw_arm(canvas, flexion, palette.GOOD if flexion else palette.ACCENT if asked else "")
