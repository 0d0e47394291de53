"""Mishaps while recording, in this process: the files are real, and errors come from one seam."""

import errno
import fcntl
import os
import random
import shutil
import threading
from contextlib import suppress
from itertools import cycle
from pathlib import Path

import h5py
import pytest

from hybridctl import HybridctlError, InputError, open_session
from hybridctl.sessions.recorder import recording as recording_module
from hybridctl.sessions.recorder.saving import Saving
from hybridctl.sessions.storage import history, journal_copy
from hybridctl.sessions.storage.convert import convert
from support.mishaps import FAILED_SYNC, STALL, STALLED_SYNC, Disks, Run, hasten

FAULTS = [errno.EIO, errno.ENOSPC, errno.EROFS, errno.EFBIG, STALL, STALLED_SYNC, FAILED_SYNC]


@pytest.fixture
def disks(monkeypatch):
    yield (disks := Disks(monkeypatch))
    disks.faults.clear()


@pytest.fixture
def run(tmp_path, disks, monkeypatch):
    hasten(monkeypatch)
    with Run(tmp_path / "study") as run:
        run.run(3)
        run.settle()
        yield run
        disks.faults.clear()


def names_in(folder):
    return sorted(path.name for path in folder.iterdir())


def test_with_no_mishap_nothing_is_said_and_nothing_is_left(run):
    run.assert_whole(run.stop())
    assert (names_in(run.folder), names_in(history.rescue_folder())) == (["s.h5"], [])
    assert not run.notices


def copy_back_over_it(run):
    """As `cp` does it: the inode stays, and the content is an older one."""
    older = run.journal.read_bytes()
    run.run(2)
    run.settle()
    run.journal.write_bytes(older)


def copy_back_just_before_a_write(run):
    """The write gives the file its length back, and leaves a hole."""
    older = [run.journal.read_bytes()]
    run.run(2)
    run.settle()
    home = run.recording.journal._home.file
    write = home.write

    def copy_and_write(at, content):
        if older:
            run.journal.write_bytes(older.pop())
        write(at, content)

    home.write = copy_and_write


@pytest.mark.parametrize(
    "mishap", [Run.copy_away_and_back, copy_back_over_it, copy_back_just_before_a_write]
)
def test_a_folder_that_is_copied_back_gets_the_whole_session(run, mishap):
    mishap(run)
    run.until(lambda: "RESCUED" in run.alarms)
    run.run(10)
    assert run.stop() == run.path
    run.assert_whole(run.path)
    assert (names_in(run.folder), names_in(history.rescue_folder())) == (["s.h5"], [])


@pytest.mark.parametrize("first_ends_first", [True, False])
def test_a_name_that_is_recorded_again_costs_neither_recording(tmp_path, first_ends_first):
    with Run(tmp_path, subject="first", overwrite=True) as first:
        first.run(2)
        first.journal.unlink()
        with Run(tmp_path, subject="second") as second:
            first.run(2), second.run(1)
            order = (first, second) if first_ends_first else (second, first)
            paths = {each: each.stop() for each in order}
    assert (paths[first].name, paths[second].name) == ("s-2.h5", "s.h5")
    for each, path in paths.items():
        each.assert_whole(path)
        with open_session(path) as session:
            assert session.subject == each.recording.request.subject


@pytest.mark.parametrize("whole_folder", [False, True])
def test_a_deleted_journal_raises_the_alarm_and_survives_a_kill(run, whole_folder):
    shutil.rmtree(run.folder) if whole_folder else run.journal.unlink()
    run.until(lambda: any("moved or deleted" in text for text in run.notices))
    assert run.alarms.startswith(f"RESCUED: the data are safe in {run.state}")
    assert run.status.recording.writing
    run.settle()
    run.kill()
    path = run.recover()
    assert path.parent == (history.rescue_folder() if whole_folder else run.folder)
    run.assert_whole(path, but_s=1)


@pytest.mark.parametrize("fault", FAULTS)
def test_a_disk_that_fails_for_a_while_catches_up(run, disks, fault):
    disks.faults[run.folder] = fault
    run.until(lambda: any("RESCUED" in text for text in run.notices))
    run.run(2)
    disks.faults.clear()
    run.until(lambda: any("caught up" in text for text in run.notices))
    run.until(lambda: run.journal.read_bytes() == run.recording.journal.spare_path.read_bytes())
    run.assert_whole(run.stop())


@pytest.mark.parametrize("fault", [errno.ENOSPC, STALL, STALLED_SYNC])
def test_while_no_disk_writes_the_light_is_off_and_memory_holds_the_data(run, disks, fault):
    disks.faults |= {run.folder: fault, run.state: fault}
    run.until(lambda: run.alarms.startswith("NOT WRITING: new data are held in memory"))
    assert not run.status.recording.writing
    run.run(5)
    disks.faults.clear()
    run.assert_whole(run.stop())


def test_with_no_disk_for_too_long_it_stops_and_keeps_what_was_stored(run, disks, monkeypatch):
    monkeypatch.setattr(recording_module, "_MOST_UNSTORED_S", 2.0)
    stored_s = run.recorder.now
    disks.faults |= {run.folder: errno.ENOSPC, run.state: errno.ENOSPC}
    run.until(lambda: run.recorder.phase == "done")
    assert run.recording.failure.startswith("The disk is full")
    run.assert_whole(run.path, but_s=run.recorder.now - stored_s + 1)


@pytest.mark.parametrize("fault", [STALL, STALLED_SYNC])
def test_a_stall_is_known_without_anyone_having_asked_before(tmp_path, disks, fault):
    """At the real pace. It needs no thread to notice, so a busy computer makes it no later."""
    with Run(tmp_path / "study") as run:
        run.settle()
        disks.faults[run.folder] = fault
        run.run(0.4)
        threading.Event().wait(2.0)
        assert run.status.recording.disk_trouble == "stalled"
        disks.faults.clear()


def test_a_disk_that_is_still_stalled_at_the_end_is_not_waited_for(run, disks):
    saving = Saving(run.recording)  # the real one, with its child process
    disks.faults[run.folder] = STALL
    run.until(lambda: "RESCUED" in run.alarms)
    run.recorder.recording = None
    run.recorder._savings.clear()
    saving.start()
    saved, warning = saving.result()
    assert warning.startswith(f"The session is in {history.rescue_folder() / 's.h5'}, since")
    run.assert_whole(saved.path)


def test_with_the_state_folder_failing_a_deleted_journal_is_made_again(run, disks):
    disks.faults[run.state] = errno.EROFS
    run.run(2)
    shutil.rmtree(run.folder)
    run.until(run.journal.exists)
    run.settle()
    run.kill()
    run.assert_whole(run.recover(), but_s=1)


def test_the_spare_gives_way_when_it_shares_a_disk_that_is_nearly_full(run, monkeypatch):
    monkeypatch.setattr(journal_copy, "free_bytes", lambda _: 3_000_000)
    run.until(lambda: not run.recording.journal.spare_path.exists())
    run.until(lambda: "DISK NEARLY FULL" in run.alarms)
    assert run.status.recording.room_s == pytest.approx(3e6 / 1.4 / 9000, rel=0.15)
    run.journal.unlink()
    run.until(lambda: "RESCUED" in run.alarms)
    run.assert_whole(run.stop())


def test_without_locks_a_live_journal_is_left_alone(tmp_path, monkeypatch):
    numbers = cycle([errno.ENOLCK, errno.ENOTSUP, errno.ENOSYS])

    def flock(*_):
        raise OSError(number := next(numbers), os.strerror(number))

    class File(h5py.File):
        """HDF5 locks in C, and only a file that it opens by name."""

        def __init__(self, name, *others, locking=None, **settings):
            if isinstance(name, Path) and locking is not False:
                flock()
            super().__init__(name, *others, locking=locking, **settings)

    monkeypatch.setattr(fcntl, "flock", flock)
    monkeypatch.setattr(h5py, "File", File)
    with Run(tmp_path) as run:
        run.settle()
        refusals = []

        def recover():
            with pytest.raises(HybridctlError, match="still being written") as refusal:
                convert(run.journal)
            refusals.append(refusal)

        (other := threading.Thread(target=recover)).start()
        run.until(lambda: not other.is_alive())
        assert refusals
        run.assert_whole(run.stop())


def test_a_copy_of_a_live_journal_can_be_recovered_and_harms_nothing(run, tmp_path):
    peek, _ = convert(shutil.copy(run.journal, tmp_path / "peek.h5.journal"))
    run.assert_whole(peek, but_s=1)
    assert run.recording.journal.spare_path.exists()


def test_a_stale_journal_in_a_moved_folder_says_where_the_rest_is(run):
    moved = run.folder.rename(run.folder.with_name("moved"))
    run.until(lambda: "RESCUED" in run.alarms)
    run.run(2)
    run.assert_whole(whole := run.stop())
    assert f"All of it is in {whole}" in convert(moved / "s.h5.journal")[1]


@pytest.mark.parametrize("length", [240, 246, 247, 248, 255, 300])
def test_a_long_name_is_saved_or_refused_at_the_start(tmp_path, length):
    name = "é" * 100 + "x" * (length - 203) + ".h5"
    run = Run(tmp_path, name)
    if length > 247:
        with pytest.raises(InputError, match="too long"):
            run.recorder.connect()
        return
    with run:
        run.run(1)
        run.path.write_text("came meanwhile")
        run.assert_whole(run.stop())
    assert run.path.read_text() == "came meanwhile"


@pytest.mark.parametrize("seed", range(30))
def test_random_mishaps_cost_at_most_the_last_second(run, disks, seed):
    """One disk at most stays broken. Both may fail for a while, and any file may be deleted."""
    chance = random.Random(seed)

    def break_one():
        disks.faults.clear()
        disks.faults[chance.choice([run.folder, run.state])] = chance.choice(FAULTS)

    def break_both_for_a_while():
        before = dict(disks.faults)
        disks.faults |= dict.fromkeys([run.folder, run.state], chance.choice(FAULTS))
        run.run(chance.uniform(0.2, 3))
        disks.faults = before

    def overwrite():  # it destroys what is in the file, so it is fair only while both are sound
        if not disks.faults:
            run.until(lambda: run.recording.journal._spare.sound)
            copy_back_over_it(run)
            run.until(lambda: run.recording.journal._spare.size > run.journal.stat().st_size)

    mishaps = [
        break_one,
        break_one,
        break_both_for_a_while,
        overwrite,
        run.copy_away_and_back,
        run.journal.unlink,
        lambda: disks.faults.clear(),
        lambda: shutil.rmtree(run.folder),
        lambda: shutil.rmtree(run.state),
        lambda: run.folder.rename(run.folder.with_name(f"moved-{chance.random()}")),
    ]
    for mishap in chance.choices(mishaps, k=chance.randint(1, 5)):
        run.run(chance.uniform(0.1, 2))
        with suppress(OSError):  # an earlier mishap has taken the file
            mishap()
        run.settle()
    if chance.random() < 0.5:
        run.assert_whole(run.stop())
    else:
        run.kill()
        disks.faults.clear()
        run.assert_whole(run.recover(), but_s=1)
