"""LSL for tests, inside a network of its own."""

import functools
import os
import sys
import time

from benchmarks import own_network
from support import skip
from support.server_thread import ServerThread


def run_isolated(*command):
    try:
        return own_network.run_isolated(*command)
    except own_network.NoOwnNetwork as reason:
        skip(str(reason))


def isolated(test):
    """The test runs in a second pytest, inside the namespace."""

    @functools.wraps(test)
    def outside(*arguments, **fixtures):
        name = f"{test.__code__.co_filename}::{test.__name__}"
        done = run_isolated(
            sys.executable, "-m", "pytest", "-q", "--tb=short", "-p", "no:cacheprovider", name
        )
        assert done.returncode == 0, done.stdout + done.stderr
        if "1 skipped" in done.stdout:
            skip(done.stdout)
        assert "1 passed" in done.stdout, done.stdout

    return test if os.environ.get(own_network.INSIDE) else outside


class Amplifier(ServerThread):
    """Sends sample k, with the value k on both channels, stamped `origin` + k / 200."""

    RATE = 200

    def __init__(self, name, origin, source_id="amp-1", shift=0.0):
        import pylsl

        super().__init__()
        info = pylsl.StreamInfo(name, "EEG", 2, self.RATE, "double64", source_id)
        info.set_channel_labels(["C3", "C4"])
        info.set_channel_units(["microvolts"] * 2)
        self._outlet, self._clock = pylsl.StreamOutlet(info), pylsl.local_clock
        self._origin, self._shift = origin, shift
        self._resources.callback(delattr, self, "_outlet")  # pylsl has no other way to close one

    def _serve(self):
        sent = int((self._clock() - self._origin) * self.RATE)
        while not self._done.is_set():
            time.sleep(0.03)
            due = range(sent, sent := int((self._clock() - self._origin) * self.RATE))
            for k in due:
                self._outlet.push_sample([k, k], self._origin + self._shift + k / self.RATE)
