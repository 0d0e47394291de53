"""The built-in pictures, drawn to fit any size."""

import math
from functools import lru_cache

from hybridctl.console.participant import pixels
from hybridctl.console.participant.pixels import Bitmap, Stroke
from hybridctl.console.widgets.canvas import Canvas

_ARM_POSES = 24
_FULL_BEND = math.radians(125)

_RIGHT_ARROW: list[Stroke] = [
    (0.1, 0.5, 0.06, 0.85, 0.5, 0.06),
    (0.6, 0.22, 0.06, 0.88, 0.5, 0.06),
    (0.6, 0.78, 0.06, 0.88, 0.5, 0.06),
]
_STROKES: dict[str, list[Stroke]] = {
    "right": _RIGHT_ARROW,
    "left": [(1 - x, y, r, 1 - u, v, s) for x, y, r, u, v, s in _RIGHT_ARROW],
    "down": [(y, x, r, v, u, s) for x, y, r, u, v, s in _RIGHT_ARROW],
    "up": [(y, 1 - x, r, v, 1 - u, s) for x, y, r, u, v, s in _RIGHT_ARROW],
    "hand": [
        (0.48, 0.64, 0.17, 0.6, 0.64, 0.17),  # palm
        (0.54, 0.75, 0.15, 0.54, 1.0, 0.13),  # wrist
        (0.38, 0.72, 0.06, 0.14, 0.5, 0.04),  # thumb
        (0.37, 0.55, 0.045, 0.3, 0.14, 0.04),
        (0.49, 0.5, 0.045, 0.48, 0.06, 0.04),
        (0.6, 0.5, 0.045, 0.66, 0.11, 0.04),
        (0.71, 0.58, 0.045, 0.83, 0.25, 0.035),
    ],
    "foot": [
        (0.26, 0.0, 0.13, 0.25, 0.6, 0.1),  # shin
        (0.25, 0.6, 0.1, 0.22, 0.8, 0.12),  # heel
        (0.3, 0.68, 0.12, 0.7, 0.84, 0.075),
        (0.22, 0.85, 0.07, 0.9, 0.87, 0.05),  # sole
    ],
}


def draw_picture(canvas: Canvas, name: str, style: str = "") -> None:
    bitmap = _picture(name, pixels.square_side(canvas))
    pixels.draw_centred(canvas, pixels.cell_rows(bitmap), style)


def draw_arm(canvas: Canvas, flexion: float, style: str = "") -> None:
    """An arm seen from the side, as large as fits: straight at 0 and fully bent at 1."""
    pose = round(min(1.0, max(0.0, flexion)) * _ARM_POSES)
    width = canvas.width if pixels.has_half_blocks() else canvas.width // 2
    height = canvas.height * 2 if pixels.has_half_blocks() else canvas.height
    pixels.draw_centred(canvas, pixels.cell_rows(_arm(pose, min(width, int(height / 0.64)))), style)


def draw_fixation(canvas: Canvas, mark: str) -> None:
    """A "cross" or a "dot", always at the same place."""
    rows: tuple[str, ...] = ("   ▄   ", "   █   ", "▀▀▀█▀▀▀", "   █   ")
    if mark == "dot":
        rows = ("", "▄██▄", "▀██▀", "") if pixels.has_half_blocks() else ("", "██", "")
    elif not pixels.has_half_blocks():
        rows = ("   │   ", "───┼───", "   │   ")
    pixels.draw_centred(canvas, rows)


@lru_cache(maxsize=32)
def _picture(name: str, side: int) -> Bitmap:
    return pixels.rasterise(_STROKES[name], side)


@lru_cache(maxsize=4 * _ARM_POSES)
def _arm(pose: int, side: int) -> Bitmap:
    """The upper arm lies level, and the forearm swings up from it."""
    flexion = pose / _ARM_POSES
    elbow_x, elbow_y, angle = 0.48, 0.55, flexion * _FULL_BEND

    def forearm(along: float, aside: float = 0.0) -> tuple[float, float]:
        return (
            elbow_x + along * math.cos(angle) - aside * math.sin(angle),
            elbow_y - along * math.sin(angle) - aside * math.cos(angle),
        )

    biceps = 0.06 + 0.025 * flexion
    strokes: list[Stroke] = [
        (0.07, 0.53, 0.09, elbow_x, elbow_y, 0.055),
        (0.2, 0.51 - 0.015 * flexion, biceps, 0.29, 0.52 - 0.025 * flexion, biceps),
        (*forearm(0.07), 0.062, *forearm(0.34), 0.034),
        (*forearm(0.4), 0.052, *forearm(0.46), 0.045),  # hand
        (*forearm(0.37, 0.03), 0.02, *forearm(0.42, 0.085), 0.016),  # thumb
    ]
    return pixels.rasterise(strokes, side)[: int(0.64 * side)]
