"""Nobody knows what a module does when a register is written while it streams."""

import numpy as np
import pytest

from hybridctl import open_session
from hybridctl.devices.emulator.cap import simulated_devices
from hybridctl.devices.feed import LiveFeed
from hybridctl.sessions.experiment.montages import load_montage


@pytest.mark.parametrize("link", ["", ",delay=0.2,burst=0.1"])
def test_counters_that_restart_lose_nothing(link):
    (device,) = simulated_devices(f"sim:writes=restart{link}", load_montage("motor-left"), 1)
    device.open()
    feed, newest = LiveFeed(device.describe()), {}
    switches = np.cumsum([150, *range(45, 65)]).tolist()  # at every phase of the counters' laps
    for tick in range(switches[-1] + 100):
        if tick in switches:
            device.set_test_current(switches.index(tick) % 2 == 0)
        chunks, _ = feed.feed(device.poll(tick / 50))
        newest |= {chunk.stream.name: chunk.time[-1] for chunk in chunks}
    assert feed.lost == dict.fromkeys(feed.lost, 0)
    assert list(newest.values()) == pytest.approx([tick / 50] * 3, abs=0.4)


@pytest.mark.parametrize("writes", ["restart", "ignored"])
def test_a_recording_is_whole_either_way(hybridctl, tmp_path, writes):
    done = hybridctl.run(f"record -d sim:writes={writes} --duration 8 --speed 100 -o s.h5")
    with open_session(tmp_path / "s.h5") as session:
        eeg = session.streams["eeg0"]
        assert len(eeg) >= 4000
        assert eeg.time == pytest.approx(np.arange(len(eeg)) / 500, abs=0.005)
        assert not any(len(stream.gaps) for stream in session.streams.values())
    assert ("impedances are unknown" in done.stderr) == (writes == "ignored")
