import os
import re
import subprocess

import numpy as np
import pytest

from hybridctl.devices.base.events import Event
from hybridctl.processing.errors import InputError
from hybridctl.sessions.analysis.report import plots
from hybridctl.sessions.analysis.report.page import write_report
from support import need_program
from support.report import Page, imported, pulsing_light, session, stream

PAIRS = ["S1-D1 750", "S1-D1 850", "S2-D1 750", "S2-D1 850"]
HOSTILE = "<script>document.title='ran'</script>$\\frac{$ {{7*7}} 右手 \x1b[2J"


@pytest.fixture
def analyse(tmp_path, monkeypatch):
    """Reports in process. Plots are built but not rendered, which is most of the time."""
    monkeypatch.setattr(plots, "png", lambda figure: b"")

    def run(*paths, **options):
        report = write_report(paths, tmp_path / "page.html", overwrite=True, **options)
        assert "failed on this session" not in Page(tmp_path / "page.html").text
        return report if len(paths) > 1 else report.analyses[0]

    return run


def noise(seconds, channels, seed=0):
    return np.random.default_rng(seed).normal(0, 10e-6, (round(seconds * 125), channels))


def alternating(first, second, count=12, seconds=5):
    return [Event(3 + n * seconds, seconds, (first, second)[n % 2], "trial") for n in range(count)]


def during(trials, label, seconds):
    time = np.arange(seconds * 125) / 125
    return time, sum((time >= t.onset) & (time < t.end) for t in trials if t.label == label)


def test_real_movement_lowers_mu_and_beta_over_motor_cortex(data, tmp_path, analyse):
    found = analyse(imported(data / "motor-eeg/S004R03.edf", tmp_path))
    assert [(e.name, e.high < -15) for e in found.effects[:2]] == [
        ("Mu power over motor cortex", True),
        ("Beta power over motor cortex", True),
    ]


def test_real_alpha_is_higher_with_the_eyes_closed(data, tmp_path, analyse):
    paths = [imported(data / f"motor-eeg/S001R0{run}.edf", tmp_path) for run in (1, 2)]
    [finding] = analyse(*paths).comparison.headlines
    assert (
        float(re.match(r"Alpha power at O1, O2 is (\S+) times as high in S001R02", finding)[1]) > 5
    )


def test_real_tapping_raises_hbo_and_lowers_hbr(data, tmp_path, analyse):
    found = analyse(imported(data / "tapping-nirs/person2.nirs", tmp_path))
    assert found.headlines[0].startswith("HbO rose and HbR fell after “1”.")
    assert "S10-D9" in found.sections["Haemodynamic response"].blocks[3].finding
    assert found.verdict == "usable with care"
    assert "pulse" in found.sections["Sources of the light"].blocks[0].finding


def test_a_poor_real_recording_has_its_doubts_in_the_headlines(
    data, tmp_path, analyse, monkeypatch
):
    titles = []
    monkeypatch.setattr(
        plots,
        "png",
        lambda figure: titles.append([a.get_title("left") for a in figure.axes]) or b"",
    )
    found = analyse(imported(data / "formats/neuro_run01.snirf", tmp_path))
    decoding = found.headlines[-1]
    assert found.verdict == "usable with care"
    assert "within the 82 % that guessing could reach" in decoding
    assert "reads on into the next trial" in found.sections["Decoding"].blocks[0].method
    assert "all 6 active trials" in found.sections["Haemodynamic response"].blocks[2].finding
    assert ["all trials (n = 6)", "1 (n = 4)"] in titles
    assert found.facts["Started (local time)"] == "2020-05-16 16:05:11"


def test_the_findings_of_an_unusable_recording_come_after_a_warning(tmp_path, analyse):
    eeg = stream("eeg", ["C3", "C4", "Cz"], 125.0, noise(65, 3) * [1, 0, 0])
    found = analyse(session(tmp_path / "in.h5", [eeg], alternating("move", "rest")))
    assert (found.verdict, "do not rely" in found.headlines[0]) == ("not usable", True)


@pytest.mark.parametrize("distances", [(), (35.0,) * 4])
def test_an_assumed_distance_is_named_beside_the_size(tmp_path, analyse, distances):
    light = stream("nirs", PAIRS, 10.0, pulsing_light(55, 4), distances_mm=distances)
    trials = [Event(onset, 5, "move", "trial") for onset in (5, 20, 35)]
    found = analyse(session(tmp_path / "in.h5", [light], trials))
    assert ("assume 30 mm" in found.headlines[0]) == (not distances)


def test_a_simulated_run_is_labelled_and_summarised(hybridctl, motor_session, tmp_path):
    done = hybridctl.ok("report -o motor.html", motor_session)
    assert done.stdout.startswith("first.h5 (simulated): usable\n")
    assert "Mu power over motor cortex fell" in done.stdout
    assert "Warning" not in done.stderr
    page = Page(tmp_path / "motor.html")
    assert (
        page.text.index("Usable")
        < page.text.index("No person was measured")
        < page.text.index("Mu power")
    )
    for words in ("median impedance", "Fitted rate", "Centres of gravity", "Head motion", "AUC"):
        assert words in page.text
    assert page.tags.count("img") >= 12


def test_noise_shows_no_response(tmp_path, analyse):
    streams = [
        stream("eeg", ["C3", "C4"], 125.0, noise(330, 2)),
        stream("nirs", PAIRS, 10.0, pulsing_light(330, 4)),
    ]
    found = analyse(session(tmp_path / "in.h5", streams, alternating("move", "rest", 20, 15)))
    assert found.verdict == "usable"
    assert [
        ("did not clearly" in h or "No pair shows" in h or "within the" in h)
        for h in found.headlines
    ] == [True] * 5


def test_a_known_drop_is_measured_and_spoiled_trials_are_left_out(tmp_path, analyse):
    trials = alternating("a", "b", 20)
    time, active = during(trials, "a", 110)
    eeg = noise(110, 1) * 0.2 + (20e-6 * (1 - active / 2) * np.sin(2 * np.pi * 10 * time))[:, None]
    trials += [Event(8 + 10 * n, 5, "a", "trial", ("bad",)) for n in range(8)]
    path = session(tmp_path / "in.h5", [stream("eeg", ["C3"], 125.0, eeg)], trials)
    found = analyse(path, active=["a"], rest=["b"])
    assert found.effects[0].mean == pytest.approx(-75, abs=2)
    assert "8 of 28 trials" in found.concerns[0].text


@pytest.mark.parametrize(("size", "verdict"), [(20e-6, "usable"), (0, "usable with care")])
def test_eyes_closed_must_raise_alpha(tmp_path, analyse, size, verdict):
    trials = alternating("closed", "open")
    time, closed = during(trials, "closed", 65)
    eeg = noise(65, 2) + (size * closed * np.sin(2 * np.pi * 11 * time))[:, None]
    found = analyse(session(tmp_path / "in.h5", [stream("eeg", ["O1", "Cz"], 125.0, eeg)], trials))
    assert (found.verdict, found.effects[0].is_clear) == (verdict, bool(size))


def test_the_auditory_response_allows_for_the_sound_delay(tmp_path, analyse):
    time = np.arange(100 * 125) / 125
    since = time % 1 - 0.2
    eeg = (
        noise(100, 1) / 3
        + 8e-6
        * (np.exp(-(((since - 0.2) / 0.03) ** 2)) - np.exp(-(((since - 0.11) / 0.03) ** 2)))[
            :, None
        ]
    )
    tones = [Event(n, 0.4, "tone", "trial") for n in range(1, 98)]
    cue = {"sound_delay_s": 0.2, "drawn_delay_s": 0.25, "missed": False}
    logs = {"cues": [{"time": tone.onset, **cue} for tone in tones]}
    found = analyse(
        session(tmp_path / "in.h5", [stream("eeg", ["Cz"], 125.0, eeg)], tones, logs=logs)
    )
    assert found.effects[0].low > 8
    assert [concern.text for concern in found.concerns] == ["Cues more than 100 ms late: 97 of 97."]


def test_a_wrong_trial_and_motion_that_follows_the_task_are_named(tmp_path, analyse):
    trials = alternating("move", "rest", 16)
    _, moving = during([t for t in trials if t.onset != 23], "move", 85)
    eeg = noise(85, 2) * np.column_stack([np.ones(len(moving)), 1 + 5 * moving])
    accel = noise(85, 3) * (300 + 3000 * during(trials, "move", 85)[1][:, None])
    streams = [
        stream("eeg", ["C3", "arm"], 125.0, eeg, channel_kinds=("eeg", "emg")),
        stream("accel", "xyz", 125.0, accel),
    ]
    found = analyse(session(tmp_path / "in.h5", streams, trials))
    assert (
        "outlying trials are “move” at 23 s;"
        in found.sections["Muscle and motion check"].blocks[0].finding
    )
    assert [concern.text[:28] for concern in found.concerns] == [
        "Head motion follows the task",
        "The accelerometer alone scor",
    ]


def test_answers_ratings_and_games_are_counted(tmp_path, analyse):
    answer = {"time": 1, "label": "2-back", "key": "1", "correct": True, "reaction_s": 0.5}
    game = {
        "time": 1,
        "game": "four",
        "score": 3,
        "best_streak": 2,
        "level": 1,
        "hits": 3,
        "chances": 4,
    }
    game |= {"false_firings": 1, "control": "brain", "duration_s": 60}
    logs = {
        "responses": [answer] * 3 + [answer | {"key": None, "correct": False, "reaction_s": None}],
        "ratings": [{"time": 1, "block": 1, "label": "stress", "value": v} for v in (2, None)],
        "games": [game] * 3 + [game | {"control": "keys"}],
    }
    found = analyse(
        session(tmp_path / "in.h5", [stream("eeg", ["C3"], 125.0, noise(20, 1))], logs=logs)
    )
    assert found.headlines == [
        "Correct answers: 75 % in 2-back.",
        "In 3 games under brain control, 9 of 12 chances were hit, with 3 false firings.",
    ]


def test_live_decisions_are_counted(tmp_path, analyse):
    row = {"probability": 0.9, "threshold": 0.7, "fired": True, "held": None}
    cued = row | {"time": 4, "mode": "cued", "label": "move", "active": True}
    log = [cued, cued | {"fired": False, "held": "muscle", "probability": None}]
    log += [cued | {"label": "rest", "active": False}]
    log += [row | {"time": n, "mode": "self-paced", "fired": n == 3} for n in range(11)]
    streams = [stream("eeg", ["C3"], 125.0, noise(20, 1))]
    assert analyse(session(tmp_path / "in.h5", streams, logs={"decisions": log})).headlines == [
        "Live, the switch fired in 1 of 2 active trials and 1 of 1 rest trial. It held fire in "
        "1 trial.",
        "The self-paced switch fired 1 time in 10 s, and held fire for 0 % of its decisions.",
    ]


def test_a_game_with_no_rest_trials_counts_none(tmp_path, analyse):
    row = {"time": 4, "mode": "cued", "label": "move", "active": True, "probability": 0.9}
    logs = {"decisions": [row | {"threshold": 0.7, "fired": True, "held": None}] * 2}
    path = session(tmp_path / "in.h5", [stream("eeg", ["C3"], 125.0, noise(20, 1))], logs=logs)
    assert analyse(path).headlines == ["Live, the switch fired in 2 of 2 active trials."]


def odd_streams():
    keep = (np.arange(100 * 125) // 1250) % 3 != 1
    broken = noise(100, 3) * [1, 0, np.nan]
    hb = np.log(pulsing_light(100, 2) * 10) * 1e-4
    return {
        "one channel": (
            [stream("eeg", ["x"], 125.0, noise(100, 1))],
            "usable",
            "Good electrodes: 1 of 1",
        ),
        "large gaps": (
            [
                stream("eeg", ["C3"], 125.0, noise(100, 1), keep=keep),
                stream("nirs", PAIRS, 10.0, pulsing_light(100, 4), keep=keep[::25].repeat(2)),
            ],
            "usable with care",
            "30 % of eeg0",
        ),
        "a module that never came back": (
            [
                stream("eeg", ["C3"], 125.0, noise(100, 1)),
                stream("eeg", ["C4"], 125.0, noise(20, 1), 1),
            ],
            "usable with care",
            "80 % of eeg1",
        ),
        "dead electrodes": (
            [stream("eeg", ["C3", "C4", "Cz"], 125.0, broken)],
            "not usable",
            "C4 (flat)",
        ),
        "dark": (
            [stream("nirs", PAIRS, 10.0, np.zeros((1000, 4)))],
            "not usable",
            "Every source–detector pair is bad",
        ),
        "haemoglobin": (
            [stream("hb", ["S1-D1 HbO", "S1-D1 HbR"], 10.0, hb)],
            "usable with care",
            "could not be judged",
        ),
        "motion alone": (
            [stream("accel", "xyz", 125.0, noise(100, 3))],
            "usable with care",
            "No electrode or optode",
        ),
        "a moment": (
            [
                stream("eeg", ["C3"], 125.0, noise(0.1, 1)),
                stream("nirs", PAIRS, 10.0, pulsing_light(0.1, 4)),
            ],
            "not usable",
            "holds only",
        ),
        "no samples": (
            [stream("eeg", ["C3"], 125.0, noise(0, 1))],
            "not usable",
            "holds no samples",
        ),
    }


@pytest.mark.parametrize("case", odd_streams())
def test_an_odd_session_still_gets_a_useful_page(tmp_path, analyse, case):
    streams, verdict, words = odd_streams()[case]
    bare = session(tmp_path / "bare.h5", streams)
    cued = session(tmp_path / "cued.h5", streams, alternating("move", "rest", 18))
    assert [each.verdict for each in analyse(bare, cued).analyses] == [verdict] * 2
    text = Page(tmp_path / "page.html").text
    assert words in text
    assert "There are no trials" in text or case == "no samples"
    assert not re.search(r"\b(nan|inf)\b", text)


def test_users_text_stays_text_and_nothing_is_fetched(hybridctl, tmp_path):
    events = [*alternating(HOSTILE, "rest", 8), Event(50, 0, HOSTILE)]
    streams = [stream("eeg", ["C3", HOSTILE], 125.0, noise(55, 2))]
    path = session(tmp_path / "<b>$^$.h5", streams, events, subject=HOSTILE)
    done = hybridctl.ok("report -o page.html", path)
    assert "\x1b" not in done.stdout
    assert "Warning" not in done.stderr
    page = Page(tmp_path / "page.html")
    assert HOSTILE in page.text
    assert "failed on this session" not in page.text
    assert not {"script", "link", "iframe", "b"} & set(page.tags)
    addresses = [value for key, value in page.attributes if key in ("src", "href")]
    assert all(address.startswith(("#", "data:image/png;")) for address in addresses)
    assert any(key == "content" and "default-src 'none'" in value for key, value in page.attributes)

    flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking"
    flags += " --disable-component-update --disable-sync --dump-dom" + " --no-sandbox" * (
        os.geteuid() == 0
    )
    command = [need_program("chromium"), *flags.split(), f"--user-data-dir={tmp_path / 'profile'}"]
    shown = subprocess.run(
        [*command, (tmp_path / "page.html").as_uri()], capture_output=True, text=True
    )
    assert "<title>&lt;b&gt;$^$.h5" in shown.stdout


def test_refusals_come_before_any_work(tmp_path):
    path = session(
        tmp_path / "in.h5", [stream("eeg", ["C3"], 125.0, noise(9, 1))], alternating("move", "rest")
    )
    page = tmp_path / "page.html"
    for arguments, message in [
        (([path], page, ["mvoe"]), "Did you mean 'move'"),
        (([path], page, ["move"], ["move"]), "both"),
        (([path, tmp_path / "absent.h5"], page), "absent.h5"),
        (([path], path, (), (), True), "is a session"),
        (([path] * 501, page), "500 sessions at most"),
    ]:
        with pytest.raises(InputError, match=message):
            write_report(*arguments, progress=pytest.fail)
    assert not page.exists()
