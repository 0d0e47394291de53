"""`check`, through the installed command."""

import json
import re

from support.capture_server import CaptureServer

CONTRACT = {"name", "kind", "verdict", "impedance_kohm", "coupling", "advice"}


def test_a_good_cap_gives_the_contracts_json(hybridctl, tmp_path):
    result = hybridctl.json("check -d sim --seed 1")
    assert (result["ok"], result["simulated"]) == (True, True)
    assert all(channel.keys() >= CONTRACT for channel in result["channels"])
    assert {channel["verdict"] for channel in result["channels"]} == {"good"}
    electrodes = [channel for channel in result["channels"] if channel["kind"] == "eeg"]
    pairs = [channel for channel in result["channels"] if channel["kind"] == "nirs"]
    assert (len(electrodes), len(pairs)) == (8, 8)
    assert all(1 < row["impedance_kohm"] < 10 and row["coupling"] is None for row in electrodes)
    assert all(row["coupling"] > 0.8 and row["impedance_kohm"] is None for row in pairs)
    assert not list(tmp_path.iterdir())


def test_a_bad_channel_is_explained_in_plain_ascii_and_exits_with_1(hybridctl):
    environment = hybridctl.environment | {"PYTHONIOENCODING": "ascii", "COLUMNS": "80"}
    done = hybridctl.run("check -d sim:loose=C5 --montage motor-left --seed 1", env=environment)
    assert done.returncode == 1, done.stderr
    assert re.search(r"^C3\W+good\W+\d\.\d kOhm", done.stdout, re.MULTILINE)
    assert re.search(r"^bad +C5: .+ gel", done.stdout, re.MULTILINE)
    assert "1 bad, 7 good" in done.stdout
    assert max(map(len, done.stdout.splitlines())) <= 80


def test_loss_drop_outs_and_batteries_are_reported_though_every_channel_is_good(hybridctl):
    line = "check --seed 1 -d sim:loss=0.02@1,battery=2@1,hangup=6+2@2"
    done = hybridctl.run(f"{line} --json")
    result = json.loads(done.stdout)
    assert (done.returncode, result["ok"]) == (1, False)
    lossy, absent = result["devices"]
    assert 0.01 < lossy["samples_lost"] / lossy["samples_received"] < 0.03
    assert (lossy["dropped_out"], lossy["battery"]) == (False, "warning")
    assert (absent["dropped_out"], absent["battery"]) == (True, "unknown")
    words = " ".join(hybridctl.run(line).stdout.split())
    for said in (f"lost {lossy['samples_lost']} samples", "battery is low", "1 device dropped out"):
        assert said in words


def test_a_source_that_ends_early_is_judged_on_what_it_sent(hybridctl, data):
    done = hybridctl.run("check --json -d", f"replay:{data}/m3ba/capture.bin")
    result = json.loads(done.stdout)
    assert (done.returncode, result["ok"]) == (1, False)
    assert result["seconds"] < 5
    assert {row["problem"] for row in result["channels"]} == {"too large for EEG", "no light"}


def test_a_module_that_ignores_commands_and_falls_silent_reads_unknown(hybridctl, data):
    with CaptureServer((data / "m3ba/capture.bin").read_bytes(), "pty") as server:
        done = hybridctl.run(f"check --json --seconds 7 -d {server.address}")
    channels = json.loads(done.stdout)["channels"]
    assert done.returncode == 1
    assert {(row["verdict"], row["impedance_kohm"]) for row in channels} == {("unknown", None)}
    assert re.findall(rb"WE0x0F0x(..)", server.commands)[-1] == b"00"
    assert set(re.findall(rb"WE0x040x(..)", server.commands)) == {b"00", b"02"}  # only ever 6 nA


def test_refusals(hybridctl):
    assert "No device" in hybridctl.refuses("check")
    assert "ttyNone" in hybridctl.refuses("check -d ./ttyNone", code=1)
