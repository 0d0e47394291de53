"""The console's slow jobs, each run in a child process so that the screen stays light."""

import asyncio
import json
import sys
from pathlib import Path

from msgspec import Struct, convert

from hybridctl.console.headless.follow import wait_until_saved
from hybridctl.console.text.report import report_lines
from hybridctl.processing.errors import HybridctlError
from hybridctl.sessions.common.plain_data import encode
from hybridctl.sessions.common.processes import module_command, single_threaded_environment
from hybridctl.sessions.ipc.client import launch
from hybridctl.sessions.ipc.messages import Reply
from hybridctl.sessions.ipc.plan import Plan

_COLUMNS = 70  # what fits in a dialog


class Calibrate(Struct, tag=True):
    plan: Plan


class Train(Struct, tag=True):
    session: str
    model: str


class WriteReport(Struct, tag=True):
    session: str
    page: str


Job = Calibrate | Train | WriteReport


async def run_job(job: Job) -> list[str]:
    """Returns its findings. Raises its error."""
    pipe = asyncio.subprocess.PIPE
    process = await asyncio.create_subprocess_exec(
        *module_command(__name__), stdin=pipe, stdout=pipe, stderr=pipe,
        env=single_threaded_environment(),
    )  # fmt: skip
    try:
        printed, said = await process.communicate(encode(job))
    finally:
        if process.returncode is None:  # the console is closing
            process.terminate()
    if process.returncode:
        raise HybridctlError(f"That failed. Please report this:\n{said.decode(errors='replace')}")
    reply = convert(json.loads(printed), Reply)
    if reply.failure:
        raise reply.failure
    return list(reply.result or ())


def _do(job: Job) -> list[str] | None:
    if isinstance(job, WriteReport):
        from hybridctl.sessions.analysis.report.page import write_report

        made = write_report([Path(job.session)], Path(job.page), [], [], False, lambda _: None)
        return report_lines(made, _COLUMNS)
    if isinstance(job, Train):
        from hybridctl.sessions.analysis.decoding import dataset, model, training

        trained, _ = training.train([job.session], dataset.TrainingOptions())
        model.save_model(trained, Path(job.model), overwrite=True)
    else:
        with launch(job.plan) as client:
            wait_until_saved(client)
    return None


if __name__ == "__main__":
    try:
        answer = Reply(result=_do(convert(json.load(sys.stdin), Job)))
    except HybridctlError as error:
        answer = Reply(str(error))
    print(encode(answer).decode())
