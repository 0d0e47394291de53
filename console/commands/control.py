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


@app.command()
def control(
    action: Annotated[
        Control,
        typer.Argument(help=f"{', '.join(Control)}. `repeat` and `bad` act on the latest trial."),
    ],
    recorder_id: options.RecorderId = None,
) -> None:
    """Steer the running protocol: pause, skip, repeat and more.

    \b
    Example:
      hybridctl control pause
    """
    from hybridctl.console.headless import recorders
    from hybridctl.console.text.output import result, say
    from hybridctl.sessions.ipc import commands

    steps: dict[Control, tuple[commands.Command[object], str]] = {
        Control.pause: (commands.Pause(), "Paused. `hybridctl control resume` goes on."),
        Control.resume: (commands.Resume(), "Resumed."),
        Control.skip: (commands.Skip(), "Skipped."),
        Control.repeat: (commands.Repeat(), "The latest '{}' trial will be repeated."),
        Control.bad: (commands.FlagBad(), "The latest '{}' trial is marked bad."),
        Control.abort: (commands.Abort(), "Aborted. What was recorded is being saved."),
    }
    command, done = steps[action]
    with recorders.recording(recorder_id, say).client as client:
        result(done.format(client.request(command)))
