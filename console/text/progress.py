"""A progress bar for work on files."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich import progress

from hybridctl.console.text.formatting import printable
from hybridctl.console.text.output import rich_console


@contextmanager
def progress_bar() -> Iterator[Callable[[str, float], None]]:
    """Takes a step's name and the share that is done. Drawn on stderr, if that is a terminal."""
    console = rich_console(stderr=True)
    columns = (
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
    )
    with progress.Progress(
        *columns, console=console, transient=True, disable=not console.is_terminal
    ) as bar:
        line = bar.add_task("Opening", total=1.0)
        yield lambda step, done: bar.update(line, description=printable(step), completed=done)
