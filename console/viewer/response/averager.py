"""A child process that works out averages, so that neither the screen nor the recorder has to."""

import asyncio
import json
import os
import subprocess
import sys
import time
import traceback
from contextlib import suppress

from msgspec import convert

from hybridctl.sessions.analysis.averages import AverageRequest, Averages
from hybridctl.sessions.common.plain_data import encode
from hybridctl.sessions.common.processes import module_command, single_threaded_environment


class Averager:
    """Takes one request at a time. The child ends when its input does."""

    def __init__(self) -> None:
        self.processor_s = 0.0  # that the last answer took
        self._child: subprocess.Popen[bytes] | None = None

    async def averages(self, request: AverageRequest) -> Averages:
        child = self._child = self._child or subprocess.Popen(
            module_command(__name__), stdin=subprocess.PIPE, stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL, env=single_threaded_environment(),
        )  # fmt: skip
        if (answer := await asyncio.to_thread(_ask, child, request)) is None:
            self.close()
            return Averages(0.0, {}, obstacle="The process that averages has ended.")
        averages, self.processor_s = answer
        return averages

    def close(self) -> None:
        child, self._child = self._child, None
        if child is not None:
            with suppress(OSError), child:
                child.kill()
            child.wait()


def _ask(child: subprocess.Popen[bytes], request: AverageRequest) -> tuple[Averages, float] | None:
    assert child.stdin is not None
    assert child.stdout is not None
    with suppress(OSError, ValueError):
        child.stdin.write(encode(request) + b"\n")
        child.stdin.flush()
        return convert(json.loads(child.stdout.readline()), tuple[Averages, float])
    return None


def _serve() -> None:
    if hasattr(os, "nice"):
        os.nice(10)  # the recorder and the cues come first
    from hybridctl.sessions.analysis.report.running import running_averages

    for line in sys.stdin.buffer:
        began = time.process_time()
        try:
            averages = running_averages(convert(json.loads(line), AverageRequest))
        except Exception:
            cause = traceback.format_exc(limit=-2)
            averages = Averages(0.0, {}, obstacle=f"That failed. Please report this:\n{cause}")
        sys.stdout.buffer.write(encode([averages, time.process_time() - began]) + b"\n")
        sys.stdout.buffer.flush()


if __name__ == "__main__":
    _serve()
