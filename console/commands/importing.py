"""`import`: other formats to a session."""

from dataclasses import replace
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from hybridctl.console.commands import options
from hybridctl.console.text.formatting import printable

app = typer.Typer()


class LengthUnit(StrEnum):
    MM = "mm"
    CM = "cm"
    M = "m"


@app.command("import")
def import_files(
    files: Annotated[
        list[Path],
        typer.Argument(
            metavar="PATH...",
            help="A recording, or the folder of one: NIRx, a BIDS run or exported tables.",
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
            help="The second file, or the part on another clock, starts this much later.",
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
        typer.Option("--channels", metavar="C3,C4", help="Names for channels that have none."),
    ] = "",
    rate: Annotated[
        float | None,
        options.number_option(
            "--rate",
            metavar="HZ",
            help="The sampling rate, where the file has none or a wrong one.",
        ),
    ] = None,
    length_unit: Annotated[
        LengthUnit | None,
        typer.Option(
            "--length-unit",
            case_sensitive=False,
            help="The unit of the optodes' positions, if the file's is wrong.",
        ),
    ] = None,
    board: Annotated[
        str | None,
        typer.Option("--board", metavar="NAME", help="The board that a BrainFlow table is from."),
    ] = None,
    salvage: Annotated[
        bool, typer.Option("--salvage", help="Take what is whole from a file that is cut short.")
    ] = False,
    overwrite: options.Overwrite = False,
) -> None:
    """Make a session from recordings in other formats.

    It reads EDF, BDF, SNIRF, XDF, Homer .nirs, CSV and TSV, OpenBCI GUI text and raw M3BA bytes.
    With the mne extra it also reads BrainVision, EEGLAB, FIF, GDF, NIRx, Hitachi and other makers'
    formats.

    Several files must be of one run, such as its EEG, its fNIRS and a file of markers. Signals are
    aligned by their markers. Raw M3BA bytes take their channel names and gains from --montage, and
    other files their channels from its [[device]] tables.

    \b
    Examples:
      hybridctl import S001R03.edf -o S001R03.h5
      hybridctl import run.bdf run.snirf -o hybrid.h5
      hybridctl import samples.csv markers.csv --rate 250 --unit uV -o run.h5
    """
    from hybridctl.console.text.output import result, say
    from hybridctl.console.text.progress import progress_bar
    from hybridctl.processing.errors import InputError
    from hybridctl.sessions.common.outputs import check_output
    from hybridctl.sessions.formats.conventions import notes_on_name
    from hybridctl.sessions.formats.importers.merge import read_run
    from hybridctl.sessions.formats.importers.source import Choices
    from hybridctl.sessions.formats.importers.typed_choices import channel_names
    from hybridctl.sessions.storage.writer import write_session

    if output.exists() and any(file.exists() and file.samefile(output) for file in files):
        raise InputError(f"{output} is one of the inputs. Choose another name with -o.")
    check_output(output, overwrite, for_session=True)
    with progress_bar() as progress:
        choices = Choices(
            montage, unit, channel_names(channels), salvage, rate,
            length_unit and length_unit.value, board, scratch=output.parent, progress=progress,
        )  # fmt: skip
        contents = read_run(files, choices, offset)
        contents.header = replace(contents.header, subject=subject or contents.header.subject)
        write_session(output, contents, overwrite)
    for note in contents.metadata["imported"]["notes"] + notes_on_name(output):
        say(f"note: {printable(note)}")
    result(str(output))
