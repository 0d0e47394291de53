"""`export`: a session to other formats."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from hybridctl.console.commands import options
from hybridctl.console.text.formatting import printable

app = typer.Typer()


class Format(StrEnum):
    SNIRF = "snirf"
    BDF = "bdf"
    EDF = "edf"
    BIDS = "bids"
    CSV = "csv"


class Mains(StrEnum):
    HZ_50 = "50"
    HZ_60 = "60"


@app.command("export")
def export_session(
    session: Annotated[
        list[Path],
        typer.Argument(
            metavar="SESSION...", help="A session file. For bids, also many, or folders."
        ),
    ],
    output: Annotated[
        Path,
        typer.Option(
            "--output", "-o", metavar="PATH", help="A file; a folder for bids; either for csv."
        ),
    ],
    to: Annotated[
        Format | None,
        typer.Option("--to", case_sensitive=False, help="The format. Default: as PATH ends."),
    ] = None,
    subject: Annotated[
        str, typer.Option("--subject", metavar="ID", help="Write this, not the session's subject.")
    ] = "",
    task: Annotated[
        str, typer.Option("--task", metavar="NAME", help="For bids; by default the protocol.")
    ] = "",
    visit: Annotated[
        str,
        typer.Option("--ses", metavar="LABEL", help="For bids; by default the session's visit."),
    ] = "",
    reference: Annotated[
        str,
        typer.Option(
            "--reference", metavar="SITE", help="For bids: the EEG's reference electrode."
        ),
    ] = "",
    mains: Annotated[
        Mains | None, typer.Option("--mains", help="For bids: the mains frequency, in Hz.")
    ] = None,
    anonymise: Annotated[
        bool,
        typer.Option(
            "--anonymise",
            "--anonymize",
            help="Shift dates, and drop names, host names and free text.",
        ),
    ] = False,
    overwrite: options.Overwrite = False,
) -> None:
    """Write a session as SNIRF, BDF, EDF, BIDS or CSV.

    SNIRF takes the fNIRS and the accelerometer; BDF and EDF take the EEG; BIDS and CSV take all.
    Gaps are filled and marked as bad. Export further sessions to the same BIDS folder to add them:
    those that it has already are passed over, unless a single one is named.

    \b
    Examples:
      hybridctl export first.h5 -o first.snirf
      hybridctl export first.h5 --to bids -o study
      hybridctl export recordings/ --to bids -o study
    """
    from hybridctl.console.text.output import result, say
    from hybridctl.console.text.progress import progress_bar
    from hybridctl.processing.errors import HybridctlError
    from hybridctl.sessions.common.wording import counted
    from hybridctl.sessions.formats.exporters.bids_study import StudyExport, export_study
    from hybridctl.sessions.formats.exporters.formats import export
    from hybridctl.sessions.formats.exporters.job import Job
    from hybridctl.sessions.storage.session import Session, open_session

    to = to or _format_named_by(output)
    if (task or visit) and to is not Format.BIDS:
        raise typer.BadParameter("--task and --ses apply to --to bids only")
    if (reference or mains) and to is not Format.BIDS:
        raise typer.BadParameter("--reference and --mains apply to --to bids only")
    many = len(session) > 1 or session[0].is_dir()
    if many and to is not Format.BIDS:
        raise typer.BadParameter(
            f"only --to bids takes several sessions or a folder. Give {to} one file"
        )
    with progress_bar() as progress:

        def job_for(opened: Session) -> Job:
            name = f"{opened.path.name}: " if many else ""
            return Job(
                opened,
                overwrite,
                subject,
                task,
                visit,
                lambda step, share: progress(name + step, share),
                anonymise=anonymise,
                reference=reference,
                mains_hz=int(mains) if mains else None,
            )

        if many:
            done = export_study(session, output, job_for)
        else:
            with open_session(session[0]) as opened:
                job = job_for(opened)
                done = StudyExport(export(job, to.value, output), job.notes)
    for note in done.notes:
        say(f"note: {printable(note)}")
    for path in done.written:
        result(str(path))
    for failure in done.failures:
        say(f"error: {printable(failure)}")
    if done.failures:
        raise HybridctlError(
            f"{counted(len(done.failures), 'file')} could not be exported. "
            "Mend what is said above, and repeat the command to add them."
        )


def _format_named_by(output: Path) -> Format:
    from hybridctl.sessions.formats.conventions import EXPORT_SUFFIXES

    if (suffix := output.suffix.lower()) not in EXPORT_SUFFIXES:
        raise typer.BadParameter(
            f"the name '{printable(output.name)}' does not say which format to write. "
            f"Add --to, with one of: {', '.join(Format)}"
        )
    return Format(suffix.removeprefix("."))
