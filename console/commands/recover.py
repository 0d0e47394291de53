"""`recover`: finish interrupted recordings."""

from pathlib import Path
from typing import Annotated

import typer

app = typer.Typer()


@app.command()
def recover(
    path: Annotated[Path, typer.Argument(help="A folder, or one journal.")] = Path(),
) -> None:
    """Finish interrupted recordings, and print their names.

    \b
    Example:
      hybridctl recover recordings/
    """
    from hybridctl.console.text.output import result, say
    from hybridctl.processing.errors import HybridctlError
    from hybridctl.sessions.storage.recovery import Conversion, find_journals

    journals, exit_code = find_journals(path), 0
    if not journals:
        say(f"There is no interrupted recording in {path.absolute()}.")
    for journal in journals:
        try:
            converted = Conversion(journal).result()
        except HybridctlError as error:
            say(f"error: {error}")
            exit_code = max(exit_code, error.exit_code)
            continue
        if converted.warning:
            say(f"warning: {converted.warning}")
        if converted.path is None:
            say(f"{journal} ended before anything was recorded, and was removed.")
        else:
            result(str(converted.path))
    raise typer.Exit(exit_code)
