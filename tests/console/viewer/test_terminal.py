"""The console in a real terminal, and through a real SSH server, while connections fail."""

import shlex
import signal
import sys

import numpy as np
import psutil
import pytest

from hybridctl import open_session
from support import wait_until
from support.command import EXECUTABLE
from support.terminal import SshServer, Terminal

UTF8 = {"TERM": "xterm-256color", "LC_ALL": "C.UTF-8"}
# The real command, but for how long it waits before it calls a connection frozen.
IMPATIENT = [
    sys.executable,
    "-c",
    "from hybridctl.console import entry; from hybridctl.console.widgets import terminal; "
    "terminal.FROZEN_S = 10; entry.main()",
]


@pytest.fixture(autouse=True)
def no_bluetooth(monkeypatch, tmp_path):
    """The Devices tab must not ask this computer's own Bluetooth service."""
    monkeypatch.setenv("DBUS_SYSTEM_BUS_ADDRESS", f"unix:path={tmp_path}/no-bus")


@pytest.fixture
def recording(hybridctl, tmp_path):
    """A detached recording of a module served in real time. It must end up whole."""
    port = hybridctl.start("simulate --montage motor-left").stdout.readline().strip()
    hybridctl.ok(f"record -d {port} --detach --subject P07 -o s.h5")
    yield
    [before] = hybridctl.json("status")["recorders"]
    assert before["phase"] == "recording"
    hybridctl.ok("stop")
    with open_session(tmp_path / "s.h5") as session:
        assert session.duration > before["recording"]["elapsed_s"] - 0.5
        assert all(len(stream.gaps) == 0 for stream in session.streams.values())
        eeg = session.streams["eeg0"]
        assert np.diff(eeg.time).max() < 1.5 / eeg.rate


def viewers(hybridctl):
    found = []
    for process in hybridctl.processes():
        try:
            words = process.cmdline()
        except psutil.Error:
            continue
        if words[-1:] == ["attach"] and process.status() != psutil.STATUS_ZOMBIE:
            found.append(process)
    return found


def test_a_viewer_ends_with_its_terminal_and_the_recording_does_not(hybridctl, recording):
    def attach(**options):
        environment = hybridctl.environment | UTF8
        return Terminal([EXECUTABLE, "attach"], environment, hybridctl.folder, **options)

    with attach() as signalled, attach(controlling=False) as unsignalled, attach() as terminated:
        for terminal in (signalled, unsignalled, terminated):
            terminal.shows("● REC", "P07")
        for terminal in (signalled, unsignalled):
            terminal.hang_up()
            terminal.process.wait(30)
        terminated.process.terminate()
        assert terminated.exit_code() == 0
        assert b"\x1b[?1049l" in terminated.received  # the shell gets its screen back
        assert b"hybridctl attach" in terminated.received


def test_ssh_killed_then_frozen(hybridctl, recording, tmp_path_factory):
    wanted = ("HYBRIDCTL_HOME", "HYBRIDCTL_TEST_TAG")
    variables = [f"{name}={hybridctl.environment[name]}" for name in wanted] + ["LC_ALL=C.UTF-8"]

    with SshServer(tmp_path_factory.mktemp("ssh")) as server:

        def attach(command):
            line = shlex.join(["exec", "env", *variables, *command, "attach"])
            return Terminal(server.command(line), hybridctl.environment | UTF8, hybridctl.folder)

        for command, fate in ([EXECUTABLE], signal.SIGKILL), (IMPATIENT, signal.SIGSTOP):
            with attach(command) as terminal:
                terminal.shows("● REC", "P07")
                if command is IMPATIENT:  # a terminal that is only idle must be left alone
                    terminal.type("?")
                    wait_until(lambda: terminal.read() or terminal.received.count(b"[6n") > 6)
                assert len(viewers(hybridctl)) == 1
                terminal.process.send_signal(fate)
                wait_until(lambda: not viewers(hybridctl))

        with attach([EXECUTABLE]) as terminal:
            terminal.shows("● REC", "P07")
            terminal.type("q")
            terminal.shows("Detach", "Stop")
            terminal.type("d")
            assert terminal.exit_code() == 0
            assert b"The recording goes on" in terminal.received


def test_demo_on_a_plain_terminal_is_ascii_without_colour(hybridctl):
    plain = {"TERM": "linux", "LC_ALL": "C", "NO_COLOR": "1"}
    with Terminal(
        [EXECUTABLE, "demo"], hybridctl.environment | plain, hybridctl.folder
    ) as terminal:
        terminal.shows("x bad", "+ good", "kOhm", "Fix next", "q Quit")
        for key, words in ("1", "streaming"), ("3", "uV"), ("4", "Subject"), ("5", "No sessions"):
            terminal.type(key)
            terminal.shows(words)
        terminal.type("f")
        terminal.shows("Where sessions are kept")
        terminal.type("\r")
        wait_until(lambda: terminal.read() or "Where sessions" not in terminal.text)
        terminal.type("\x03")
        assert terminal.exit_code() == 0
    assert terminal.received.isascii()
    assert b"\\u" not in terminal.received
    assert terminal.colours() <= {39, 49}
    wait_until(lambda: not hybridctl.processes())  # an idle recorder ends with its viewer


def test_the_bare_command_joins_a_recording_and_can_stop_it(hybridctl, tmp_path):
    hybridctl.ok("record -d sim --detach -o s.h5")
    with Terminal([EXECUTABLE], hybridctl.environment | UTF8, tmp_path) as terminal:
        terminal.shows("● REC", "s.h5")
        terminal.type("3")
        terminal.shows("Alpha power", "Spectrum", "Motion")
        terminal.type("q")
        terminal.shows("Detach")
        terminal.type("s")
        assert terminal.exit_code() == 0
    assert f"Saved {tmp_path / 's.h5'}".encode() in terminal.received
    assert (tmp_path / "s.h5").is_file()
    assert {31, 36} <= terminal.colours()
    assert not terminal.colours() & {38, 48}  # these would go beyond the 16 colours


def test_record_on_a_terminal_shows_progress_and_survives_a_hang_up(hybridctl, tmp_path):
    command = [EXECUTABLE, *shlex.split("record -d sim --protocol motor -o s.h5")]
    with Terminal(command, hybridctl.environment | UTF8, tmp_path) as terminal:
        terminal.shows("REC", "Trial 1/24", "0 samples lost", "Ctrl-C stop and save")
        terminal.hang_up()
        terminal.process.wait(30)
    assert hybridctl.ok("stop").stdout.strip() == str(tmp_path / "s.h5")
