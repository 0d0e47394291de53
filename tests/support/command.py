"""Runs the installed command as a user would."""

import json
import os
import shlex
import subprocess
import sys
import uuid
from contextlib import suppress
from pathlib import Path

import psutil

EXECUTABLE = str(Path(sys.executable).with_name("hybridctl"))
# The README's own example. It is slow, so it is run once, by the fixture `motor_session`.
MOTOR_RUN = "record -d sim --protocol motor --subject P01 --speed 100 --seed 1 -o first.h5"


class Command:
    """The first argument is split like a shell line; further ones are passed as they are."""

    def __init__(self, folder, **environment):
        self.folder = folder
        self._tag = uuid.uuid4().hex
        self._environment = environment | {"HYBRIDCTL_TEST_TAG": self._tag}
        self._started = []

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.kill_all()

    @property
    def environment(self):
        return os.environ | self._environment

    def start(self, line, *arguments, prefix=(), **options):
        defaults = {
            "stdin": subprocess.DEVNULL,
            "stdout": subprocess.PIPE,
            "stderr": subprocess.PIPE,
        }
        process = subprocess.Popen(
            [*prefix, EXECUTABLE, *shlex.split(line), *map(str, arguments)],
            **{"cwd": self.folder, "env": self.environment, "text": True} | defaults | options,
        )
        self._started.append(process)
        return process

    def run(self, line, *arguments, **options):
        process = self.start(line, *arguments, **options)
        stdout, stderr = process.communicate(timeout=240)
        return subprocess.CompletedProcess(process.args, process.returncode, stdout, stderr)

    def ok(self, line, *arguments, **options):
        done = self.run(line, *arguments, **options)
        assert done.returncode == 0, done.stderr
        return done

    def json(self, line, *arguments):
        return json.loads(self.ok(line, *arguments, "--json").stdout)

    def refuses(self, line, *arguments, code=2):
        """Return the message of a clean refusal."""
        done = self.run(line, *arguments)
        assert done.returncode == code, done.stderr
        assert "Traceback" not in done.stderr
        return done.stderr

    def processes(self):
        """Every live process that this command started, detached ones too."""
        found = []
        for process in psutil.process_iter():
            with suppress(psutil.Error):
                if process.environ().get("HYBRIDCTL_TEST_TAG") == self._tag:
                    found.append(process)
        return found

    def kill_all(self):
        while processes := self.processes():
            for process in processes:
                with suppress(psutil.Error):
                    process.kill()
        for process in self._started:
            process.wait()
            for pipe in filter(None, (process.stdin, process.stdout, process.stderr)):
                pipe.close()
