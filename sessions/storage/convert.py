"""Turns a journal into a session, in a child process: the work must not delay the recorder.

Told to follow a recording, it decodes and compresses the samples as they come, so that only their
times are left for the end. It keeps nothing that is not in the journal, which is deleted only
after the session has been read back and given its name.
"""

import json
import os
import queue
import signal
import sys
import threading
from contextlib import suppress
from pathlib import Path

import msgspec

from hybridctl.processing.errors import HybridctlError, InputError
from hybridctl.sessions.common.gc_tuning import collect_seldom
from hybridctl.sessions.common.plain_data import encode
from hybridctl.sessions.common.processes import ignore_terminal
from hybridctl.sessions.storage import history
from hybridctl.sessions.storage.build import build_session
from hybridctl.sessions.storage.destination import bring_home, save_somewhere
from hybridctl.sessions.storage.journal_index import JournalIndex
from hybridctl.sessions.storage.journal_reader import JournalReader, read_journal_header
from hybridctl.sessions.storage.journal_set import InUse, JournalSet
from hybridctl.sessions.storage.orders import Finish, Finished, Follow
from hybridctl.sessions.storage.spool import Spool

_FOLLOW_INTERVAL_S = 0.5


class Converter:
    def __init__(self, spool: Spool) -> None:
        self._index = JournalIndex(spool)
        self._position = 0

    def catch_up(self, order: Follow) -> None:
        """No file stays open, so a stick can be ejected, and any copy will do for the next time."""
        for path in map(Path, order.paths):
            if read_journal_header(path).get("id") == order.recording_id:
                try:
                    file = path.open("rb")
                except OSError:
                    continue
                with file:
                    self._take(JournalReader(file, path, start=self._position), growing=True)
                return

    def finish(self, order: Finish) -> tuple[Path | None, str]:
        """Return the session (None if nothing had been recorded) and a warning, if any."""
        with JournalSet(Path(order.journal), order.own, order.away) as journal:
            self._take(reader := journal.reader(self._position))
            self._index.finish()
            if self._index.has_samples:
                return self._save(journal, reader, order)
            if reader.damaged_bytes:
                raise InputError(
                    f"{journal.named} is damaged, and no samples in it can be read. Keep the file."
                )
            if (past := history.find(journal.id)) and not past.saved and not journal.is_snapshot:
                history.forget(journal.id)
            return None, journal.remove(keep_damaged=False)

    def _save(self, journal: JournalSet, reader: JournalReader, order: Finish) -> tuple[Path, str]:
        writer, size = build_session(self._index), max(reader.size, self._position)
        writer.metadata["journal"] = {"bytes": size, "damaged_bytes": reader.damaged_bytes}
        path, misplaced = save_somewhere(writer, journal, self._index.header, order)
        removal = journal.remove(keep_damaged=reader.mended or reader.damaged_bytes > 0)
        homeless = order.folder is None and not order.away and path.parent != journal.home.parent
        if homeless and (nearer := bring_home(writer, journal, path)) != path:
            path, misplaced = nearer, []
        damage = "The journal was damaged, but all of it could be mended." if reader.mended else ""
        if reader.damaged_bytes:
            damage = f"{reader.damaged_bytes} damaged bytes were skipped."
        ended = writer.metadata.get("ended")
        longer = [] if journal.is_snapshot else _note_saved(journal.id, path, size, ended)
        return path, " ".join(filter(None, [*misplaced, *longer, damage, removal]))

    def _take(self, reader: JournalReader, growing: bool = False) -> None:
        for batch in reader.batches(growing):
            self._index.add(batch)
        self._position = reader.position


def convert(journal: Path, folder: Path | None = None) -> tuple[Path | None, str]:
    """All at once, and in this process."""
    with Spool() as spool:
        return Converter(spool).finish(Finish(str(journal), str(folder) if folder else None))


def _note_saved(recording_id: str, path: Path, size: int, ended: str | None) -> list[str]:
    past = history.find(recording_id)
    if past and past.journal_bytes > size and past.path != str(path) and Path(past.path).exists():
        return [f"This is only the start of a recording. All of it is in {past.path}."]
    saved = {"path": str(path), "saved": True, "journal_bytes": size, "error": None}
    history.note(recording_id, ended=ended or "interrupted", **saved)
    return []


def _serve(orders: queue.Queue[Follow | Finish | None]) -> Finished | None:
    with Spool() as spool:
        converter, order = Converter(spool), orders.get()
        while isinstance(order, Follow):
            converter.catch_up(order)
            if spool.in_memory:  # the disks are nearly full, and the journal comes first
                return None
            with suppress(queue.Empty):
                order = orders.get(timeout=_FOLLOW_INTERVAL_S)
        if order is None:
            return None
        path, warning = converter.finish(order)
        return Finished(str(path) if path else None, warning)


def _listen(orders: queue.Queue[Follow | Finish | None]) -> None:
    for line in sys.stdin.buffer:
        orders.put(msgspec.convert(json.loads(line), Follow | Finish))
    orders.put(None)  # the parent is gone


def main() -> None:
    collect_seldom()
    ignore_terminal()
    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, signal.SIG_IGN)
    orders: queue.Queue[Follow | Finish | None] = queue.Queue()
    threading.Thread(target=_listen, args=(orders,), daemon=True).start()
    try:
        answer = _serve(orders)
    except HybridctlError as error:
        in_use = isinstance(error, InUse)
        answer = Finished(error=str(error), exit_code=error.exit_code, in_use=in_use)
    except Exception as error:
        answer = Finished(error=f"The session could not be built: {error!r}.")
    if answer is not None:
        with suppress(OSError):
            print(encode(answer).decode(), flush=True)
    os._exit(0)  # the listener may be reading, and the user is waiting


if __name__ == "__main__":
    main()
