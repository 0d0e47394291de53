"""Bad input gives a clear message or a right result, and artefacts hold fire."""

import json
from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import resample_poly

from hybridctl.processing.errors import InputError
from hybridctl.sessions.analysis.decoding.dataset import TrainingOptions
from hybridctl.sessions.analysis.decoding.model import load_model
from hybridctl.sessions.analysis.decoding.training import train
from support import ROOT
from support.decoding import MOTOR, Recorded, Stream, probabilities, simulated


def columns(stream, places, **changes):
    names = tuple(stream.channels[place] for place in places)
    return replace(stream, channels=names, values=stream.values[:, places], **changes)


def first_channel_at(value):
    return lambda s: replace(s, values=np.where(np.arange(8) == 0, value, s.values))


def between(time, start=30, stop=60):
    return (time > start) & (time < stop)


def at_640_hz(stream):
    values = resample_poly(stream.values, 4, 1, window=("kaiser", 10))
    return replace(stream, rate=640.0, time=np.arange(len(values)) / 640, values=values)


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda run: run.until(30), MOTOR, r"too few usable trials \(4 rest, 3 active\)"),
        (lambda run: run.labelled(["T0"] * 30), TrainingOptions(), "only one class"),
        (lambda run: run.labelled(["T1"] * 30), TrainingOptions(), "only one class"),
        (lambda run: replace(run, events=()), TrainingOptions(), "no trials"),
        (None, replace(MOTOR, active=("T3",)), "No trial is labelled 'T3'.*T0"),
        (None, replace(MOTOR, active=("T0",)), "both --active and --rest"),
        (None, replace(MOTOR, channels=("C33",)), "no channel 'C33'. Did you mean 'C3'"),
        (None, replace(MOTOR, method="spectrl"), "Did you mean 'spectral'"),
        (None, replace(MOTOR, method="slope"), "needs fNIRS"),
        (None, replace(MOTOR, separate=True), "need --method ranked"),
        (lambda run: run.changed("eeg", lambda s: replace(s, values=0 * s.values)), MOTOR, "flat"),
        (lambda run: run.changed("eeg", lambda s: replace(s, rate=40.0)), MOTOR, "40 Hz"),
    ],
)
def test_training_refuses(runs, stored, change, options, message):
    with pytest.raises(InputError, match=message):
        train([stored(change(runs[0]) if change else runs[0])], options)


def test_one_recording_cannot_be_given_twice(runs, stored):
    with pytest.raises(InputError, match="same recording"):
        train([stored(runs[0]), stored(runs[0])], MOTOR)


@pytest.mark.parametrize("value", [0.187, np.nan])
def test_a_dead_channel_is_named(runs, stored, score, value):
    dead = runs[0].changed("eeg", first_channel_at(value))
    model, figures = train([stored(dead)], MOTOR)
    assert "C3" not in model.channels["eeg"]
    assert figures["warnings"][0].startswith("Left out C3: flat")
    with pytest.raises(InputError, match=r"bad channel C3 \(flat\)"):
        score(dead)


def test_a_missing_channel_is_named(runs, score):
    with pytest.raises(InputError, match="needs the EEG channel CP4"):
        score(runs[2].changed("eeg", lambda stream: columns(stream, list(range(7)))))


def test_channels_are_matched_by_name(runs, score, held_out):
    def shuffled(stream):
        stream = columns(stream, [5, 2, 7, 0, 3, 1, 6, 4])
        return replace(stream, channels=tuple(name.lower() for name in stream.channels))

    assert probabilities(score(runs[2].changed("eeg", shuffled))) == pytest.approx(
        probabilities(held_out)
    )


def test_modules_may_differ_in_rate_and_clock(runs, score, held_out):
    eeg = runs[2].streams[0]
    # A quarter of the samples at four times the rate: 160 Hz again, but half a period late.
    late = replace(at_640_hz(eeg).rows(slice(2, None, 4)), rate=160.0)
    for right in (late, at_640_hz(eeg)):
        streams = columns(eeg, [0, 1, 2, 3]), columns(right, [4, 5, 6, 7], device=1)
        figures = score(Recorded(streams, runs[2].events))
        assert probabilities(figures) == pytest.approx(probabilities(held_out), abs=0.02)


def test_single_lost_samples_cost_nothing(runs, score, held_out):
    kept = np.random.default_rng(0).random(len(runs[2].streams[0].time)) > 0.01
    figures = score(runs[2].changed("eeg", lambda stream: stream.rows(kept)))
    assert [t["fired"] for t in figures["trials"]] == [t["fired"] for t in held_out["trials"]]


def _noise(time, columns):
    return np.random.default_rng(0).normal(size=(len(time), columns)) * between(time)


def _shaken(run):
    time = np.arange(0, 125, 0.02)
    values = [0, 0, -1] + 0.3 * np.sin(5 * time[:, None]) * between(time[:, None])
    return replace(run, streams=(*run.streams, Stream("accel", tuple("xyz"), 50.0, time, values)))


def _railed(stream):
    railed = between(stream.time[:, None]) & (np.arange(8) == 0)
    return replace(stream, values=np.where(railed, 0.187, stream.values))


@pytest.mark.parametrize(
    ("spoil", "reason"),
    [
        (lambda run: run.changed("eeg", lambda s: s.rows(~between(s.time))), "no signal"),
        (lambda run: run.plus("eeg", lambda time: 60e-6 * _noise(time, 8)), "muscle burst"),
        (
            lambda run: run.plus("eeg", lambda time: 3e-4 * _noise(time, 1) * np.eye(8)[4]),
            "bad channel C4 (noisy)",
        ),
        (lambda run: run.changed("eeg", _railed), "bad channel C3 (flat)"),
        (_shaken, "head motion"),
    ],
)
def test_fire_is_held_and_then_resumes(runs, score, held_out, spoil, reason):
    figures = score(spoil(runs[2]))
    firings = np.array(figures["switch"]["firings"])
    assert between(np.array(held_out["switch"]["firings"]), 30.5, 61).sum() >= 3
    assert not between(firings, 30.5, 61).any()
    assert (firings > 62).sum() >= 5
    assert figures["switch"]["held_s"][reason] > 28
    spoiled = [trial for trial in figures["trials"] if 30 < trial["onset"] < 56]
    assert {(trial["held"], trial["fired"]) for trial in spoiled} == {(reason, False)}


@pytest.mark.parametrize("dark_s", [0, 3])
def test_a_slipped_optode_is_no_response(hybrid, score, dark_s):
    def slipped(stream):
        time = stream.time[:, None]
        gain = np.select([time < 55, time < 55 + dark_s], [1, 0], 1.4)
        return replace(stream, values=stream.values * gain)

    rest = simulated(1, [("rest", "rest", 0, 10, 4)] * 6).changed("nirs", slipped)
    trial = score(rest, hybrid[0])["trials"][3]
    assert (trial["onset"], trial["fired"], trial["held"]) == (52, False, None)  # EEG decided
    light_alone = score(rest.changed("eeg", lambda _: None), hybrid[0])
    jumped = ["jumped" in (trial["held"] or "") for trial in light_alone["trials"]]
    assert jumped == [False, False, False, True, False, False]
    assert not between(np.array(light_alone["switch"]["firings"]), 55, 80).any()


def test_a_model_file_is_plain_data_that_decides_the_same(runs, score, held_out, model_file):
    content = json.loads(model_file.read_text())
    assert content["rates_hz"] == {"eeg": [160.0]}
    assert [source["trials"] for source in content["trained_on"]] == [30, 30]
    assert score(runs[2], load_model(model_file))["trials"] == held_out["trials"]


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda text: "", "not a hybridctl model"),
        (lambda text: text[: len(text) // 2], "damaged"),
        (lambda text: text.replace("0.", "1.", 40), "damaged"),
        (lambda text: text.replace('"guards"', '"other"'), "damaged"),
        (lambda text: text.replace('"checksum"', '"other"'), "'checksum' is missing"),
        (lambda text: '["hybridctl-model",' + "[" * 100_000, "damaged"),
        (lambda text: text.replace('"format_version": 2', '"format_version": 3'), "Upgrade"),
    ],
)
def test_a_damaged_model_is_refused(model_file, tmp_path, damage, message):
    (tmp_path / "m.json").write_text(damage(model_file.read_text()))
    with pytest.raises(InputError, match=message):
        load_model(tmp_path / "m.json")


def test_a_session_in_a_models_place_is_called_one():
    with pytest.raises(InputError, match="is a session, not a model"):
        load_model(ROOT / "tests/compatibility/format-1/session.h5")
