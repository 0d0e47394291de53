"""Another program's markers, and a hardware trigger, train, report and cue the switch."""

import json
import time

import numpy as np

from hybridctl import open_session
from hybridctl.sessions.analysis.decoding.dataset import TrainingOptions
from hybridctl.sessions.analysis.decoding.evaluation import evaluate_model
from hybridctl.sessions.analysis.decoding.model import save_model
from hybridctl.sessions.analysis.decoding.training import train
from support import wait_until
from support.lsl import isolated
from support.server_thread import ServerThread

# The movements are cues and no trials, so only the trigger tells when they were.
MOVEMENTS = """
start = "wait"
trial.end.seconds = 1
cue.wait = {{ seconds = {wait_s}, action = "rest" }}
cue.move = {{ seconds = 6, action = "move" }}
cue.pause = {{ seconds = 14, action = "rest" }}
sequence = [{{ trials = ["move", "pause"], repeat = 12 }}, {{ trials = "end" }}]
"""


class Lab(ServerThread):
    """Plain pylsl: EEG whose 10 Hz rhythm halves and more in "move", and a program's markers."""

    RATE, TRIAL = 200, 420  # Hz; samples

    def __init__(self):
        import pylsl

        super().__init__()
        info = pylsl.StreamInfo("Amp", "EEG", 2, self.RATE, "float32", "amp")
        info.set_channel_labels(["C3", "C4"])
        info.set_channel_units(["microvolts"] * 2)
        markers = pylsl.StreamInfo("PsychoPy", "Markers", 1, 0, "string", "psychopy")
        self._outlets = [pylsl.StreamOutlet(info), pylsl.StreamOutlet(markers)]
        self._resources.callback(self._outlets.clear)
        self._clock = pylsl.local_clock
        self.script = []  # the labels to come; then "wait"

    @property
    def is_heard(self):
        return all(outlet.have_consumers() for outlet in self._outlets)

    def _serve(self):
        rng, origin, sent, label = np.random.default_rng(1), self._clock(), 0, "wait"
        while not self._done.is_set():
            time.sleep(0.04)
            for k in range(sent, sent := int((self._clock() - origin) * self.RATE)):
                stamp = origin + k / self.RATE
                if k % self.TRIAL == 0:
                    label = self.script.pop(0) if self.script else "wait"
                if k % self.TRIAL in (0, 100):
                    self._outlets[1].push_sample(["key" if k % self.TRIAL else label], stamp)
                rhythm = (4 if label == "move" else 20) * np.sin(2 * np.pi * 10 * k / self.RATE)
                self._outlets[0].push_sample(rhythm + rng.normal(0, 3, 2), stamp)


def cued(lines):
    return [line for line in map(json.loads, lines) if line.get("mode") == "cued"]


@isolated
def test_an_lsl_programs_markers_train_report_and_cue_the_alarm(hybridctl):
    devices = "-d lsl:Amp -d lsl:PsychoPy"
    with Lab() as lab:
        hybridctl.ok(f"record {devices} --detach -o lab.h5")
        lab.script = ["move", "rest"] * 7 + ["wait"]
        wait_until(lambda: not lab.script, 60)
        hybridctl.ok("stop")
        assert "move (7), rest (7)" in hybridctl.refuses("train lab.h5 -o model.json")
        hybridctl.ok("train lab.h5 --active move --rest rest -o model.json")

        wait_until(lambda: not lab.is_heard)
        monitor = hybridctl.start(f"monitor {devices} --model model.json")
        lines = []
        for line in monitor.stdout:
            if not lines:
                wait_until(lambda: lab.is_heard)
                lab.script = ["wait", "wait", "rest", "move", "move", "move", "move", "rest"]
            lines.append(line)
            if json.loads(line).get("alarm") == "movement" or not lab.script:
                monitor.terminate()
                break
    assert [(line["label"], line["fired"]) for line in cued(lines)] == [
        ("rest", False), *[("move", True)] * 4,
    ]  # fmt: skip
    hybridctl.ok("report lab.h5 --active move --rest rest --analysis decoding -o lab.html")
    assert "balanced accuracy of 100 %" in (hybridctl.folder / "lab.html").read_text()


def test_a_hardware_trigger_trains_reports_and_cues_the_switch(hybridctl):
    record = "record -d sim:trigger=15,every=20 --montage motor-left --seed 1 --speed 200"

    def triggers(name):
        with open_session(hybridctl.folder / name) as session:
            return [event.onset for event in session.events if event.label == "TRG1"]

    hybridctl.ok(f"{record} --duration 15 -o first.h5")
    protocol = MOVEMENTS.format(wait_s=round(triggers("first.h5")[0], 2))
    (hybridctl.folder / "moves.toml").write_text(protocol)
    hybridctl.ok(f"{record} --protocol moves.toml -o s.h5")

    path, named = hybridctl.folder / "s.h5", {"active": ["TRG1"], "trial_s": 6}
    model, figures = train([path], TrainingOptions(**named))
    assert figures["balanced_accuracy"] > 0.75
    save_model(model, hybridctl.folder / "model.json")
    hybridctl.ok("report s.h5 --active TRG1 --trial-seconds 6 -o s.html")
    assert "that guessing could reach" in (hybridctl.folder / "s.html").read_text()

    live = cued(
        hybridctl.ok("monitor -d replay:s.h5 --speed 200 --model model.json").stdout.splitlines()
    )
    scored = evaluate_model([path], model, **named)["trials"]
    scored = [trial for trial in scored if trial["label"] == "TRG1"]
    np.testing.assert_allclose([line["onset"] for line in live], triggers("s.h5")[:12], atol=0.11)
    np.testing.assert_allclose(
        [line["probability"] for line in live],
        [trial["probability"] for trial in scored],
        atol=0.02,
    )
    assert sum(line["fired"] for line in live) >= 9
