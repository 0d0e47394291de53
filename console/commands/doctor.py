"""`doctor`: diagnose this computer, a link and a module."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hybridctl.console.commands import options
from hybridctl.sessions.doctor.findings import Diagnosis

if TYPE_CHECKING:
    from hybridctl.sessions.doctor.findings import Diagnosis

app = typer.Typer()


@app.command()
def doctor(
    devices: options.Devices = None,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", metavar="FILE.zip", help="Save the raw bytes for a bug report."
        ),
    ] = None,
    overwrite: options.Overwrite = False,
    as_json: options.AsJson = False,
) -> None:
    """Diagnose permissions and links, and self-test a named module.

    It writes only to a device named with -d. A self-test takes about 20 s.

    \b
    Example:
      hybridctl doctor -d /dev/rfcomm0 -o bug-report.zip
    """
    from dataclasses import asdict

    from hybridctl.console.text.output import print_json, say
    from hybridctl.sessions.common.outputs import check_output
    from hybridctl.sessions.doctor.bug_report import save_report
    from hybridctl.sessions.doctor.examine import Doctor

    if output is not None:
        check_output(output, overwrite)
    examiner = Doctor(devices or [])
    if devices:
        say("Testing. A module takes about 20 s, and should lie still.")
    findings: list[Diagnosis] = []
    try:
        for finding in examiner.examine():
            if not as_json:
                _show(finding, heading=not findings or findings[-1].subject != finding.subject)
            findings.append(finding)
    finally:  # an interrupted test has something to tell as well
        if output is not None:
            save_report(output, findings, examiner.self_tests, overwrite)
            say(f"Saved {output}.")
    ok = all(finding.status != "problem" for finding in findings)
    if as_json:
        print_json({"ok": ok, "findings": [asdict(finding) for finding in findings]})
    elif not devices:
        say("To test a module as well: hybridctl doctor -d DEVICE")
    raise typer.Exit(0 if ok else 1)


def _show(finding: "Diagnosis", heading: bool) -> None:
    import shutil
    import textwrap

    from hybridctl.console.text.output import result

    if heading:
        result(finding.subject)
    status = finding.status.upper() if finding.status == "problem" else finding.status
    for line in textwrap.wrap(
        f"{finding.check}: {finding.text}",
        max(40, shutil.get_terminal_size((10_000, 0)).columns - 1),
        initial_indent=f"  {status:9}",
        subsequent_indent=" " * 11,
        break_long_words=False,
        break_on_hyphens=False,
    ):
        result(line)
