"""The recorder's process: reads its plan from stdin, says where to reach it, and runs."""

import json
import os
import signal
import sys
import traceback
from contextlib import suppress

from msgspec import convert

from hybridctl.processing.clock import wake_on_time
from hybridctl.processing.errors import HybridctlError
from hybridctl.sessions.common.gc_tuning import collect_briefly, collect_seldom
from hybridctl.sessions.common.keep_awake import KeepAwake
from hybridctl.sessions.common.processes import ignore_terminal
from hybridctl.sessions.ipc.messages import Exit
from hybridctl.sessions.ipc.plan import Plan
from hybridctl.sessions.ipc.server import ViewerServer

_FIRST_VIEWER_TIMEOUT_S = 20.0


def main() -> None:
    collect_seldom()
    stop_signals = _catch_signals()
    sys.setswitchinterval(0.001)  # a cue must not wait long for the thread that sends it
    wake_on_time()
    plan = convert(json.load(sys.stdin), Plan)
    try:
        server = ViewerServer()
    except OSError as error:
        print(json.dumps({"error": str(error)}))
        return
    print(json.dumps({"address": server.address, "id": os.getpid()}), flush=True)
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    # Whoever started the recorder must hear why it failed, however soon that is.
    server.visited.wait(_FIRST_VIEWER_TIMEOUT_S)
    try:
        _run(plan, server, stop_signals)
        outcome = Exit()
    except HybridctlError as error:
        outcome = Exit(str(error), error.exit_code)
    except Exception:
        outcome = Exit(f"The recorder failed. Please report this:\n{traceback.format_exc()}")
    server.withdraw()
    server.broadcast(outcome)
    server.close()


def _catch_signals() -> list[int]:
    """Ctrl-C and SIGTERM end a recording properly; the loss of a terminal does not touch it."""
    caught: list[int] = []
    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, lambda number, _: caught.append(number))
    ignore_terminal()
    return caught


def _run(plan: Plan, server: ViewerServer, stop_signals: list[int]) -> None:
    # Imported only now, so that the viewer has its connection while these load.
    from hybridctl.sessions.recorder.dispatcher import CommandDispatcher
    from hybridctl.sessions.recorder.recorder import Recorder

    recorder = Recorder(plan, server)
    dispatcher, awake = CommandDispatcher(recorder), KeepAwake()
    try:
        recorder.connect()
        try:
            server.publish()
        except OSError as error:
            recorder.notify(f"`attach` and `stop` will not find this run: {error}", "warning")
        collect_briefly()
        recorder.tick(0.0 if recorder.device_set.virtual else recorder.clock())
        while recorder.phase != "done":
            awake.set(recorder.recording is not None or recorder.phase == "saving")
            due = recorder.next_tick()
            received = server.wait_until(recorder.monotonic_at(due))
            # Simulated time waits for a slow computer, rather than leaping.
            now = min(due, recorder.clock()) if recorder.device_set.virtual else recorder.clock()
            if now >= due:
                recorder.tick(now)
            elif due - now > 1e-4:  # woken by a viewer, whose command happens at this time
                recorder.now = max(now, recorder.now)
            if received is not None:
                dispatcher.answer(*received)
            dispatcher.send_snapshots(server.viewers)
            if stop_signals or (recorder.recording is None and not server.viewers):
                recorder.quit("stopped")
    finally:
        recorder.shut_down()
    if recorder.error is not None:
        raise recorder.error


if __name__ == "__main__":
    with suppress(BrokenPipeError):
        main()
