"""The report on public recordings, against MNE and MNE-NIRS."""

import warnings
from dataclasses import replace

import numpy as np
import pytest

from hybridctl import open_session
from hybridctl.devices.base.events import Event
from hybridctl.sessions.analysis.report.design import Contrast, Design
from hybridctl.sessions.analysis.report.glm import measure_glm
from hybridctl.sessions.analysis.report.numbers import glm_rows
from hybridctl.sessions.analysis.report.session_analysis import SessionAnalysis
from hybridctl.sessions.analysis.trials import TrialSelection
from hybridctl.sessions.experiment.settings import Settings
from hybridctl.sessions.formats.importers.formats import read_recording
from hybridctl.sessions.storage.writer import write_session
from support.report import imported, muse_run, numbers, row


def test_six_runs_of_an_oddball_give_mnes_difference(data, tmp_path):
    import mne

    runs = []
    for source in sorted(data.glob("oddball-eeg/run*.csv")):
        with open_session(muse_run(source, tmp_path)) as session:
            info = mne.create_info(list(session.streams["eeg0"].channels), 256, "eeg")
            raw = mne.io.RawArray(session.streams["eeg0"].data.T, info, verbose="error")
            events = [(round(256 * t.onset), 0, int(t.label)) for t in session.trials]
        raw.filter(1, 30, verbose="error")
        limits = {"tmin": -0.1, "tmax": 0.8, "reject": {"eeg": 100e-6}}
        runs.append(mne.Epochs(raw, np.array(events), preload=True, verbose="error", **limits))
    epochs = mne.concatenate_epochs(runs, verbose="error")
    theirs = 1e6 * (epochs["2"].average().data - epochs["1"].average().data)

    found = numbers(tmp_path)  # the rarer label is taken for the target
    assert [each["analyses"] for each in found["sessions"]] == [["evoked"]] * 6
    for place, channel in [(0, "TP9"), (3, "TP10")]:
        ours, at = row(found["group"]["evoked"], label="2 - 1", channel=channel), theirs[place]
        assert ours["peak_uv"] == pytest.approx(at[np.abs(at).argmax()], abs=0.5)
        assert ours["latency_s"] == pytest.approx(epochs.times[np.abs(at).argmax()], abs=0.015)
        assert ours["p_corrected"] < 0.001
    targets = row(found["group"]["evoked"], label="2", channel="TP9")
    assert targets["n"] == pytest.approx(len(epochs["2"]), abs=2)
    assert targets["n"] + targets["rejected"] == 185


@pytest.fixture(scope="module", params=[1, 2, 3])
def tapping(request, data, tmp_path_factory):
    source = data / f"tapping-nirs/person{request.param}.nirs"
    with open_session(imported(source, tmp_path_factory.mktemp("tapping"))) as session:
        analysis = SessionAnalysis(session, Settings(), TrialSelection())
        yield analysis.haemoglobin, analysis.design


def test_the_glm_of_real_tapping_agrees_with_mne_nirs(tapping):
    blood, design = tapping
    ours = glm_rows(measure_glm(blood, design, design.trials).responses)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        import mne
        from mne_nirs.experimental_design import make_first_level_design_matrix
        from mne_nirs.statistics import run_glm

        names = [f"{pair.replace('-', '_')} {x}" for pair in blood.names for x in ("hbo", "hbr")]
        info = mne.create_info(names, blood.rate, [name[-3:] for name in names])
        long = blood.values[:, blood.long].reshape(len(blood.time), -1)
        raw = mne.io.RawArray(long.T, info, verbose="error")
        raw.set_annotations(mne.Annotations([t.onset for t in design.active], 5, "tap"))
        matrix = make_first_level_design_matrix(raw, 5, "spm", "cosine", high_pass=0.01)
        matrix[["short hbo", "short hbr"]] = np.delete(blood.values, blood.long, 1).mean(axis=1)
        fit = run_glm(raw, matrix, noise_model="auto", n_jobs=1)
    theirs = {name: fit.data[name].theta[0, 0] * matrix["tap"].max() for name in names}
    for chromophore in ("hbo", "hbr"):
        own = [each for each in ours if each.chromophore == chromophore]
        peer = [theirs[f"{each.pair.replace('-', '_')} {chromophore}"] for each in own]
        effects = [each.beta_um for each in own]
        assert np.corrcoef(effects, peer)[0, 1] > 0.9
        assert np.polyfit(peer, effects, 1)[0] == pytest.approx(1, abs=0.3)  # the same unit


def test_made_up_onsets_seldom_reach_significance(tapping):
    blood, rng, p = tapping[0], np.random.default_rng(0), []
    for draw in range(48):  # each draw takes a sixth of the pairs, which hang together anyway
        some = replace(blood, long=blood.long[draw % 6 :: 6], names=blood.names[draw % 6 :: 6])
        scalp = np.delete(blood.values, blood.long, 1)
        values = np.hstack([blood.values[:, some.long], scalp])
        some = replace(some, values=values, long=list(range(len(some.long))))
        trials = [Event(onset, 5, "x", "trial") for onset in np.sort(rng.uniform(5, 370, 12))]
        design = Design("task", {"x": trials}, [], [Contrast(("x",))], frozenset(), frozenset())
        p += [each.p for each in glm_rows(measure_glm(some, design, trials).responses)]
    assert 0.01 < np.mean(np.array(p) < 0.05) <= 0.08


def test_twelve_people_show_a_drop_in_mu_and_beta_unless_labels_are_shuffled(data, tmp_path):
    rng, quality = np.random.default_rng(0), {"quality": [{"time": 0, "channels": {}}]}
    for folder in ("true", "shuffled"):
        (tmp_path / folder).mkdir()
    for source in sorted(data.glob("motor-eeg/S*R03.edf")):
        contents = replace(read_recording(source, None), logs=quality)  # spares judging the cap
        write_session(tmp_path / f"true/{source.stem}.h5", contents)
        labels = rng.permutation([event.label for event in contents.events]).tolist()
        events = [replace(e, label=x) for e, x in zip(contents.events, labels, strict=True)]
        write_session(tmp_path / f"shuffled/{source.stem}.h5", replace(contents, events=events))
    true, shuffled = (
        numbers(tmp_path / folder, analyses=["rhythms"])["group"] for folder in ("true", "shuffled")
    )
    assert len(true["subjects"]) == 12
    for band in ("mu", "beta"):
        drop, none = (row(g["regions"], label="T1+T2 - T0", band=band) for g in (true, shuffled))
        assert (drop["subjects"], drop["df"]) == (12, 11)
        assert drop["high"] < -10
        assert drop["p"] < 0.01
        assert none["p"] > 0.05
