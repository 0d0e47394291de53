"""Mishaps while recording, really made, and met through the installed command."""

import os
import shutil
import signal
import subprocess
from pathlib import Path

import psutil
import pytest

from hybridctl import open_session
from hybridctl.console.headless.follow import wait_until_saved
from hybridctl.sessions.ipc import registry
from hybridctl.sessions.ipc.client import launch
from hybridctl.sessions.ipc.commands import RecordingRequest, Stop, TakeSnapshot
from hybridctl.sessions.ipc.plan import Plan
from hybridctl.sessions.storage import journal_set
from hybridctl.sessions.storage.convert import convert
from support import need_program, skip, wait_until
from support.modules import running_recorders

RECORD = "record -d sim --montage motor-left"


def recording_of(client):
    return client.request(TakeSnapshot({})).status.recording


def seconds_in(path):
    with open_session(path) as session:
        assert len(session.streams["eeg0"].gaps) == 0
        return session.duration


def mounted(hybridctl, mount, script):
    """Run a script, in which "$0" is hybridctl, with a file system of its own at `disk`."""
    unshare = [need_program("unshare"), "--map-root-user", "--mount", "sh", "-c"]
    (hybridctl.folder / "disk").mkdir()
    mount = f"mount {mount} none disk"
    if subprocess.run([*unshare, mount], cwd=hybridctl.folder, check=False).returncode:
        skip("this system does not allow a private mount")
    return hybridctl.ok("", prefix=[*unshare, f"set -e; {mount}; {script}"])


def test_a_disk_that_fills_is_warned_of_and_costs_nothing(hybridctl):
    line = f'"$0" {RECORD} --protocol motor --duration 3m --speed 40 -o disk/s.h5; ls -A disk'
    done = mounted(hybridctl, "-t tmpfs -o size=300k", line)
    before, during = done.stderr.split("Recording to")
    assert "room for less than a minute, and this recording is to last about 3 minutes" in before
    assert "RESCUED: the data are safe in" in during
    assert "warning: The session is in" in during
    (path,) = done.stdout.split()  # and nothing is left on the full disk
    assert seconds_in(path) == pytest.approx(180, abs=0.1)


def test_a_session_comes_home_once_its_journal_has_made_room(hybridctl, tmp_path):
    line = f'"$0" {RECORD} --duration 60 --speed 40 -o disk/s.h5; cp disk/* .'
    done = mounted(hybridctl, "-t tmpfs -o size=500k", line)
    assert done.stdout.strip() == str(tmp_path / "disk/s.h5")
    assert seconds_in(tmp_path / "s.h5") == pytest.approx(60, abs=0.1)
    assert not list(Path(os.environ["HYBRIDCTL_HOME"], "rescued").iterdir())


def test_a_file_system_that_reports_no_free_space(hybridctl, tmp_path):
    line = (
        f'"$0" {RECORD} --duration 2 --speed 20 -o disk/s.h5; "$0" export disk/s.h5 -o disk/s.snirf'
    )
    done = mounted(hybridctl, "-t ramfs", f"{line}; cp disk/* .")
    assert "room" not in done.stderr
    assert seconds_in(tmp_path / "s.h5") == pytest.approx(2, abs=0.1)


def test_a_folder_that_turns_read_only(hybridctl, tmp_path):
    (folder := tmp_path / "study").mkdir()
    hybridctl.ok(f"{RECORD} --speed 5 --detach -o study/s.h5")
    folder.chmod(0o555)
    done = hybridctl.ok("stop")
    folder.chmod(0o755)
    assert done.stderr.startswith(f"warning: The session is in {done.stdout.strip()}")
    assert seconds_in(done.stdout.strip())


def test_a_failed_save_says_where_the_data_are_and_status_remembers(hybridctl, tmp_path):
    (folder := tmp_path / "my study").mkdir()
    hybridctl.ok(f"{RECORD} --speed 5 --detach -o", folder / "s.h5")
    for each in (folder, Path(os.environ["HYBRIDCTL_HOME"], "rescued")):
        each.chmod(0o555)
    safe = f"The data are safe in {folder}/s.h5.journal."
    assert hybridctl.refuses("stop", code=1).startswith(f"error: {safe}")
    wait_until(lambda: not registry.registered())
    assert safe in hybridctl.ok("status").stdout
    assert hybridctl.ok("recover -o stick", folder).stdout.strip() == str(tmp_path / "stick/s.h5")
    assert hybridctl.json("status")["last"] == {
        "path": str(tmp_path / "stick/s.h5"),
        "ended": "stopped",
        "saved": True,
        "error": None,
        "journal": None,
    }


def test_a_deleted_folder_and_then_a_kill(hybridctl, tmp_path):
    (tmp_path / "study").mkdir()
    hybridctl.ok(f"{RECORD} --speed 2 --detach -o study/s.h5")
    (client,) = running_recorders()
    with client:
        shutil.rmtree(tmp_path / "study")
        rescued_to = wait_until(lambda: recording_of(client).rescued_to)
        assert "There is no interrupted recording" in hybridctl.ok("recover").stderr
        elapsed_s = recording_of(client).elapsed_s
        hybridctl.kill_all()
    assert f"was interrupted. Its data are in {rescued_to}" in hybridctl.ok("status").stdout
    assert seconds_in(hybridctl.ok("recover").stdout.strip()) > elapsed_s - 1


def test_a_frozen_recorder_and_a_cleaned_socket_hide_no_recording(hybridctl, tmp_path, monkeypatch):
    hybridctl.ok(f"{RECORD} --speed 5 --detach -o frozen.h5")
    (frozen,) = registry.registered()
    hybridctl.ok(f"{RECORD} --speed 5 --detach -o healthy.h5")
    os.kill(frozen, signal.SIGSTOP)
    (address,) = [at for number, at in registry.registered().items() if number != frozen]
    shutil.rmtree(Path(address).parent)
    assert f"Recorder {frozen} does not answer" in hybridctl.ok("mark door opened").stderr
    assert hybridctl.json("status")["frozen"] == [frozen]
    monkeypatch.setattr(journal_set, "try_lock", lambda _: "no locks")
    with pytest.raises(journal_set.InUse):  # though it neither holds a lock nor grows
        convert(tmp_path / "frozen.h5.journal")
    assert hybridctl.ok("stop").stdout.strip() == str(tmp_path / "healthy.h5")
    with open_session(tmp_path / "healthy.h5") as session:
        assert "door opened" in [event.label for event in session.events]


def test_the_next_recording_starts_while_the_last_is_finished(hybridctl, tmp_path, monkeypatch):
    """The first one's builder is held still, and then killed: nothing rests on its work."""
    monkeypatch.setenv("HYBRIDCTL_TEST_TAG", hybridctl.environment["HYBRIDCTL_TEST_TAG"])
    with launch(Plan(["sim"], "motor-left", speed=10)) as client:
        monkeypatch.delenv("HYBRIDCTL_TEST_TAG")

        def reach(phase):
            wait_until(lambda: client.request(TakeSnapshot({})).status.phase == phase)

        reach("watching")
        first = client.request(RecordingRequest(str(tmp_path / "a.h5"), duration=3))
        processes = (
            each
            for each in psutil.process_iter(["ppid", "cmdline"])
            if each.info["ppid"] == client.id
        )
        (builder,) = [each for each in processes if "convert" in str(each.info["cmdline"])]
        builder.suspend()
        reach("saving")
        second = client.request(RecordingRequest(str(tmp_path / "b.h5")))
        wait_until(lambda: recording_of(client).elapsed_s > 1)
        builder.kill()
        wait_until(Path(first).exists)
        client.send(Stop())
        assert wait_until_saved(client, second) == Path(second)
    assert 3 <= seconds_in(first) < 4  # at this speed, a tick is half a second
    assert seconds_in(second) > 1


def test_sleep_is_inhibited_for_as_long_as_it_records(hybridctl, tmp_path):
    """Like logind over SSH, this stand-in refuses to let the lid be ignored."""
    (script := tmp_path / "systemd-inhibit").write_text(
        '#!/bin/sh\ncase "$*" in *lid*) exit 1;; esac\necho "$*" >held; cat; rm held\n'
    )
    script.chmod(0o755)
    path = {"PATH": f"{tmp_path}:{os.environ['PATH']}"}
    hybridctl.ok(f"{RECORD} --speed 5 --detach", env=hybridctl.environment | path)
    held = tmp_path / "held"
    assert "--what=sleep:idle cat" in wait_until(lambda: held.exists() and held.read_text())
    psutil.Process(*registry.registered()).kill()
    wait_until(lambda: not hybridctl.processes())  # neither it nor the builder outlives a recorder
    assert not held.exists()
