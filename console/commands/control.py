"""`control`: the operator's controls, for a protocol that runs without a screen."""

from enum import StrEnum
from typing import Annotated

import typer

from hybridctl.console.commands import options

app = typer.Typer()


class Control(StrEnum):
    pause = "pause"
    resume = "resume"
    skip = "skip"
    repeat = "repeat"
    bad = "bad"
    abort = "abort"


_DONE = {
    Control.pause: "Paused. `hybridctl control resume` goes on.",
    Control.resume: "Resumed.",
    Control.skip: "Skipped.",
    Control.repeat: "The latest '{}' trial will be repeated.",
    Control.bad: "The latest '{}' trial is marked bad.",
    Control.abort: "Aborted. What was recorded is being saved.",
}


@app.command()
def control(
    action: Annotated[Control, typer.Argument(help="`repeat` and `bad` act on the latest trial.")],
    recorder_id: options.RecorderId = None,
) -> None:
    """Steer the running protocol: pause, skip, repeat and more.

    \b
    Example:
      hybridctl control pause
    """
    from hybridctl.console.headless import recorders
    from hybridctl.console.text.output import result

    with recorders.recording(recorder_id).client as client:
        result(_DONE[action].format(client.request(action.value)))
