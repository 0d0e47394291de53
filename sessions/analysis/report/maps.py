"""Values drawn where they were measured."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.patches import Circle

from hybridctl.processing.arrays import Bools, Floats
from hybridctl.sessions.analysis.report.plots import DIVERGING, GREY, INK, label

_REACH = 0.6  # of the head's radius: no colour is drawn farther from a sensor
_FEWEST_FOR_A_SURFACE = 12


def draw_head(axes: Axes) -> None:
    """Seen from above, nose up, for points from `positions.flatten`."""
    axes.add_patch(Circle((0, 0), 1, fill=False, color=GREY))
    axes.plot([-0.12, 0, 0.12], [0.99, 1.12, 0.99], color=GREY, linewidth=1)
    for side, letter in [(-1, "L"), (1, "R")]:
        axes.text(1.1 * side, 0, letter, ha="center", va="center", color=GREY)
    axes.set(xlim=(-1.2, 1.2), ylim=(-1.08, 1.16), aspect="equal")
    axes.axis("off")


def draw_map(
    axes: Axes, points: Floats, values: Floats, clear: Bools, limit: float, on_head: bool = True
) -> ScalarMappable:
    """Colour points (sensors, 2) by their values, and mark those that are `clear` with a dot.

    A few sensors are drawn as discs, since a surface would claim to know what lies between them.
    """
    if on_head:
        draw_head(axes)
    else:
        axes.set_aspect("equal")
        axes.margins(0.12)
        axes.axis("off")
    drawn: ScalarMappable
    x, y = points.T
    if on_head and len(np.unique(points, axis=0)) >= _FEWEST_FOR_A_SURFACE:
        grid = np.stack(np.meshgrid(*[np.linspace(-1, 1, 160)] * 2), axis=-1).reshape(-1, 2)
        distances = np.hypot(grid[:, :1] - x, grid[:, 1:] - y)
        surface, nearest = _interpolated(points, values, distances), distances.min(axis=1)
        surface[(nearest > _REACH) | (np.linalg.norm(grid, axis=1) > 1)] = np.nan
        drawn = axes.imshow(surface.reshape(160, 160), DIVERGING, origin="lower")
        drawn.set_extent((-1, 1, -1, 1))
        axes.set(xlim=(-1.2, 1.2), ylim=(-1.08, 1.16))
        axes.scatter(x, y, s=9, facecolors="none", edgecolors=INK, linewidths=0.5)
    else:
        drawn = axes.scatter(x, y, c=values, s=170, cmap=DIVERGING, edgecolors=GREY, lw=0.5)
    drawn.set_clim(-limit, limit)
    axes.scatter(x[clear], y[clear], s=26, color="black", edgecolors="white", linewidths=0.7)
    return drawn


def _interpolated(points: Floats, values: Floats, distances: Floats) -> Floats:
    """At places with these distances (places, sensors) from the points, by a linear spline."""
    between = np.linalg.norm(points[:, None] - points, axis=-1) - 1e-6 * np.eye(len(points))
    system = np.pad(between, (0, 1), constant_values=1)
    system[-1, -1] = 0
    weights = np.linalg.solve(system, np.append(values, 0))
    return np.asarray(distances @ weights[:-1] + weights[-1])


def name_points(axes: Axes, points: Floats, names: Sequence[str]) -> None:
    for (x, y), name in zip(points, names, strict=True):
        axes.annotate(
            label(name), (x, y), (0, 8), textcoords="offset points", ha="center", size=6.5
        )
