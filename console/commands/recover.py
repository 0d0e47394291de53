"""`recover`: finish interrupted recordings, and salvage damaged sessions."""

import os
from pathlib import Path
from typing import Annotated

import typer

app = typer.Typer()


@app.command()
def recover(
    path: Annotated[
        Path | None,
        typer.Argument(
            help="A folder, a journal or a damaged session. Default: this folder, and all "
            "journals that were rescued."
        ),
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", metavar="FOLDER", help="Default: where each was being recorded."
        ),
    ] = None,
) -> None:
    """Finish interrupted recordings, and print their names.

    Given a damaged session, save all that is sound in it as a new one.

    \b
    Examples:
      hybridctl recover recordings/
      hybridctl recover -o /media/stick
    """
    from hybridctl.console.text.output import result, say
    from hybridctl.processing.errors import HybridctlError, InputError
    from hybridctl.sessions.storage.recovery import find_journals, recover_journal

    if output is not None and (
        output.is_file() or (output.suffix == ".h5" and not output.is_dir())
    ):
        raise InputError(
            f"-o takes a folder, and {output} names a file. Sessions keep their names."
        )
    journals, exit_code = find_journals(path), 0
    if not journals and path is not None and not os.path.isdir(path):  # noqa: PTH112
        result(str(_salvaged(path, output)))
    elif not journals:
        say(f"There is no interrupted recording in {(path or Path()).absolute()}.")
    for journal in journals:
        try:
            converted = recover_journal(journal, output)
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


def _salvaged(path: Path, folder: Path | None) -> Path:
    from hybridctl.console.text.output import say
    from hybridctl.processing.errors import InputError, first_few
    from hybridctl.sessions.common.outputs import free_name, make_folder, with_tag
    from hybridctl.sessions.storage.salvage import salvage
    from hybridctl.sessions.storage.verify import verify

    if not os.path.exists(path):  # noqa: PTH110 (`Path` raises for a name that is too long)
        raise InputError(f"There is no {path}. Name the folder that the recording was made in.")
    try:
        damage = verify(path).damage
    except InputError as error:
        raise InputError(f"{path} is not a journal, and cannot be salvaged. {error}") from error
    if not damage:
        say(f"{path} is finished and sound, so there is nothing to recover.")
        return path.absolute()
    copy = free_name(make_folder(folder or path.parent) / with_tag(path, "-salvaged").name)
    lost = salvage(path, copy)
    loss = f"Lost are: {first_few(lost, 8)}." if lost else "Nothing was lost."
    say(f"warning: {path} is damaged, and was left as it is. All that is sound is saved. {loss}")
    return copy.absolute()
