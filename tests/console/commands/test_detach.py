"""`record --detach`, `status`, `mark` and `stop`, and the commands that need a terminal."""

import stat
from pathlib import Path

from hybridctl import open_session
from hybridctl.sessions.ipc import registry

HOSTILE = "[bold]\x1b[2J\x1b]0;x\x07"


def test_two_detached_recordings_are_told_apart(hybridctl, tmp_path):
    first = hybridctl.ok("record -d sim --protocol motor --detach -o a.h5 --subject", HOSTILE)
    assert first.stdout.strip() == str(tmp_path / "a.h5")
    assert (tmp_path / "a.h5.journal").stat().st_size > 0
    hybridctl.ok("mark", HOSTILE)
    hybridctl.ok("record -d sim --montage motor-left --detach -o b.h5")

    by_name = {Path(r["recording"]["path"]).name: r for r in hybridctl.json("status")["recorders"]}
    assert by_name["a.h5"]["recording"]["trials"] == 24
    assert by_name["b.h5"]["devices"] == [
        {"device": "sim", "state": "streaming", "battery": "unknown"}
    ]
    for report in by_name.values():
        assert (report["phase"], report["samples_lost"], report["alarms"]) == ("recording", 0, [])
    shown = hybridctl.ok("status").stdout
    assert r"[bold]\x1b[2J" in shown
    assert "\x1b" not in shown
    for address in registry.registered().values():  # only the same user can reach a recorder
        assert stat.S_IMODE(Path(address).parent.stat().st_mode) == 0o700

    hybridctl.ok("control pause --id", by_name["a.h5"]["id"])
    assert ", PAUSED until" in hybridctl.ok("status").stdout
    assert "recover" not in hybridctl.refuses("recover a.h5", code=1)

    assert f"--id {by_name['b.h5']['id']}" in hybridctl.refuses("stop")
    assert hybridctl.ok("stop --id", by_name["b.h5"]["id"]).stdout.strip() == str(tmp_path / "b.h5")
    assert "needs 1 to" in hybridctl.refuses("mark", " ")
    assert hybridctl.ok("stop").stdout.strip() == str(tmp_path / "a.h5")
    with open_session(tmp_path / "a.h5") as session:
        assert [event.label for event in session.events if event.kind == "marker"] == [HOSTILE]
        assert session.metadata["ended"] == "stopped"
    assert "\x1b" not in hybridctl.ok("info a.h5").stdout


def test_detach_reports_a_failure_to_start(hybridctl, tmp_path):
    assert "no port" in hybridctl.refuses("record -d ./ttyNone --detach", code=1)
    assert not list(tmp_path.iterdir())


def test_with_nothing_running_and_no_terminal(hybridctl):
    assert hybridctl.json("status") == {"recorders": []}
    assert "Nothing is being recorded" in hybridctl.refuses("stop", code=1)
    assert "Nothing is being recorded" in hybridctl.refuses("mark hello", code=1)
    (hybridctl.folder / "left.h5.journal").touch()
    assert "left.h5.journal is an unfinished" in hybridctl.ok("status").stderr
    assert "no recorder 1" in hybridctl.refuses("status --id 1")
    assert "hybridctl record" in hybridctl.refuses("")
    assert "ssh -t" in hybridctl.refuses("attach")
    assert "after the command" in hybridctl.refuses("-d sim record")


def test_demo_without_a_terminal_is_a_short_tour(hybridctl, tmp_path):
    done = hybridctl.ok("demo")
    for words in ("SIMULATED", "$ hybridctl check", "bad", "$ hybridctl record", "eeg0"):
        assert words in done.stdout
    assert len((done.stdout + done.stderr).splitlines()) < 60
    assert not list(tmp_path.iterdir())
