"""Edits of a stored session: logged, undone, and safe from crashes and other editors."""

import errno
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import h5py
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hybridctl import Event, HybridctlError, InputError, open_session
from hybridctl.sessions.common import file_access
from hybridctl.sessions.ipc.marks import ChannelEdit, EventEdit
from hybridctl.sessions.storage import editing
from hybridctl.sessions.storage.annotating import Annotation, edits_for
from hybridctl.sessions.storage.marks import EditLog, edit_log, edited, trial_edit
from hybridctl.sessions.storage.verify import verify
from support.formats import eeg, light, session

RELEASED = Path(__file__).parents[2] / "compatibility" / "format-1" / "session.h5"
EVENTS = [
    Event(1.0, 2.0, "move", "trial"),
    Event(3.0, 2.0, "rest", "trial", ("gap",)),
    Event(5.0, 2.0, "move", "trial"),
    Event(7.25, 0.0, "cough"),
    Event(8.0, 1.0, "test current", "system"),
]


@pytest.fixture
def path(tmp_path):
    return session(tmp_path / "s.h5", [eeg(), light()], EVENTS)


def annotate(path, **asked):
    annotation = Annotation(**{key: [text] for key, text in asked.items()})
    return editing.revise(path, lambda opened, log: log.revision(edits_for(opened, annotation)))


def undo(path):
    return editing.revise(path, lambda _, log: log.undoing())


def state(path):
    with open_session(path) as opened:
        return opened.events, edit_log(opened).channels


def stored_samples(path):
    with h5py.File(path) as file:
        return [each[key][:].tobytes() for each in file["streams"].values() for key in each]


def test_edits_are_logged_and_undone_in_turn_and_touch_no_sample(path):
    samples, states = stored_samples(path), [state(path)]
    for asked in [
        {"bad_channels": "c3; s1_d2 850", "bad_trials": "1-2"},
        {"good_channels": "C3", "good_trials": "2", "added": "0:04,5+500ms=a = b"},
        {"renamed": "2=sneeze", "moved": "2=2", "removed": "t3", "unmarked_channels": "S1-D2"},
    ]:
        annotate(path, **asked)
        states.append(state(path))
    assert states[1][1] == {"C3": "bad", "S1-D2": "bad"}
    assert states[3] == (
        [
            Event(1.0, 2.0, "move", "trial", ("bad",)),
            Event(2.0, 0.0, "sneeze"),
            EVENTS[1],
            Event(4.5, 0.5, "a = b"),
            EVENTS[4],
        ],
        {"C3": "good"},
    )
    for before in reversed(states[:-1]):
        undo(path)
        assert state(path) == before
    with pytest.raises(InputError, match="no edit to undo"):
        undo(path)
    with open_session(path) as opened:
        assert [row.get("undoes") for row in opened.log("edits")] == [None] * 3 + [2, 1, 0]
    assert stored_samples(path) == samples
    assert (found := verify(path)).complete
    assert not found.damage
    assert list(path.parent.iterdir()) == [path]


def test_a_released_session_is_edited_through_a_link_and_keeps_its_access(tmp_path):
    shutil.copyfile(RELEASED, path := tmp_path / "old.h5")
    path.chmod(0o640)
    (link := tmp_path / "link.h5").symlink_to(path)
    annotate(link, bad_channels="C3", bad_trials="1")
    assert link.is_symlink()
    assert path.stat().st_mode & 0o777 == 0o640
    assert not verify(path).damage
    assert stored_samples(path) == stored_samples(RELEASED)
    with open_session(path) as now, open_session(RELEASED) as before:
        assert "bad" in now.trials[0].flags
        assert (now.trials[1:], now.metadata) == (before.trials[1:], before.metadata)


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        ({"bad_channels": "C3,C44"}, "no channel 'C44'. Did you mean 'C4'"),
        ({"bad_channels": " , "}, "No channel is named"),
        ({"bad_channels": "C3", "good_channels": "c3"}, "two different marks"),
        ({"bad_trials": "0"}, "no trial 0: they are numbered from 1 to 3"),
        ({"bad_trials": "2-999999999"}, "no trial 999999999"),
        ({"bad_trials": "move"}, "not the number of a trial"),
        ({"bad_trials": "1", "good_trials": "1"}, "both --bad-trial and --good-trial"),
        ({"added": "cough"}, "needs two parts"),
        ({"added": "5:00=late"}, "outside the session, which lasts 10.0"),
        ({"added": "1+-2=x"}, "a length of 0 or more"),
        ({"added": "1=" + "x" * 2001}, "1 to 2000 characters"),
    ],
)
def test_a_mistake_is_named_and_changes_nothing(path, asked, message):
    before = path.read_bytes()
    with pytest.raises(InputError, match=message):
        annotate(path, **{"unmarked_channels": "S1-D1"} | asked)
    assert path.read_bytes() == before


def test_a_read_only_session_is_refused(path):
    path.chmod(0o444)
    with pytest.raises(InputError, match="read-only"):
        annotate(path, bad_trials="1")


CRASH = """
import os, sys
from pathlib import Path
from hybridctl.sessions.ipc.marks import ChannelEdit
from hybridctl.sessions.storage import editing
setattr(editing, sys.argv[2], lambda *_: os._exit(9))
editing.revise(Path(sys.argv[1]), lambda _, log: log.revision([ChannelEdit("C3", "bad")]))
"""


@pytest.mark.parametrize(("at", "marks"), [("write_numbers", {}), ("sync_folder", {"C3": "bad"})])
def test_a_crash_leaves_all_of_an_edit_or_none_and_blocks_no_other(path, at, marks):
    assert subprocess.run([sys.executable, "-c", CRASH, path, at], check=False).returncode == 9
    assert state(path) == (EVENTS, marks)
    assert not verify(path).damage
    assert list(path.parent.glob("*.h5")) == [path]
    annotate(path, bad_channels="C4")
    assert list(path.parent.iterdir()) == [path]


def test_a_full_disk_and_a_file_held_open_on_windows_change_nothing(path, monkeypatch):
    def fail(code):
        def failing(*_):
            raise OSError(code, "refused")

        return failing

    before = path.read_bytes()
    monkeypatch.setattr(file_access, "WINDOWS", True)
    monkeypatch.setattr(file_access, "PATIENCE_S", 0.0)
    monkeypatch.setattr(Path, "replace", fail(errno.EACCES))
    with pytest.raises(HybridctlError, match="Another program has"):
        annotate(path, bad_trials="1")
    monkeypatch.setattr(editing, "sync_file", fail(errno.ENOSPC))
    with pytest.raises(HybridctlError, match="room for a copy"):
        annotate(path, bad_trials="1")
    assert (path.read_bytes(), list(path.parent.iterdir())) == (before, [path])


def test_editors_at_the_same_time_lose_nothing(path):
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda n: annotate(path, added=f"{n}=note {n}"), range(6)))
    assert len(state(path)[0]) == len(EVENTS) + 6


def test_a_live_edit_finds_its_event_after_hindsight_moved_and_flagged_it():
    later = Event(1.004, 1.5, "move", "trial", ("incomplete",))
    (found,) = edited([later], [trial_edit(EVENTS[0], True)])
    assert found == Event(1.004, 1.5, "move", "trial", ("incomplete", "bad"))
    with pytest.raises(InputError, match="changed elsewhere"):
        edited([EVENTS[2]], [trial_edit(EVENTS[0], True)])


@given(st.lists(st.tuples(st.integers(0, 5), st.integers(0, 9)), max_size=12))
def test_any_edits_can_all_be_undone(steps):
    start = [Event(n / 10, 0.0, "same") for n in (0, 0, 1, 2)]
    log = EditLog()
    for action, n in steps:
        events = log.applied_to(start) or [None]
        event = events[n % len(events)]
        edit = [
            ChannelEdit("C3", ("bad", "good", None)[n % 3]),
            EventEdit(None, Event(n / 10, 0.0, "same")),
            EventEdit(event, None),
            EventEdit(event, Event(n / 10, 0.0, "other")),
            event and trial_edit(event, bool(n % 2)),
            None,
        ][action]
        if edit is not None and (revision := log.revision([edit])).edits:
            log.revisions.append(revision)
        elif sum(-1 if each.undoes is not None else 1 for each in log.revisions):
            log.revisions.append(log.undoing())
    for _ in range(sum(-1 if each.undoes is not None else 1 for each in log.revisions)):
        log.revisions.append(log.undoing())
    assert (log.applied_to(start), log.channels) == (start, {})


def test_a_long_log_is_read_whole(tmp_path):
    rows = [{"time": float(n), "text": "é" * (n % 700)} for n in np.arange(900).tolist()]
    with open_session(session(tmp_path / "s.h5", [eeg()], logs={"notices": rows})) as opened:
        assert opened.log("notices") == rows
