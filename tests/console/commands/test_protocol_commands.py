"""`protocols`, `montages` and `control`, the examples, and each protocol on the simulated cap."""

import json
import subprocess
import sys

import pytest
from typer.testing import CliRunner

from hybridctl import InputError, open_session
from hybridctl.console.cli import app
from hybridctl.console.headless.follow import wait_until_saved
from hybridctl.sessions.experiment.protocols.model import load_protocol
from hybridctl.sessions.experiment.protocols.overview import timeline
from hybridctl.sessions.experiment.protocols.schedule import expand
from hybridctl.sessions.experiment.userfiles import built_in
from hybridctl.sessions.ipc.client import launch
from hybridctl.sessions.ipc.commands import RecordingRequest
from hybridctl.sessions.ipc.plan import Plan
from support import ROOT, wait_until


def run(*arguments):
    done = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    assert done.exit_code == 0, done.output
    return done.stdout


@pytest.mark.parametrize("kind", ["protocol", "montage"])
def test_each_is_listed_shown_copied_and_checked(kind, tmp_path):
    group = f"{kind}s"
    assert [row.split()[0] for row in run(group).splitlines()[1:]] == list(built_in(kind))
    for name in built_in(kind):
        copy = run(group, "copy", name, "-o", tmp_path).strip()
        assert "is valid" in run(group, "check", copy)
        assert name in run(group, "show", name)
        original, copied = (json.loads(run(group, "show", it, "--json")) for it in (name, copy))
        assert copied == original | {"name": f"my-{name}"}
    with pytest.raises(InputError, match="already exists"):
        run(group, "copy", "motor", "-o", tmp_path)
    with pytest.raises(InputError, match="Did you mean 'motor'"):
        run(group, "show", "motr")


@pytest.mark.parametrize("name", built_in("protocol"))
def test_each_protocol_opens_on_the_simulated_cap_as_its_timeline_says(name, tmp_path):
    """Whole runs, without a cap, are in test_protocol_runs.py."""
    request = RecordingRequest(str(tmp_path / "s.h5"), protocol=name, duration=58)
    with launch(Plan(["sim"], seed=4, speed=1000, recording=request)) as client:
        saved = wait_until_saved(client)
    planned = [step for step in timeline(expand(load_protocol(name), 4)) if step["onset"] < 58]
    with open_session(saved) as session:
        onsets = [row["time"] for row in session.log("cues")][: len(planned)]
        assert [at - onsets[0] for at in onsets] == pytest.approx(
            [s["onset"] for s in planned], abs=1e-4
        )
        assert session.trials[0].label == next(s["label"] for s in planned if s["trial"])
        assert session.metadata["montage"]["name"] == load_protocol(name).montage
        assert not session.log("faults")


def test_the_examples_run(hybridctl, tmp_path):
    examples = ROOT / "examples"
    hybridctl.ok(
        "record -d sim --speed 1000 --seed 2 -o s.h5 --protocol", examples / "left-right.toml"
    )
    with open_session(tmp_path / "s.h5") as session:
        assert len(session.trials) == 27
        assert session.metadata["montage"]["name"] == "two-hands"
    script = [sys.executable, examples / "band_power.py", tmp_path / "s.h5"]
    rows = map(str.split, subprocess.check_output(script, text=True).splitlines())
    change = {(label, site): int(percent[:-1]) for label, site, percent in rows}
    assert -40 < change["left", "C4"] < -5
    assert -40 < change["right", "C3"] < -5


def test_a_detached_run_is_controlled_from_the_command_line(hybridctl, tmp_path):
    (tmp_path / "p.toml").write_text(
        '[trial.move]\nseconds = 600\n[[sequence]]\ntrials = "move * 3"'
    )
    hybridctl.ok("record -d sim --montage motor-left --protocol p.toml --detach -o s.h5")
    assert "'move' trial is marked bad" in run("control", "bad")
    run("control", "pause")
    with pytest.raises(InputError, match="Resume it first"):
        run("control", "skip")
    run("control", "resume")
    run("control", "abort")
    wait_until((tmp_path / "s.h5").exists)
    with open_session(tmp_path / "s.h5") as session:
        assert [trial.flags for trial in session.trials] == [("bad", "paused"), ("incomplete",)]
        assert session.metadata["ended"] == "aborted"
