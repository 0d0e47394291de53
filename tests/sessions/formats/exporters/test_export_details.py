"""What an export keeps of an imported file, and what it must not give away."""

import csv
import json
from datetime import datetime

import h5py
import mne
import numpy as np
import pytest

from hybridctl import Event
from hybridctl.sessions.storage.writer import write_session
from support.formats import eeg, exported, imported, light, session, snirf_tree, write_snirf


def test_snirf_keeps_landmarks_stimulus_values_and_a_local_start(tmp_path):
    places = [[-80.0, 0, 0, 3], [0, 100, 0, 1], [80, 0, 0, 2]]
    changes = {"probe/landmarkPos3D": places, "probe/landmarkLabels": ["Nasion", "RPA", "LPA"]}
    changes |= {"stim1/data": [[5, 2, 0.5], [9, 2, -1], [12, 2, 1]]}
    changes |= {"metaDataTags/MeasurementTime": "14:05:09"}
    first = imported(write_snirf(tmp_path / "r.snirf", snirf_tree() | changes))
    write_session(tmp_path / "s.h5", first)
    path, _ = exported(tmp_path / "s.h5", "snirf")
    with h5py.File(path) as file:
        assert file["nirs/stim1/data"][:, 2].tolist() == [0.5, -1, 1]
        assert file["nirs/probe/sourceLabels"].shape == (1, 1)
        assert file["nirs/metaDataTags/MeasurementTime"][()] == b"unknown"
    points = mne.io.read_raw_snirf(path, verbose="error").info["dig"]
    np.testing.assert_allclose([p["r"] for p in points], np.array(places)[:, :3] / 1000)
    again = imported(path)
    assert again.events == first.events
    assert again.metadata["imported"]["local_start"] == "2021-03-02T14:05:09"


def test_a_template_has_landmarks_that_give_mne_the_head_frame(tmp_path):
    path, _ = exported(session(tmp_path / "s.h5", [light()]), "snirf")
    raw = mne.io.read_raw_snirf(path, verbose="warning")
    left, nose, right = (point["r"] for point in raw.info["dig"][:3])
    assert (left[0] < -0.05, nose[1] > 0.05, right[0] > 0.05) == (True, True, True)


@pytest.mark.parametrize("to", ["bdf", "snirf"])
def test_a_marker_that_starts_with_bad_costs_no_trial(tmp_path, to):
    events = [Event(1.0, 2.0, "move", "trial"), Event(2.0, 0.0, "bad electrode?", "marker")]
    path, _ = exported(session(tmp_path / "s.h5", [eeg(), light()], events), to)
    raw = mne.io.read_raw(path, verbose="error")
    onsets, codes = mne.events_from_annotations(raw, {"move": 1}, verbose="error")
    assert len(mne.Epochs(raw, onsets, codes, 0, 2, None, preload=True, verbose="error")) == 1
    assert [(e.label, e.flags) for e in imported(path).events] == [(e.label, ()) for e in events]


PRIVATE = [
    *(Event(onset, 0.0, "target", "marker") for onset in (1.0, 2.0, 3.0)),
    Event(4.0, 0.0, "12", "trigger"),
    Event(5.0, 0.0, "Surname feels dizzy", "marker"),
    Event(6.0, 1.0, "no data from lsl:Amp on ward7-pc", "system"),
]


def private(path, start="2026-03-01T09:30:05.250Z"):
    metadata = {"study": {"subject": {"note": "Surname has migraines"}}}
    return session(path, [eeg(), light()], PRIVATE, "Test Surname", start, metadata=metadata)


@pytest.mark.parametrize("to", ["bdf", "snirf", "csv", "bids"])
def test_an_anonymised_export_has_no_name_date_host_or_free_text(tmp_path, to):
    (out := tmp_path / "out").mkdir()
    path, _ = exported(private(tmp_path / "s.h5"), to, out / f"s.{to}", anonymise=True)
    files = [file for file in out.rglob("*") if file.is_file()]
    written = b"".join(str(file.relative_to(out)).encode() + file.read_bytes() for file in files)
    for secret in (b"Surname", b"ward7", b"2026-03", b"MAR-2026", b"01.03.26"):
        assert secret not in written
    events = imported(path).events
    assert [event.label for event in events] == [*["target"] * 3, "12", "note", "system"]
    assert [event.onset for event in events] == [event.onset for event in PRIVATE]


def test_the_command_takes_the_options(hybridctl, tmp_path):
    private(tmp_path / "s.h5")
    hybridctl.ok("export s.h5 --to bids -o study --anonymise --mains 60 --reference FCz")
    (described,) = tmp_path.glob("study/sub-anon*/eeg/*_eeg.json")
    setup = json.loads(described.read_text())
    assert (setup["PowerLineFrequency"], setup["EEGReference"]) == (60, "FCz")


def test_one_subjects_visits_move_alike(tmp_path):
    for name, day in [("a", "2026-03-01"), ("b", "2026-03-15")]:
        source = private(tmp_path / f"{name}.h5", f"{day}T09:30:05Z")
        exported(source, "bids", tmp_path / "study", anonymise=True)
    (scans,) = tmp_path.glob("study/sub-anon*/*_scans.tsv")
    rows = csv.DictReader(scans.read_text().splitlines(), delimiter="\t")
    first, second = sorted({datetime.fromisoformat(row["acq_time"]) for row in rows})
    assert ((second - first).days, first.year <= 1925, first.hour) == (14, True, 9)
