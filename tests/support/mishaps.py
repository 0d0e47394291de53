"""Disks that fail on demand, and a recording in this process for them to fail under."""

import errno
import io
import os
import shutil
import time
from pathlib import Path

from hybridctl import open_session
from hybridctl.console.text.status import alarms
from hybridctl.sessions.common.folders import state_folder
from hybridctl.sessions.ipc.messages import Saved
from hybridctl.sessions.recorder.activities.quality.activity import Quality
from hybridctl.sessions.storage import journal, journal_copy, journal_file
from hybridctl.sessions.storage.convert import convert
from hybridctl.sessions.storage.recovery import find_journals
from support import wait_until
from support.bench import Bench

STALL, STALLED_SYNC, FAILED_SYNC = "stall", "stalled sync", "failed sync"


class Disks:
    """The one seam: what the system answers to a journal's writes and syncs.

    `faults` has, by folder, an error number or one of the three names above.
    """

    def __init__(self, monkeypatch):
        self.faults, self._paths = {}, {}
        disks, real_open, real_sync = self, Path.open, os.fsync

        class File(io.FileIO):
            def write(self, content):
                if isinstance(fault := disks._meet(self.fileno(), STALL), int):
                    raise OSError(fault, os.strerror(fault))
                return super().write(content)

        def open_path(path, mode="r", *others, **options):
            if mode != "xb+":
                return real_open(path, mode, *others, **options)
            self._paths[(file := File(path, mode)).fileno()] = path
            return file

        def sync(descriptor):
            if self._meet(descriptor, STALLED_SYNC) == FAILED_SYNC:
                raise OSError(errno.EIO, os.strerror(errno.EIO))
            real_sync(descriptor)

        monkeypatch.setattr(Path, "open", open_path)
        monkeypatch.setattr(journal_file, "sync_file", sync)

    def _meet(self, descriptor, stalling):
        def fault():
            path = self._paths[descriptor]
            return next((f for at, f in list(self.faults.items()) if at in path.parents), None)

        while fault() == stalling:
            time.sleep(0.005)
        return fault()


def hasten(monkeypatch):
    """The journal's threads live in real time. This shortens their waits."""
    monkeypatch.setattr(journal_file, "STALLED_S", 0.25)
    monkeypatch.setattr(journal_copy, "SYNC_INTERVAL_S", 0.01)
    monkeypatch.setattr(journal_copy, "_CHECK_INTERVAL_S", 0.01)
    monkeypatch.setattr(journal_copy, "_ROOM_INTERVAL_S", 0.01)
    monkeypatch.setattr(
        journal, "_PATIENCE_S", {"stalled": 0.5, "only, stalled": 30, "only, failing": 0.2}
    )


class Run(Bench):
    """One simulated module, recorded to `folder / name`."""

    def __init__(self, folder, name="s.h5", **request):
        folder.mkdir(exist_ok=True)
        self.folder, self.state = folder, state_folder()
        self.path, self.journal = folder / name, folder / f"{name}.journal"
        super().__init__("sim", montage="motor-left", output=str(self.path), **request)

    def __enter__(self):
        super().__enter__()
        self.recorder.disable(Quality)
        self.reach("recording")
        self.recording = self.recorder.recording
        return self

    def __exit__(self, *_):
        self.recorder.shut_down()
        self._patch.stop()

    @property
    def status(self):
        return self.recorder.snapshot({}).status

    @property
    def alarms(self):
        return " ".join(alarms(self.status))

    def until(self, condition, limit_s=20):
        """Record on in real time, and return how long it took."""
        began = time.monotonic()
        while not condition():
            assert time.monotonic() - began < limit_s, f"it never held; alarms: {self.alarms}"
            self.run(0.1)
            time.sleep(0.04)
        return time.monotonic() - began

    def settle(self):
        """Until a disk has all that there is so far."""
        writer = self.recording.journal
        self.run(0.3)
        end = writer._backlog.end
        self.until(lambda: any(c.sound and c.size >= end for c in writer._copies))

    def stop(self):
        self.recorder.quit("stopped")
        self.reach("done")
        return Path(next(m.path for m in self.messages if isinstance(m, Saved)))

    def kill(self):
        """Nothing more is written, and the locks go."""
        self.recorder.recording = None
        self.recorder._savings.clear()
        for copy in self.recording.journal._copies:
            copy.end()

    def recover(self):
        wait_until(lambda: not self.recording.journal._backlog.files)  # stalled ones close late
        found = find_journals(self.folder) or find_journals()
        return convert(found[0])[0]

    def assert_whole(self, path, but_s=0.0):
        with open_session(path) as session:
            eeg = session.streams["eeg0"]
            assert len(eeg.gaps) == 0
            received = self.recorder.device_set.feeds[0].received["eeg0"]
            assert len(eeg) >= received - 500 * but_s > 0

    def copy_away_and_back(self):
        stick = self.folder.with_name("stick")
        shutil.copytree(self.folder, stick)
        shutil.rmtree(self.folder)
        shutil.move(stick, self.folder)
