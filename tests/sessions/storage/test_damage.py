"""Flipped bits, lost sectors and cut files: damage is noticed, and all that is sound is kept."""

import json
import shutil

import h5py
import numpy as np
import pytest
from typer.testing import CliRunner

from hybridctl import HybridctlError, InputError, open_session
from hybridctl.console.cli import app
from hybridctl.devices.base.events import Event
from hybridctl.sessions.storage.batches import MARK, OPENING
from hybridctl.sessions.storage.columns import Column, pack_chunk
from hybridctl.sessions.storage.convert import convert
from hybridctl.sessions.storage.journal_reader import JournalReader
from hybridctl.sessions.storage.salvage import salvage
from hybridctl.sessions.storage.session import session_contents, stream_info
from hybridctl.sessions.storage.spool import Spool
from hybridctl.sessions.storage.verify import verify
from support import ROOT, simulated_run

FORMAT_1 = ROOT / "tests/compatibility/format-1"
EVENTS = [Event(2.0, 3.0, "left hand", "trial"), Event(10.0, 3.0, "right hand", "trial")]


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    """Forty seconds with a few gaps, as `s.h5` and as the bytes of its `journal`."""
    folder = tmp_path_factory.mktemp("made")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("HYBRIDCTL_HOME", str(folder / "home"))
        keep = lambda path: (shutil.copy(path, folder / "journal"), convert(path))[1]  # noqa: E731
        patch.setattr(simulated_run, "convert", keep)
        simulated_run.record(folder, "loss=0.001", 40, "motor-left", events=EVENTS)
    return folder


def everything_in(path):
    with open_session(path) as session:
        contents = session_contents(session)
        streams = [
            (stream_info(s), s.data.tobytes(), s.time.tobytes(), s.gaps.tolist())
            for s in session.streams.values()
        ]
    contents.metadata.pop("salvaged", None)
    return contents.header, streams, contents.events, contents.metadata, contents.logs


def flipped(content, at, bit=0):
    return content[:at] + bytes([content[at] ^ 1 << bit]) + content[at + 1 :]


def write(path, content):
    path.write_bytes(content)
    return path


def chunk_at(path, name, number=0):
    with h5py.File(path) as file:
        return file[name].id.get_chunk_info(number).byte_offset + 3


def eeg_of(path):
    with open_session(path) as session:
        eeg = session.streams["eeg0"]
        return eeg.time, eeg.data, eeg.gaps


@pytest.mark.parametrize("path", ["journal", FORMAT_1 / "killed.h5.journal"])
def test_any_one_bit_of_a_journal_is_mended(made, tmp_path, path):
    def read(content):
        with write(tmp_path / "j", content).open("rb") as file:
            reader = JournalReader(file, tmp_path / "j")
            return list(reader.batches()), reader.mended, reader.damaged_bytes

    whole = (made / path).read_bytes()
    whole = whole[: whole.index(MARK, 6000)]
    expected, last = read(whole)[0], whole.rindex(MARK)
    places = [*range(18), *range(20, 32), *range(last, last + 12), *range(32, len(whole), 211)]
    for at in places:
        assert read(flipped(whole, at, at % 8)) == (expected, True, 0), at


def test_a_journal_whose_start_is_gone_gives_the_rest(made, tmp_path):
    content = bytes(4096) + (made / "journal").read_bytes()[4096:]
    path, warning = convert(write(tmp_path / "s.h5.journal", content))
    assert "damaged bytes" in warning
    assert len(eeg_of(path)[0]) > len(eeg_of(made / "s.h5")[0]) - 500
    with open_session(path) as session:
        assert (session.simulated, len(session.trials)) == (True, 2)
        assert session.start_utc


def test_zeros_at_a_journals_end_are_told_of_and_the_journal_is_kept(made, tmp_path):
    content = (made / "journal").read_bytes()[:-100_000] + bytes(100_000)
    path, warning = convert(write(tmp_path / "s.h5.journal", content))
    assert "damaged bytes" in warning
    assert (tmp_path / "s.h5.damaged").read_bytes() == content
    assert 27 < eeg_of(path)[0][-1] < 30


def test_a_journal_with_no_samples_left_is_never_removed(tmp_path):
    with pytest.raises(InputError, match="Keep the file"):
        convert(journal := write(tmp_path / "s.h5.journal", OPENING + bytes(5000)))
    assert journal.exists()


def test_no_flipped_bit_changes_a_session_unnoticed(made, tmp_path):
    """The first 30 kB hold all but the samples: the header, events, metadata and structure."""
    whole, truth = (made / "s.h5").read_bytes(), everything_in(made / "s.h5")
    texts = [whole.index(text) for text in (b"left hand", b"FC3", b"interrupted", b"trial")]
    for at in [*texts, *np.random.default_rng(0).integers(0, 30_000, 60).tolist()]:
        path = write(tmp_path / "s.h5", flipped(whole, at, at % 8))
        try:
            assert everything_in(path) == truth, at
        except InputError:
            try:
                assert verify(path).damage, at
            except InputError:
                assert at < 2000  # HDF5's own start


@pytest.mark.parametrize("where", ["events/onset", b"left hand", b"FC3", b"interrupted"])
def test_small_parts_are_restored_from_their_spares(made, tmp_path, where):
    whole = (made / "s.h5").read_bytes()
    at = whole.index(where) if isinstance(where, bytes) else chunk_at(made / "s.h5", where)
    path = write(tmp_path / "s.h5", flipped(whole, at))
    with pytest.raises(InputError, match="hybridctl recover"):
        everything_in(path)
    assert salvage(path, tmp_path / "new.h5") == []
    assert everything_in(tmp_path / "new.h5") == everything_in(made / "s.h5")


def test_a_damaged_chunk_of_eeg_is_found_and_becomes_a_gap(made, tmp_path):
    at = chunk_at(made / "s.h5", "streams/eeg0/data", 1)
    path = write(tmp_path / "s.h5", flipped((made / "s.h5").read_bytes(), at))
    checked = CliRunner().invoke(app, ["info", str(path), "--verify", "--json"])
    assert isinstance(checked.exception, HybridctlError)
    assert json.loads(checked.stdout)["verification"]["damage"] == [
        {"part": "streams/eeg0/data", "rows": [4000, 8000]}
    ]
    for line in (["export", "-o", f"{path}.edf"], ["clean", "-o", f"{path}.h5"]):
        assert "hybridctl recover" in str(CliRunner().invoke(app, [*line, str(path)]).exception)
    recovered = CliRunner().invoke(app, ["recover", str(path), "-o", str(tmp_path / "new")])
    new = recovered.stdout.strip()
    assert new == str(tmp_path / "new/s-salvaged.h5")
    assert "eeg0 from 8.0 to 16.0 s" in recovered.stderr
    (time, data, gaps), (true_time, true_data, true_gaps) = eeg_of(new), eeg_of(made / "s.h5")
    np.testing.assert_array_equal(time, np.delete(true_time, np.s_[4000:8000]))
    np.testing.assert_array_equal(data, np.delete(true_data, np.s_[4000:8000], axis=0))
    assert gaps[:, 1].sum() == true_gaps[:, 1].sum() + 4000
    with open_session(new) as session:
        assert [trial.flags for trial in session.trials] == [(), ("gap",)]
    assert "every checksum holds" in CliRunner().invoke(app, ["info", new, "--verify"]).stdout


def test_a_session_that_is_cut_short_keeps_its_events_and_its_start(made, tmp_path):
    cut = chunk_at(made / "s.h5", "streams/eeg0/data", 3)
    salvage(write(tmp_path / "s.h5", (made / "s.h5").read_bytes()[:cut]), tmp_path / "new.h5")
    with open_session(tmp_path / "new.h5") as session:
        assert [trial.label for trial in session.trials] == ["left hand", "right hand"]
        assert (len(session.streams["eeg0"]), len(session.streams["nirs0"]) > 0) == (12_000, True)


def test_a_format_1_session_is_verified_as_far_as_it_can_be_and_salvaged(tmp_path):
    old = FORMAT_1 / "session.h5"
    assert (verify(old).damage, verify(old).complete) == ([], False)
    path = write(tmp_path / "s.h5", flipped(old.read_bytes(), chunk_at(old, "streams/eeg0/data")))
    assert [each.part for each in verify(path).damage] == ["streams/eeg0/data"]
    salvage(path, tmp_path / "new.h5")
    np.testing.assert_array_equal(eeg_of(tmp_path / "new.h5")[1], eeg_of(old)[1][8192:])


def test_an_attribute_that_was_changed_on_purpose_is_no_damage(made, tmp_path):
    with h5py.File(path := shutil.copy(made / "s.h5", tmp_path / "s.h5"), "r+") as file:
        file.attrs["subject"] = "anonymous"
    with open_session(path) as session:
        assert (session.subject, verify(path).damage) == ("anonymous", [])


@pytest.mark.parametrize("dtype", ["uint8", "int16", "int32", "float64"])
def test_our_chunks_are_what_hdf5_reads(tmp_path, dtype):
    chunks = np.random.default_rng(1).integers(0, 200, (50, 999, 3)).astype(dtype)
    chunks[0] = 0
    with h5py.File(tmp_path / "a.h5", "w") as file:
        filters = {"shuffle": True, "compression": "gzip", "fletcher32": True}
        dataset = file.create_dataset("a", (50 * 999, 3), dtype, chunks=(999, 3), **filters)
        for number, chunk in enumerate(chunks):
            dataset.id.write_direct_chunk((999 * number, 0), pack_chunk(chunk, 4))
        np.testing.assert_array_equal(dataset[:], chunks.reshape(-1, 3))


@pytest.mark.parametrize(("guess", "start"), [(0, 0), (13, 13), (13, 12), (12, 25), (40, 0)])
@pytest.mark.parametrize("stop", [40, 43, 97])
def test_a_column_is_cut_rightly_whatever_start_was_expected(guess, start, stop):
    with Spool() as spool:
        column = Column(spool, "int32", None, most_rows=10)
        column.append(np.arange(55))
        column.align(guess)
        column.append(np.arange(55, 97))
        column.keep_only(start, stop)
        assert [piece.first_row for piece in column.pieces] == list(range(0, stop - start, 10))
        kept = np.concatenate([column._unpack(piece) for piece in column.pieces])
    np.testing.assert_array_equal(kept, np.arange(start, stop))
