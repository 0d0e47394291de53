"""`report`: one page that says whether a session worked."""

import shutil
from pathlib import Path
from typing import Annotated

import typer

from hybridctl.console.commands import decoder_options as decoder
from hybridctl.console.commands import options

app = typer.Typer()


@app.command()
def report(
    sessions: Annotated[
        list[Path], typer.Argument(metavar="SESSION...", help="Several are set side by side.")
    ],
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FILE.html", help="The page to write.")
    ],
    active: decoder.Active = "",
    rest: decoder.Rest = "",
    trial_s: decoder.TrialSeconds = None,
    retime_to: decoder.RetimeTo = None,
    overwrite: options.Overwrite = False,
) -> None:
    """Analyse sessions into one HTML page with plots, and print its verdict.

    \b
    Example:
      hybridctl report motor.h5 -o motor.html
    """
    from hybridctl.console.text.output import result, say
    from hybridctl.console.text.report import report_lines
    from hybridctl.sessions.analysis.report.page import write_report

    labels = options.listed(active), options.listed(rest)
    made = write_report(sessions, output, *labels, overwrite, say, trial_s, retime_to)
    width = min(max(shutil.get_terminal_size((100, 24)).columns, 40), 100)
    for line in [*report_lines(made, width), str(output)]:
        result(line)
