"""A recorder with no devices and a clock that the test turns, for running protocols in no time."""

from collections import defaultdict
from types import SimpleNamespace

from hybridctl.sessions.common.plain_data import encode
from hybridctl.sessions.ipc.activities import ProtocolOptions
from hybridctl.sessions.ipc.commands import RecordingRequest, ViewHere
from hybridctl.sessions.ipc.messages import CueBegan
from hybridctl.sessions.ipc.wire import unpack_message
from hybridctl.sessions.recorder.activities.protocol.activity import ProtocolRunner


class Wearer:
    virtual, state = True, "streaming"

    def __init__(self, simulated):
        self.cues = []
        self.cue = self.cues.append
        self.describe = lambda: SimpleNamespace(simulated=simulated)


class Bench:
    """Both the host and the recording. Its monotonic clock is the recorder's own."""

    speed = 1.0

    def __init__(self, protocol, seed=1, simulated=False, view=None):
        self.now, self.seed, self.ended = 0.0, seed, None
        self.devices = [Wearer(simulated)]
        self.metadata, self.logs, self.messages, self.notices = {}, defaultdict(list), [], []
        self._events = []
        self.runner = ProtocolRunner(self, ProtocolOptions())
        self.runner.check_request(RecordingRequest(protocol=str(protocol)))
        if view:
            self.command(ViewHere(name="view", kind=view))
        self.runner.on_begin(self)
        self.runner.tick(0.0)

    def command(self, command):
        return self.runner.handlers()[type(command)](command)

    def run(self, seconds=1e6, late=0.0, each_cue=None):
        """Tick `late` seconds after each time that the runner asks for."""
        end = self.now + seconds
        while self.ended is None and self.now < end:
            due = self.runner.next_due()
            self.now = end if due is None else min(end, due + late)
            before = self.cue
            self.runner.tick(self.now)
            if each_cue and self.cue is not before and self.ended is None:
                each_cue(self.cue)
        return self

    def run_to(self, label, into=1.0):
        """On to `into` seconds after the next cue with this label."""
        before = self.cue
        while self.cue is before or self.cue.label != label:
            assert self.ended is None
            self.run(self.runner.next_due() - self.now + 1e-9)
        return self.run(into)

    @property
    def cue(self):
        return next(m for m in reversed(self.messages) if isinstance(m, CueBegan))

    def events(self, kind):
        return [event for event in self._events if event.kind == kind]

    @property
    def trials(self):
        return self.events("trial")

    def add_event(self, event, replaces=None):
        if replaces is None:
            self._events.append(event)
            return len(self._events) - 1
        self._events[replaces] = event
        return replaces

    def log(self, table, when, row):
        self.logs[table].append({"time": when, **row})

    def set_metadata(self, **values):
        self.metadata |= values

    def activity(self, kind):
        return None

    def monotonic_at(self, when):
        return when

    def broadcast(self, message):
        self.messages.append(unpack_message(encode(message)))

    def notify(self, text, level="info"):
        self.notices.append(text)

    def stop_recording(self, reason):
        self.ended = reason
        self.runner.on_end(self)
