"""No view says "0 lost" where loss cannot be seen, or calls an estimate exact."""

import json

import numpy as np
import pytest

from hybridctl.console.text.status import loss, status_json, status_lines
from hybridctl.sessions.ipc.status import DeviceStatus, Status, StreamStatus
from support.formats import write_xdf, xdf_stream


@pytest.mark.parametrize(
    ("lost", "estimated", "has_counter", "words"),
    [
        (0, False, True, "0 samples lost"),
        (12, False, True, "12 samples lost"),
        (12, True, True, "about 12 samples lost"),
        (12, True, False, "about 12 samples lost"),
        (0, False, False, "loss unknown"),
    ],
)
def test_status(lost, estimated, has_counter, words):
    stream = StreamStatus("eeg0", "eeg", 250, None, 1000, lost, False, estimated, has_counter)
    device = DeviceStatus("lsl:Amp", "streaming", "unknown", False, [stream])
    status = Status("watching", 0, 1, 0, None, None, [], [device], None)
    assert loss(status) == words
    assert words.removesuffix(" lost").removeprefix("loss ") in "".join(
        status_lines(1, status, None)
    )
    about = status_json(1, status, None)
    assert (about["lost_is_estimate"], about["has_counter"]) == (estimated, has_counter)


def test_info_and_check_of_a_stream_with_no_counter(hybridctl, tmp_path):
    samples = np.random.default_rng(0).normal(0, 10, (2000, 2))
    write_xdf(tmp_path / "r.xdf", xdf_stream(1, "EEG", 200, np.arange(2000) / 200, samples))
    hybridctl.ok("import r.xdf -o s.h5")
    assert "2,000 unknown" in " ".join(hybridctl.run("info s.h5").stdout.split())
    assert not json.loads(hybridctl.run("info s.h5 --json").stdout)["streams"][0]["has_counter"]
    assert "its loss is unknown" in hybridctl.run("check -d replay:s.h5").stdout
