import numpy as np
import pytest

from hybridctl.devices.base.streams import StreamData
from hybridctl.devices.m3ba.description import describe_module
from hybridctl.devices.replay import ReplayDevice
from hybridctl.sessions.experiment.montages import load_montage


@pytest.mark.parametrize("first", [0, 1, 3])
def test_the_modules_of_a_recording_stay_apart_wherever_it_is_named(first):
    """Light is cleaned with the accelerometer of the same device."""
    streams = [
        StreamData(info, np.zeros((1, len(info.channels))), np.zeros(1))
        for place, layout in enumerate(load_montage("motor").module)
        for info in describe_module("port", place, layout, simulated=False).streams
    ]
    played = ReplayDevice("replay", first, streams, [], simulated=False).describe().streams
    assert [stream.device for stream in played] == [first] * 3 + [first + 1] * 3
    assert len({stream.name for stream in played}) == 6
