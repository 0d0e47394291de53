"""`report`: one page that says whether a session worked."""

import shutil
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hybridctl.console.commands import decoder_options as decoder
from hybridctl.console.commands import options

if TYPE_CHECKING:
    from hybridctl.sessions.analysis.report.page import Report

app = typer.Typer()


@app.command()
def report(
    sessions: Annotated[
        list[Path], typer.Argument(metavar="SESSION...", help="Sessions, or a study's folder.")
    ],
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE.html", help="The page to write.")
    ] = None,
    active: decoder.Active = "",
    rest: decoder.Rest = "",
    trial_s: decoder.TrialSeconds = None,
    retime_to: decoder.RetimeTo = None,
    analysis: Annotated[
        list[str] | None,
        typer.Option(
            "--analysis",
            metavar="A,B",
            help="Of evoked, rhythms, haemodynamics, glm and decoding; movement or mental says "
            "what the task was. Default: chosen from the trials.",
        ),
    ] = None,
    as_json: options.AsJson = False,
    csv: Annotated[
        Path | None, typer.Option("--csv", metavar="FOLDER", help="Write the numbers as tables.")
    ] = None,
    overwrite: options.Overwrite = False,
) -> None:
    """Analyse sessions into one HTML page with plots, and print its verdict.

    \b
    Examples:
      hybridctl report motor.h5 -o motor.html
      hybridctl report study --active target --rest standard --csv tables
    """
    from hybridctl.processing.errors import InputError

    if not (output or as_json or csv):
        raise InputError("Say what to make: -o FILE.html for the page, --json, or --csv FOLDER.")
    from hybridctl.console.text.output import print_json, result, say
    from hybridctl.console.text.report import report_lines
    from hybridctl.sessions.analysis.report.page import write_report
    from hybridctl.sessions.analysis.report.takeaway import report_numbers

    if csv:
        _check_folder(csv, overwrite)
    labels = options.listed(active), options.listed(rest)
    analyses = ",".join(analysis or ()).replace(",", " ").split()
    made = write_report(sessions, output, *labels, overwrite, say, trial_s, retime_to, analyses)
    if csv:
        _write_tables(made, csv, overwrite)
    if as_json:
        print_json(report_numbers(made))
        for why in made.skipped.values():
            say(f"Skipped: {why}")
        return
    width = min(max(shutil.get_terminal_size((100, 24)).columns, 40), 100)
    for line in [*report_lines(made, width), *map(str, filter(None, [csv, output]))]:
        result(line)


def _check_folder(folder: Path, overwrite: bool) -> None:
    from hybridctl.processing.errors import InputError
    from hybridctl.sessions.analysis.report.takeaway import TABLE_NAMES
    from hybridctl.sessions.common.outputs import check_output

    if folder.is_dir():
        for name in TABLE_NAMES:
            check_output(folder / f"{name}.csv", overwrite)
    elif folder.exists() or folder.suffix.lower() == ".csv":
        raise InputError(f"--csv writes several tables, so name a folder in place of {folder}.")
    else:
        check_output(folder)


def _write_tables(made: "Report", folder: Path, overwrite: bool) -> None:
    from hybridctl.sessions.analysis.report.takeaway import TABLE_NAMES, report_tables
    from hybridctl.sessions.formats.exporters.files import new_files, write_table

    tables = report_tables(made)
    with new_files(folder) as claim:
        for name, table in tables.items():
            write_table(claim(folder / f"{name}.csv", overwrite), table.header, table.rows)
    for name in set(TABLE_NAMES) - set(tables):  # an earlier report's would pass for this one's
        (folder / f"{name}.csv").unlink(missing_ok=True)
