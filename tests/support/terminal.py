"""A real pseudo-terminal with an emulated screen, and a private SSH server on loopback."""

import fcntl
import getpass
import os
import re
import select
import socket
import struct
import subprocess
import sys
import termios
import time
from contextlib import suppress
from pathlib import Path

import pyte

from support import need_program, shows_all, wait_until

# Makes the terminal the process's own, so that it hears SIGHUP even if the tests run under nohup,
# and then runs the command.
_LOGIN = (
    "import os, signal, sys; signal.signal(signal.SIGHUP, signal.SIG_DFL); "
    "os.login_tty(0); os.execvp(sys.argv[1], sys.argv[1:])"
)


class Terminal:
    def __init__(self, command, env, cwd, size=(80, 24), controlling=True):
        self._master, slave = os.openpty()
        fcntl.ioctl(slave, termios.TIOCSWINSZ, struct.pack("4H", size[1], size[0], 0, 0))
        self.received = b""
        self.screen = pyte.Screen(*size)
        self.screen.write_process_input = self.type  # it answers queries, as terminals do
        self._stream = pyte.ByteStream(self.screen)
        self.process = subprocess.Popen(
            [sys.executable, "-Sc", _LOGIN, *command] if controlling else command,
            env={k: v for k, v in env.items() if k not in ("COLUMNS", "LINES")},
            cwd=cwd,
            stdin=slave,
            stdout=slave,
            stderr=slave,
        )
        os.close(slave)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.hang_up()
        self.process.wait()

    @property
    def text(self):
        return "\n".join(line.rstrip() for line in self.screen.display)

    def colours(self):
        """Every colour code that was sent."""
        styles = re.findall(rb"\x1b\[([\d;]+)m", self.received)
        return {int(code) for style in styles for code in style.split(b";") if int(code) >= 30}

    def type(self, keys):
        with suppress(OSError):
            os.write(self._master, keys.encode())

    def read(self):
        with suppress(OSError):
            if select.select([self._master], [], [], 0.1)[0]:
                data = os.read(self._master, 1 << 16)
                self.received += data
                self._stream.feed(data)

    def shows(self, *texts, timeout=90):
        deadline = time.monotonic() + timeout
        while not shows_all(shown := self.text, texts):
            assert time.monotonic() < deadline, f"{texts} never showed:\n{shown}"
            time.sleep(0.05)
            self.read()

    def exit_code(self):
        wait_until(lambda: self.read() or self.process.poll() is not None)
        before = None
        while before != self.received:
            before = self.received
            self.read()
        return self.process.returncode

    def hang_up(self):
        if self._master >= 0:
            os.close(self._master)
            self._master = -1


class SshServer:
    """Its keys and settings are made in `folder`, and it lets only this user in."""

    def __init__(self, folder):
        self._folder, sshd = folder, need_program("sshd")
        for key in ("host", "user"):
            keygen = [need_program("ssh-keygen"), "-q", "-t", "ed25519", "-N", ""]
            subprocess.run([*keygen, "-f", folder / key], check=True)
        with socket.create_server(("127.0.0.1", 0)) as probe:
            self._port = probe.getsockname()[1]
        (folder / "known").write_text(
            f"[127.0.0.1]:{self._port} {(folder / 'host.pub').read_text()}"
        )
        (folder / "config").write_text(
            f"ListenAddress 127.0.0.1:{self._port}\nHostKey {folder}/host\nPidFile none\n"
            f"AuthorizedKeysFile {folder}/user.pub\nAllowUsers {getpass.getuser()}\n"
            "StrictModes no\nUsePAM no\nAuthenticationMethods publickey\nDisableForwarding yes\n"
        )
        if os.geteuid() == 0:  # sshd's own service makes this empty folder when it starts
            Path("/run/sshd").mkdir(mode=0o755, exist_ok=True)
        self._process = subprocess.Popen(
            [sshd, "-D", "-f", folder / "config", "-E", folder / "log"]
        )
        wait_until(self._listening)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._process.terminate()
        self._process.wait()

    def command(self, line):
        options = {
            "UserKnownHostsFile": self._folder / "known",
            "IdentitiesOnly": "yes",
            "IdentityAgent": "none",
            "BatchMode": "yes",
        }
        return [
            *(need_program("ssh"), "-t", "-F", "none", "-p", str(self._port)),
            *("-i", str(self._folder / "user")),
            *(f"-o{name}={value}" for name, value in options.items()),
            *("127.0.0.1", line),
        ]

    def _listening(self):
        log = self._folder / "log"
        text = log.read_text() if log.exists() else ""
        assert self._process.poll() is None, text
        return "listening" in text
