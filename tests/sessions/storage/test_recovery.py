"""Crashes, cut journals and full disks."""

import os
import resource
import shutil
import signal
import time

import numpy as np
import pytest

from hybridctl import InputError, open_session
from hybridctl.console.headless.follow import wait_until_saved
from hybridctl.sessions.ipc.activities import QualityOptions
from hybridctl.sessions.ipc.client import launch
from hybridctl.sessions.ipc.commands import Quit, RecordingRequest, TakeSnapshot
from hybridctl.sessions.ipc.plan import Plan
from hybridctl.sessions.storage.convert import convert
from hybridctl.sessions.storage.journal import JournalWriter
from hybridctl.sessions.storage.journal_reader import JournalReader
from support import wait_until
from support.command import Command


def eeg_of(path):
    with open_session(path) as session:
        return session.streams["eeg0"].data


@pytest.fixture(scope="module")
def journal(tmp_path_factory):
    """The bytes of a journal whose recorder was killed."""
    folder = tmp_path_factory.mktemp("killed")
    path = folder / "s.h5.journal"
    with Command(folder, HYBRIDCTL_HOME=str(folder)) as command:
        command.start("record -d sim --montage motor-left --protocol motor --speed 4 -o s.h5")
        wait_until(lambda: path.exists() and path.stat().st_size > 120_000)
    return path.read_bytes()


def recovered(folder, content):
    (folder / "s.h5").unlink(missing_ok=True)
    (folder / "s.h5.journal").write_bytes(content)
    return convert(folder / "s.h5.journal")


def test_sigkill_loses_less_than_a_second(tmp_path, hybridctl, monkeypatch):
    monkeypatch.setenv("HYBRIDCTL_TEST_TAG", hybridctl.environment["HYBRIDCTL_TEST_TAG"])
    request = RecordingRequest(str(tmp_path / "s.h5"))
    with launch(Plan(["sim"], recording=request)) as client:
        monkeypatch.delenv("HYBRIDCTL_TEST_TAG")
        wait_until(lambda: client.request(TakeSnapshot(topics={})).status.now > 2)
        assert "still being written" in hybridctl.refuses("recover", code=1)
        status = client.request(TakeSnapshot(topics={})).status
        hybridctl.kill_all()
    assert "recover" in hybridctl.refuses("info s.h5")
    assert "recover" in hybridctl.refuses("record -d sim -o s.h5")
    assert hybridctl.ok("recover").stdout.strip() == str(tmp_path / "s.h5")
    assert len(eeg_of(tmp_path / "s.h5")) > status.devices[0].streams[0].received - 500
    assert hybridctl.json("info s.h5")["ended"] == "interrupted"


@pytest.mark.parametrize("delay_s", [0, 0.1, 0.25])
def test_sigkill_during_conversion_loses_nothing(hybridctl, tmp_path, delay_s):
    hybridctl.start("record -d sim --duration 120 --speed 1000 -o s.h5")
    wait_until(lambda: list(tmp_path.glob(".*partial*")) or (tmp_path / "s.h5").exists())
    time.sleep(delay_s)
    hybridctl.kill_all()
    hybridctl.ok("recover")
    assert [path.name for path in tmp_path.iterdir()] == ["s.h5"]
    assert len(eeg_of(tmp_path / "s.h5")) >= 120 * 500 - 2


def test_a_journal_cut_at_any_byte_keeps_every_whole_batch(tmp_path):
    path = tmp_path / "s.h5.journal"
    writer = JournalWriter(path, tmp_path / "state/spare.journal")
    for number in range(5):
        writer.add(1, 0, float(number), b"\xb5HYB" * 3)
        writer.flush()
    writer.close()
    whole = path.read_bytes()
    opening, batch = 20, 12 + 14 + 12
    for length in range(len(whole) + 1):
        path.write_bytes(whole[:length])
        with path.open("rb") as file:
            times = [entry.time for got in JournalReader(file, path).batches() for entry in got]
        assert times == list(range(max(0, length - opening) // batch))


def test_a_cut_journal_recovers_all_but_its_last_second(journal, tmp_path):
    whole = eeg_of(recovered(tmp_path, journal)[0])
    bytes_per_second = 8800
    for length in [
        0,
        7,
        20,
        300,
        26_000,
        *np.random.default_rng(0).integers(len(journal), size=20),
    ]:
        path, _ = recovered(tmp_path, journal[:length])
        assert not (tmp_path / "s.h5.journal").exists()
        eeg = eeg_of(path) if path else whole[:0]
        assert len(eeg) >= len(whole) - 500 * ((len(journal) - length) / bytes_per_second + 1)
        if len(eeg) <= 1000:
            continue
        with open_session(path) as session:
            marks = [event for event in session.events if event.label == "test current"]
            if marks:  # cut during the impedance test, whose samples are then all that there is
                assert length < 4.5 * bytes_per_second
                assert marks[0].onset < 0.5 < session.duration < marks[0].end + 0.1
            else:
                assert eeg.tobytes() in whole.tobytes() or whole[:500].tobytes() in eeg.tobytes()


def test_damage_in_the_middle_costs_one_batch_and_the_journal_is_kept(journal, tmp_path):
    whole = eeg_of(recovered(tmp_path, journal)[0])
    at = len(journal) - 20_000
    path, warning = recovered(tmp_path, journal[:at] + b"damage" + journal[at + 6 :])
    assert "damaged bytes" in warning
    assert (tmp_path / "s.h5.damaged").exists()
    with open_session(path) as session:
        eeg = session.streams["eeg0"]
        assert len(eeg.gaps) == 1
        assert len(eeg) + eeg.gaps[0, 1] == len(whole) < len(eeg) + 500


def test_recovery_never_replaces_another_file(journal, tmp_path):
    (tmp_path / "s.h5").write_text("precious")
    (tmp_path / "s.h5.journal").write_bytes(journal)
    assert convert(tmp_path / "s.h5.journal")[0] == tmp_path / "s-2.h5"
    assert (tmp_path / "s.h5").read_text() == "precious"


def test_a_journal_that_outlived_its_conversion_is_only_removed(journal, tmp_path):
    recovered(tmp_path, journal)
    (tmp_path / "s.h5.journal").write_bytes(journal)
    convert(tmp_path / "s.h5.journal")
    assert [path.name for path in tmp_path.iterdir()] == ["s.h5"]


def test_a_newer_journal_is_refused(journal, tmp_path):
    with pytest.raises(InputError, match="Upgrade"):
        recovered(tmp_path, journal[:18] + b"\x02" + journal[19:])


def test_a_file_size_limit_stops_the_recording_cleanly(hybridctl, tmp_path):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (400_000, 400_000))

    done = hybridctl.run("record -d sim --montage motor-left --speed 100 -o s.h5", preexec_fn=limit)
    assert done.returncode == 1
    assert "The disk is full" in done.stderr
    hybridctl.ok("recover")
    assert len(eeg_of(tmp_path / "s.h5")) > 10 * 500


def test_more_interrupts_do_not_harm_the_saving(hybridctl, tmp_path):
    process = hybridctl.start("record -d sim --speed 10 -o s.h5", start_new_session=True)
    wait_until(lambda: "Recording" in process.stderr.readline())
    while not (tmp_path / "s.h5").exists():
        assert process.poll() is None
        os.killpg(process.pid, signal.SIGINT)
        time.sleep(0.02)
    assert len(eeg_of(tmp_path / "s.h5"))


def test_a_recording_survives_the_loss_of_its_folder(hybridctl, tmp_path):
    (tmp_path / "gone").mkdir()
    path = hybridctl.ok("record -d sim --speed 10 --detach -o gone/s.h5").stdout.strip()
    shutil.rmtree(tmp_path / "gone")
    rescued = hybridctl.ok("stop").stdout.strip()
    assert rescued != path
    assert len(eeg_of(rescued))


def test_a_recording_that_never_began_overwrites_nothing(hybridctl, tmp_path):
    (tmp_path / "s.h5").write_text("precious")
    request = RecordingRequest(str(tmp_path / "s.h5"), overwrite=True)
    plan = Plan(["sim"], speed=0.2, recording=request, activities=[QualityOptions()])
    with launch(plan) as client:
        wait_until(lambda: client.request(TakeSnapshot(topics={})).status.phase == "preparing")
        client.send(Quit())
        assert wait_until_saved(client) == tmp_path / "s-2.h5"
    assert (tmp_path / "s.h5").read_text() == "precious"
