"""What Windows does to a viewer's connection and its recorder's process, imitated."""

import json
import subprocess
import sys
import time
from multiprocessing import Pipe
from types import SimpleNamespace

import pytest

from hybridctl.processing.clock import monotonic
from hybridctl.sessions.common import processes
from hybridctl.sessions.common.plain_data import encode
from hybridctl.sessions.ipc import client, registry
from hybridctl.sessions.ipc.commands import Drawn, Press, RecordingRequest, TakeSnapshot
from hybridctl.sessions.ipc.messages import CueBegan, Exit
from hybridctl.sessions.ipc.plan import Plan
from support import wait_until

RELEASED_PIPE, TODAYS_PIPE = r"\\.\pipe\hybridctl-7", r"\\.\pipe\hybridctl-7-0123456789abcdef"


@pytest.fixture
def ends(monkeypatch):
    near, far = Pipe()
    monkeypatch.setattr(client, "Client", lambda _: near)
    with near, far:
        yield near, far


@pytest.mark.parametrize("wait", ["poll", "recv_bytes"])
def test_a_wait_that_ctrl_c_interrupts_is_not_the_recorders_death(ends, wait):
    near, far = ends

    def interrupted(*_):
        delattr(near, wait)
        raise InterruptedError

    setattr(near, wait, interrupted)
    far.send_bytes(encode(Exit()))
    assert list(client.RecorderClient(7, TODAYS_PIPE).messages()) == [Exit()]


@pytest.mark.parametrize(("address", "lead_s"), [(RELEASED_PIPE, 100), (TODAYS_PIPE, 0)])
def test_a_released_recorder_is_answered_on_its_own_clock(ends, monkeypatch, address, lead_s):
    _, far = ends
    with monkeypatch.context() as coarse:
        coarse.setattr(time, "monotonic", lambda: (monotonic() + 100) // 0.015625 * 0.015625)
        viewer = client.RecorderClient(7, address)
    far.send_bytes(encode(CueBegan("move", "Move", due=500.0 + lead_s)))
    due = next(viewer.messages()).due
    assert due == pytest.approx(500, abs=0.1)
    viewer.send(Drawn(1, "view", at=due + 0.002, sound_at=due + 0.03))
    viewer.send(Press(1, "space", at=due + 0.4))
    drawn, press = (json.loads(far.recv_bytes())["arguments"] for _ in range(2))
    delays = [at - 500 - lead_s for at in (drawn["at"], drawn["sound_at"], press["at"])]
    assert delays == pytest.approx([0.002, 0.03, 0.4])


def test_behind_a_launcher_a_recorder_has_its_own_id_and_ends_at_ctrl_c(monkeypatch, tmp_path):
    """A venv's python.exe starts the real one, and a child of another console hears no Ctrl-C."""
    command = processes.module_command
    launcher = [sys.executable, "-Sc", "import subprocess, sys; subprocess.run(sys.argv[1:])"]
    monkeypatch.setattr(processes, "module_command", lambda name: [*launcher, *command(name)])
    request = RecordingRequest(str(tmp_path / "s.h5"), duration=120)

    def start_and_interrupt():
        with client.launch(Plan(["sim"], "motor-left", recording=request)) as viewer:
            wait_until(lambda: viewer.request(TakeSnapshot({})).status.phase == "recording")
            assert list(registry.registered()) == [viewer.id]
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        start_and_interrupt()
    wait_until(lambda: not registry.registered())
    assert [path.name for path in tmp_path.iterdir()] == ["s.h5"]


@pytest.mark.parametrize("job_lets_go", [True, False])
def test_a_child_leaves_the_console_and_if_it_may_the_job(monkeypatch, job_lets_go):
    no_window, new_group, breakaway = 0x08000000, 0x00000200, 0x01000000  # from WinBase.h

    class Process(subprocess.Popen):
        def __init__(self, *_, creationflags, **__):
            if creationflags & breakaway and not job_lets_go:
                raise PermissionError
            self.flags = creationflags

    monkeypatch.setattr(processes, "sys", SimpleNamespace(platform="win32", executable="python"))
    monkeypatch.setattr(subprocess, "Popen", Process)
    expected = no_window | new_group | (breakaway if job_lets_go else 0)
    assert processes.start_child("m").flags == processes.start_deaf_child("m").flags == expected
