"""`clean`: a copy of a session without motion and eye artefacts."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hybridctl.console.commands import options

if TYPE_CHECKING:
    from hybridctl.sessions.analysis.cleaning.clean import Removed

app = typer.Typer()


@app.command()
def clean(
    session: Annotated[Path, typer.Argument(help="The session, which is never changed.")],
    output: Annotated[Path, typer.Option("--output", "-o", metavar="OUT", help="The new session.")],
    method: Annotated[
        str, typer.Option(metavar="M", help="For fNIRS: regression, blissa2rd, tddr or wavelet.")
    ] = "regression",
    overwrite: options.Overwrite = False,
    as_json: options.AsJson = False,
) -> None:
    """Remove motion and eye artefacts into a new session.

    The default regresses the accelerometer out of each fNIRS channel that shows evidence of
    artefact, and uses TDDR if there is no accelerometer. Eye movement is regressed out of EEG
    where there are frontal or EOG channels.

    \b
    Example:
      hybridctl clean walk.h5 -o walk-clean.h5
    """
    from hybridctl.console.text.output import print_json, result, say
    from hybridctl.sessions.analysis.cleaning.clean import clean_session
    from hybridctl.sessions.formats.conventions import notes_on_name

    record = clean_session(session, output, method, overwrite)
    for note in record["notes"] + notes_on_name(output):
        say(note)
    if as_json:
        print_json({"path": str(output), **record})
        return
    width = max(len("Channel"), *(len(channel["name"]) for channel in record["channels"]))
    result(f"{'Channel':{width}}  {'Method':10}  Removed (RMS, and share of the channel's SD)")
    for channel in record["channels"]:
        result(f"{channel['name']:{width}}  {channel['method']:10}  {_amount(channel)}")
    result(str(output))


def _amount(channel: "Removed") -> str:
    size, unit = channel["removed_rms"], channel["unit"]
    if not size:
        return "nothing"
    if unit in ("V", "mol/L"):
        size, unit = size * 1e6, f"µ{unit}"
    return f"{size:7.3g} {unit}  {channel['removed_percent']:3.0f} %"
