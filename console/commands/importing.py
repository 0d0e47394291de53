"""`import`: other formats to a session."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from hybridctl.console.commands import options
from hybridctl.console.text.formatting import printable

app = typer.Typer()


@app.command("import")
def import_files(
    files: Annotated[
        list[Path],
        typer.Argument(
            metavar="FILE...",
            help="EDF, BDF, SNIRF, XDF, Homer .nirs, OpenBCI GUI text or raw M3BA bytes.",
        ),
    ],
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="SESSION", help="The session to make.")
    ],
    montage: options.MontageName = None,
    subject: options.Subject = "",
    offset: Annotated[
        float | None,
        options.time_option(
            "--offset",
            signed=True,
            help="Align two files by this, not by markers: the second starts this much later.",
        ),
    ] = None,
    unit: Annotated[
        str | None,
        typer.Option(
            "--unit",
            metavar="U",
            help="Where the file has no unit, or an implausible one: uV, uM, OD...",
        ),
    ] = None,
    channels: Annotated[
        str,
        typer.Option(
            "--channels", metavar="C3,C4", help="Names for unnamed XDF or OpenBCI channels."
        ),
    ] = "",
    salvage: Annotated[
        bool, typer.Option("--salvage", help="Take what is whole from a file that is cut short.")
    ] = False,
    overwrite: options.Overwrite = False,
) -> None:
    """Make a session from recordings in other formats.

    Several files must be of one run, such as its EEG and its fNIRS. They are aligned by their
    markers. Raw M3BA bytes take their channel names and gains from --montage, and XDF and
    OpenBCI files their channels from its [[device]] tables.

    \b
    Examples:
      hybridctl import S001R03.edf -o S001R03.h5
      hybridctl import run.bdf run.snirf -o hybrid.h5
    """
    from hybridctl.console.text.output import result, say
    from hybridctl.processing.errors import InputError
    from hybridctl.sessions.common.outputs import check_output
    from hybridctl.sessions.formats.conventions import notes_on_name
    from hybridctl.sessions.formats.importers.merge import read_run
    from hybridctl.sessions.formats.importers.source import Choices
    from hybridctl.sessions.storage.writer import write_session

    if output.exists() and any(file.exists() and file.samefile(output) for file in files):
        raise InputError(f"{output} is one of the inputs. Choose another name with -o.")
    check_output(output, overwrite, for_session=True)
    names = tuple(options.listed(channels))
    contents = read_run(files, Choices(montage, unit, names, salvage), offset)
    contents.header = replace(contents.header, subject=subject or contents.header.subject)
    write_session(output, contents, overwrite)
    for note in contents.metadata["imported"]["notes"] + notes_on_name(output):
        say(f"note: {printable(note)}")
    result(str(output))
