"""A session's summary, laid out for people."""

from rich.console import Group
from rich.table import Table
from rich.text import Text

from hybridctl.console.text.formatting import printable
from hybridctl.console.text.summary import facts, stream_cells
from hybridctl.sessions.storage.summary import SessionSummary


def summary_view(summary: SessionSummary) -> Group:
    grid = Table.grid(padding=(0, 2))
    grid.add_column(style="bold")
    grid.add_column(overflow="fold")
    for label, value in facts(summary).items():
        grid.add_row(label, Text(printable(value)))

    streams = Table(box=None, pad_edge=False)
    headings, *rows = stream_cells(summary)
    for heading in headings:
        left = heading in ("Stream", "Channels")
        streams.add_column(heading, justify="left" if left else "right")
    for cells in rows:
        streams.add_row(*(Text(printable(cell)) for cell in cells))
    return Group(grid, Text(), streams)
