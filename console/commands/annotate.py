"""`annotate` and `review`: look through a session, and mark what is bad in it."""

from pathlib import Path
from typing import Annotated, Any

import typer

from hybridctl.console.commands import options

app = typer.Typer()

SessionFile = Annotated[Path, typer.Argument(help="A session file.")]
Texts = list[str] | None


def _option(flag: str, metavar: str, help: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=help)


@app.command()
def review(session: SessionFile) -> None:
    """Scroll through a session, and mark channels and trials.

    \b
    Example:
      hybridctl review session.h5
    """
    from hybridctl.console.viewer.launching import need_terminal, open_console
    from hybridctl.console.viewer.starting import TabOptions
    from hybridctl.sessions.storage.session import open_session

    open_session(session).close()
    need_terminal()
    path = session.absolute()
    open_console(None, tab="Sessions", options=TabOptions(folder=str(path.parent)), review=path)


@app.command()
def annotate(
    session: SessionFile,
    bad_channel: Annotated[
        Texts, _option("--bad-channel", "A,B", "Electrodes or pairs for analyses to leave out.")
    ] = None,
    good_channel: Annotated[
        Texts, _option("--good-channel", "A,B", "Use these, even if they were judged bad.")
    ] = None,
    unmark_channel: Annotated[
        Texts, _option("--unmark-channel", "A,B", "Let their quality decide again.")
    ] = None,
    bad_trial: Annotated[
        Texts, _option("--bad-trial", "N", "Trials to leave out, counted from 1: 3, or 3,5-7.")
    ] = None,
    good_trial: Annotated[Texts, _option("--good-trial", "N", "Take the bad mark off.")] = None,
    add_marker: Annotated[
        Texts, _option("--add-marker", "TIME=TEXT", "Add one: 1:25=cough, or 1:25+3s=cough.")
    ] = None,
    rename_marker: Annotated[
        Texts, _option("--rename-marker", "N=TEXT", "Rename marker N. For trial N, write tN.")
    ] = None,
    move_marker: Annotated[
        Texts, _option("--move-marker", "N=TIME", "Move marker N to this time.")
    ] = None,
    remove_marker: Annotated[
        Texts, _option("--remove-marker", "N", "The markers to remove: 3, or 3,5-7.")
    ] = None,
    undo: Annotated[bool, typer.Option("--undo", help="Take back the latest edit.")] = False,
    as_json: options.AsJson = False,
) -> None:
    """Mark channels and trials as bad, and edit markers.

    Samples never change, and each edit is logged. With no option, list the bad channels, the
    numbered trials and markers, and the edits so far.

    \b
    Example:
      hybridctl annotate session.h5 --bad-channel C3,S1-D2 --bad-trial 4
    """
    from hybridctl.console.text.edits import revision_lines
    from hybridctl.console.text.marks_view import marks_of, print_marks
    from hybridctl.console.text.output import print_json, result
    from hybridctl.processing.errors import InputError
    from hybridctl.sessions.storage.annotating import Annotation, edits_for
    from hybridctl.sessions.storage.editing import revise

    given = (
        bad_channel, good_channel, unmark_channel, bad_trial, good_trial,
        add_marker, rename_marker, move_marker, remove_marker,
    )  # fmt: skip
    asked, revision = Annotation(*(texts or () for texts in given)), None
    if undo and any(given):
        raise InputError("--undo goes alone. Undo first, and then make the other edits.")
    if undo:
        revision = revise(session, lambda _, log: log.undoing())
    elif any(given):
        revision = revise(session, lambda opened, log: log.revision(edits_for(opened, asked)))
    if as_json:
        print_json(marks_of(session))
    elif revision is None:
        print_marks(marks_of(session))
    else:
        for line in revision_lines(revision):
            result(line)
