"""The computer sleeps while its modules run on. Its monotonic clock does not count that time."""

from types import SimpleNamespace

import pytest

from hybridctl import open_session
from hybridctl.devices.emulator.cap import simulated_devices
from hybridctl.sessions.common import sleep_clock
from hybridctl.sessions.experiment.montages import load_montage
from hybridctl.sessions.recorder import clock
from hybridctl.sessions.recorder.activities.quality.activity import Quality
from support.bench import Bench


def test_the_gap_and_the_later_times_are_true(tmp_path, monkeypatch):
    world = SimpleNamespace(awake_s=0.0, true_s=0.0)
    for module in (clock, sleep_clock):
        monkeypatch.setattr(module, "monotonic", lambda: world.awake_s)
    monkeypatch.setattr(sleep_clock, "_with_sleep", lambda: world.true_s)
    # The module lives in true time, and what it sends to a sleeping computer is lost.
    (module,) = simulated_devices("sim:silence=8+20,trigger=33", load_montage("motor-left"), 1)
    module.virtual, poll = False, module.poll
    module.poll = lambda now: [
        packet._replace(time=packet.time - world.true_s + now) for packet in poll(world.true_s)
    ]
    bench = Bench(module, output=str(tmp_path / "s.h5"))
    recorder = bench.recorder
    recorder.clock = clock.RecorderClock(speed=1.0)
    with bench:
        recorder.disable(Quality)
        for step in range(160):
            world.awake_s += 0.1
            world.true_s += 20.1 if step == 80 else 0.1
            recorder.tick(recorder.clock())
        assert recorder.monotonic_at(recorder.now) == pytest.approx(world.awake_s)
    assert any("The computer slept for 20 s" in text for text in bench.notices)
    with open_session(tmp_path / "s.h5") as session:
        events = {e.kind if e.kind == "trigger" else e.label: e for e in session.events}
        assert session.streams["eeg0"].gaps[:, 1].sum() == pytest.approx(10_000, abs=4)
        assert events["trigger"].onset == pytest.approx(33, abs=0.15)
        assert events["computer asleep"].duration == pytest.approx(20)
