import fcntl
import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the tests already run side by side
os.environ.setdefault("OMP_NUM_THREADS", "1")

import pytest
from hypothesis import HealthCheck, settings

from hybridctl.sessions.common.gc_tuning import collect_seldom
from support import DATA, skip
from support.command import MOTOR_RUN, Command

collect_seldom()
settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def own_home(tmp_path_factory, monkeypatch):
    """No test sees the user's settings, recorders or Bluetooth, or another test's."""
    monkeypatch.setenv("DBUS_SYSTEM_BUS_ADDRESS", "unix:path=/nonexistent/bus")
    monkeypatch.setenv("HYBRIDCTL_HOME", str(tmp_path_factory.mktemp("home")))


@pytest.fixture(scope="session")
def data():
    """The folder of public recordings."""
    if not DATA.is_dir():
        skip("the public recordings are absent; set HYBRIDCTL_TEST_DATA to their folder")
    return DATA


@pytest.fixture
def hybridctl(tmp_path):
    """The installed command, run in `tmp_path`."""
    with Command(tmp_path) as command:
        yield command


@pytest.fixture(scope="session")
def made_once(tmp_path_factory):
    """Runs commands in a named folder, once for all workers. Do not change what they made."""
    own = tmp_path_factory.getbasetemp()
    shared = own.parent if "PYTEST_XDIST_WORKER" in os.environ else own

    def make(name, *lines):
        folder = shared / f"once-{name}"
        folder.mkdir(exist_ok=True)
        with (folder / "lock").open("w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            if not (folder / "made").exists():
                with Command(folder, HYBRIDCTL_HOME=str(folder / "home")) as command:
                    for line in lines:
                        command.ok(line)
                (folder / "made").touch()
        return folder

    return make


@pytest.fixture(scope="session")
def motor_session(made_once):
    """A whole simulated run of the motor protocol."""
    return made_once("motor", MOTOR_RUN) / "first.h5"
