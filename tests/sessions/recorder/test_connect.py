import sys
import time

import pytest

from hybridctl.devices.brainflow.catalogue import load_brainflow
from hybridctl.devices.lsl.library import load_pylsl
from hybridctl.processing.errors import HybridctlError, InputError
from hybridctl.sessions.experiment.protocols.model import load_protocol
from hybridctl.sessions.experiment.settings import save_devices
from hybridctl.sessions.ipc.commands import RecordingRequest
from hybridctl.sessions.ipc.plan import Plan
from hybridctl.sessions.recorder.connect import make_devices
from support import wait_until
from support.capture_server import CaptureServer
from support.formats import eeg, session
from support.modules import served_modules


def connect(specs, montage=None, protocol=None, speed=1.0):
    plan = Plan(specs, montage, speed=speed, recording=RecordingRequest(protocol=protocol))
    return make_devices(plan, 0, time.monotonic)


def test_with_no_device_there_is_no_simulation():
    with pytest.raises(InputError, match=r"hybridctl scan.*settings\.toml"):
        connect([])


def test_saved_devices_bring_their_montage_and_named_ones_do_not():
    save_devices(["port-a"], "alpha")
    (device,), montage = connect([])
    assert (device.describe().spec, montage.name) == ("port-a", "alpha")
    assert connect([], "motor-left")[1].name == "motor-left"
    assert connect(["port-b"])[1].name == "motor-left"


def test_a_protocol_suggests_a_montage_where_it_fits():
    assert load_protocol("eyes").montage == "alpha"
    assert connect(["sim"], protocol="eyes")[1].name == "alpha"
    assert connect(["port-a"], protocol="eyes")[1].name == "alpha"
    assert connect(["port-a", "port-b"], protocol="eyes")[1].name == "motor"
    assert connect(["sim"], "motor-left", protocol="eyes")[1].name == "motor-left"
    assert connect(["sim"])[1].name == "motor"


def test_stream_names_are_unique_in_any_mixture(motor_session):
    replay = f"replay:{motor_session}"
    for specs in ([replay, "port-a"], ["port-a", replay, "port-b"], [replay, "sim"]):
        names = [s.name for device in connect(specs)[0] for s in device.describe().streams]
        assert len(set(names)) == len(names) >= 9


@pytest.mark.parametrize(
    ("specs", "speed", "advice"),
    [
        (["sim", "port-a"], 1, "no other module"),
        (["bt://00:00:5e:00:53:01", "bt://00-00-5E-00-53-01"], 1, "named twice"),
        (["port-a", "./port-a"], 1, "named twice"),
        (["sim", "brainflow:synthetic"], 2, "--speed"),
        (list("abcde"), 1, "at most"),
        (["replay:"], 1, "needs a file"),
        (["lsl:"], 1, "needs a stream's name"),
    ],
)
def test_impossible_choices_are_refused(specs, speed, advice):
    with pytest.raises(InputError, match=advice):
        connect(specs, speed=speed)


@pytest.mark.parametrize(
    ("package", "load"), [("pylsl", load_pylsl), ("brainflow", load_brainflow)]
)
def test_a_missing_extra_gives_its_install_command(package, load, monkeypatch):
    monkeypatch.setitem(sys.modules, package, None)
    with pytest.raises(HybridctlError, match=f"pip install '?{package}"):
        load.__wrapped__()


def test_the_first_module_is_stopped_when_the_second_fails(hybridctl, tmp_path):
    with served_modules() as ((address,), (module,)), CaptureServer(b"", "pty") as mute:
        message = hybridctl.refuses(f"record -d {address} -d {mute.address} -o s.h5", code=1)
        wait_until(lambda: not module.running)
    assert f"{mute.address} sent nothing" in message
    assert not list(tmp_path.iterdir())


def test_channels_that_two_devices_share_are_named(hybridctl):
    for name, channels in [("a", ("C3", "C4")), ("b", ("Cz", "C4")), ("c", ("Cz", "Pz"))]:
        session(hybridctl.folder / f"{name}.h5", [eeg(channels=channels, seconds=2)], [])
    said = {
        other: hybridctl.run(f"record -d replay:a.h5 -d replay:{other}.h5 --speed 50").stderr
        for other in "bc"
    }
    assert "Several devices have the channels C4." in said["b"]
    assert "Several devices" not in said["c"]
    assert len(list(hybridctl.folder.glob("*.h5"))) == 5
