"""Each channel's verdict at its position: on a head seen from above, or on its probe."""

import math
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial

from rich.cells import cell_len

from hybridctl.console.viewer.map_frame import Frame, frame_for
from hybridctl.console.widgets import palette
from hybridctl.console.widgets.canvas import Canvas
from hybridctl.console.widgets.plots import Dots
from hybridctl.sessions.ipc.snapshots import ChannelQuality, Optode

_FEW = 32  # marks
_STRETCHES = 1.2, 1.5  # labels are wide, so a head is drawn broad: with few channels, and many
_ROW_COST = 3.0  # in columns: how much moving a label by one row misleads
_NUDGES = sorted(
    ((dx, dy) for dx in range(-12, 13) for dy in range(-3, 4)),
    key=lambda nudge: math.hypot(nudge[0], nudge[1] * _ROW_COST),
)
_TOLERATED = 3.7  # columns by which a name may push any mark from its place
# Marks are named in this order, for as long as there is room.
_CHOSEN, _BAD, _OPTODE, _FAIR, _GOOD = range(5)
_LINK_STYLES = {"good": "dim green", "fair": "dim yellow", "bad": "red", "unknown": palette.MUTED}

Wish = tuple[float, float, int, int]  # a mark's column, row and rank, and its name's width


@dataclass(frozen=True)
class _Mark:
    position: Sequence[float]
    sign: str
    name: str
    style: str
    rank: int
    channel: str | None = None


def paint_head(
    canvas: Canvas,
    channels: list[ChannelQuality],
    chosen: str | None,
    choose: Callable[[str], None],
    optodes: Sequence[Optode] = (),
    on_head: bool = True,
    blamed: Collection[str | None] = (),
) -> None:
    """Where names do not all fit, the chosen and the bad keep theirs, as do `blamed` optodes."""
    marks = [_channel_mark(c, chosen, bool(optodes), blamed) for c in channels]
    loose = [mark for mark in marks if not mark.position]
    marks = [mark for mark in marks if mark.position]
    if not marks:
        canvas.centre(canvas.height - 1, "No known positions", palette.MUTED)
        _paint_list(canvas.area(0, 0, None, canvas.height - 1), loose, choose)
        return
    if loose:
        _paint_list(canvas.area(0, canvas.height - 1), loose, choose)
        canvas = canvas.area(0, 0, None, canvas.height - 1)
    ends = chosen.split("-") if chosen else []
    marks += [
        _optode_mark(optode, optode.name in ends, optode.name in blamed) for optode in optodes
    ]
    places = [(mark.position[0], mark.position[1]) for mark in marks]
    frame = frame_for(canvas, places, on_head, _STRETCHES[len(marks) > _FEW])
    if frame is None:
        return
    frame.outline(canvas)
    _paint_links(canvas, frame, channels, optodes)
    wishes = tuple(
        (*frame.cell(*place), mark.rank, cell_len(mark.name))
        for mark, place in zip(marks, places, strict=True)
    )
    for mark, spot in zip(marks, _arranged(wishes, canvas.width, canvas.height), strict=True):
        if spot is not None:
            _paint_mark(canvas, mark, *spot, choose)


def _channel_mark(
    channel: ChannelQuality, chosen: str | None, on_probe: bool, blamed: Collection[str | None]
) -> _Mark:
    sign, style = palette.VERDICT_SIGNS[channel.verdict], palette.VERDICT_STYLES[channel.verdict]
    rank = {"bad": _BAD, "fair": _FAIR}.get(channel.verdict, _GOOD)
    explained = any(end in blamed for end in channel.name.split("-"))
    # On a probe, the optodes at a pair's ends name it.
    name = sign if on_probe and (rank != _BAD or explained) else sign + channel.name
    if channel.name == chosen:
        name, style, rank = sign + channel.name, "bold", _CHOSEN
    return _Mark(channel.position or (), sign, name, style, rank, channel.name)


def _optode_mark(optode: Optode, chosen: bool, blamed: bool) -> _Mark:
    sign, style = ("●", palette.SOURCE) if optode.source else ("■", palette.DETECTOR)
    if chosen or blamed:
        return _Mark(optode.position, sign, optode.name, f"bold reverse {style}", _BAD)
    return _Mark(optode.position, sign, optode.name, style, _OPTODE)


def _paint_mark(
    canvas: Canvas, mark: _Mark, x: int, y: int, named: bool, choose: Callable[[str], None]
) -> None:
    text = mark.name if named else mark.sign
    stands_out = (
        mark.channel is not None and mark.rank < _GOOD and (len(text) > 1 or mark.rank < _FAIR)
    )
    end = canvas.text(x, y, text, f"{mark.style} reverse" if stands_out else mark.style)
    if mark.channel is not None:
        canvas.area(x, y, end - x, 1).on_click(partial(choose, mark.channel))


def _paint_links(
    canvas: Canvas, frame: Frame, pairs: list[ChannelQuality], optodes: Sequence[Optode]
) -> None:
    """A line from each source to its detector."""
    cells: dict[str, list[tuple[float, float]]] = {}  # two probes may use the same names
    for optode in optodes:
        cells.setdefault(optode.name, []).append(frame.cell(*optode.position))
    for verdict, style in _LINK_STYLES.items() if optodes else ():
        dots = Dots(canvas)
        for pair in pairs:
            ends = pair.name.split("-")
            if pair.verdict == verdict and pair.position and all(end in cells for end in ends):
                away = partial(math.dist, frame.cell(*pair.position))
                (x0, y0), (x1, y1) = (min(cells[end], key=away) for end in ends)
                dots.line(2 * x0 - 0.5, 4 * y0 - 0.5, 2 * x1 - 0.5, 4 * y1 - 0.5)
        dots.draw(style)


def _paint_list(canvas: Canvas, marks: list[_Mark], choose: Callable[[str], None]) -> None:
    """Channels with no position, in their order: all named, or else only the chosen and bad."""
    widest = max((cell_len(mark.name) for mark in marks), default=0) + 1
    all_named = canvas.width // widest * canvas.height >= len(marks)
    x = y = 0
    for mark in marks:
        named = all_named or mark.rank <= _BAD
        width = widest if all_named else cell_len(mark.name) + 1 if named else 2
        if x and x + width - 1 > canvas.width:
            x, y = 0, y + 1
        _paint_mark(canvas, mark, x, y, named, choose)
        x += width


@lru_cache(maxsize=8)
def _arranged(
    wishes: tuple[Wish, ...], width: int, height: int
) -> list[tuple[int, int, bool] | None]:
    """Each mark's first cell and whether it is named, or None where there is no room for it."""
    ranks = sorted({rank for _, _, rank, _ in wishes}, reverse=True)
    for last in ranks:
        spots, pushed = _place(wishes, last, width, height)
        if pushed <= _TOLERATED or last <= _BAD:
            return spots
    return _place(wishes, _BAD, width, height)[0]


def _place(
    wishes: tuple[Wish, ...], last_named: int, width: int, height: int
) -> tuple[list[tuple[int, int, bool] | None], float]:
    """Give each mark the free cells nearest its wish. Returns the farthest that one moved too."""
    taken: dict[tuple[int, int], bool] = {}  # by a name, which needs a blank beside another
    spots: list[tuple[int, int, bool] | None] = [None] * len(wishes)
    pushed, budget = 0.0, width * height // 4  # cells for names, so that the signs keep a place
    order = sorted(
        range(len(wishes)), key=lambda at: (wishes[at][2], abs(wishes[at][0] - width / 2))
    )
    for at in order:
        column, row, rank, length = wishes[at]
        budget -= length + 1 if rank <= last_named and length > 1 else 0
        if budget < 0 and last_named > _BAD:
            return spots, math.inf
        size = length if rank == _CHOSEN or (rank <= last_named and budget >= 0) else 1
        for dx, dy in _NUDGES:
            x, y = round(column - size / 2) + dx, int(row) + dy
            cells = [(each, y) for each in range(x, x + size)]
            inside = 0 <= x <= width - size and 0 <= y < height
            touches = size > 1 and (taken.get((x - 1, y)) or taken.get((x + size, y)))
            if inside and not touches and taken.keys().isdisjoint(cells):
                taken |= dict.fromkeys(cells, size > 1)
                spots[at] = x, y, size > 1
                pushed = max(pushed, math.hypot(dx, dy * _ROW_COST))
                break
        else:
            pushed = math.inf
    return spots, pushed
