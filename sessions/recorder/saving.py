"""Builds one recording's session, mostly while it runs, and never on the recorder's thread."""

import threading
from contextlib import suppress

from hybridctl.processing.errors import HybridctlError
from hybridctl.sessions.ipc.messages import Saved
from hybridctl.sessions.recorder.recording import Recording
from hybridctl.sessions.storage import history
from hybridctl.sessions.storage.orders import Finish, Follow
from hybridctl.sessions.storage.recovery import Builder, finish_journal


class Saving:
    def __init__(self, recording: Recording) -> None:
        self._recording = recording
        self._saved, self._warning = Saved(requested=str(recording.path)), ""
        self._thread = threading.Thread(target=self._save)
        self._follower: Builder | None = None
        paths = [str(recording.journal.spare_path), str(recording.journal.path)]
        with suppress(OSError):  # then all the work is done at the end
            self._follower = Builder(Follow(recording.id, paths))

    @property
    def done(self) -> bool:
        return not self._thread.is_alive()

    def start(self) -> None:
        """The recording is over, and now belongs to this."""
        self._thread.start()

    def cancel(self) -> None:
        if self._follower is not None:
            self._follower.cancel()

    def result(self) -> tuple[Saved, str]:
        """Waits for it. The text is a warning, if there is any."""
        self._thread.join()
        return self._saved, self._warning

    def _save(self) -> None:
        recording, saved = self._recording, self._saved
        journal = recording.close()
        if history.find(recording.id) is None:  # the state folder has been emptied
            history.note_start(recording.id, recording.path)
        away = recording.journal.trouble == "stalled" and journal == recording.journal.spare_path
        try:
            converted = finish_journal(Finish(str(journal), own=True, away=away), self._follower)
        except HybridctlError as error:
            saved.error = f"{error} {recording.failure or ''}".strip()
        else:
            saved.path = str(converted.path) if converted.path else None
            self._warning = converted.warning
            if recording.failure:
                where = f"What came before is saved in {saved.path}. " if saved.path else ""
                saved.error = where + recording.failure
        history.note(recording.id, recorder=None, ended=recording.ended, error=saved.error)
