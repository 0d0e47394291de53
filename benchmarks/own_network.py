"""Keeps LSL, which multicasts and listens everywhere, inside a network of its own."""

import os
import shutil
import subprocess
import tempfile
from pathlib import Path

INSIDE = "HYBRIDCTL_OWN_NETWORK"  # set for a command that runs there
_CONFIG = (
    "[multicast]\nResolveScope = machine\n[lab]\nKnownPeers = {127.0.0.1}\n[log]\nlevel = -2\n"
)


class NoOwnNetwork(Exception):
    pass


def run_isolated(*command: str) -> subprocess.CompletedProcess[str]:
    """Run a command in the project's folder, where only loopback is up."""
    path = os.environ["PATH"] + ":/usr/sbin:/sbin"
    unshare, ip = shutil.which("unshare", path=path), shutil.which("ip", path=path)
    if unshare is None or ip is None:
        raise NoOwnNetwork("unshare or ip is not installed")
    isolate = [unshare, "-n" if os.geteuid() == 0 else "-rn"]
    if subprocess.run([*isolate, "true"], capture_output=True).returncode:
        raise NoOwnNetwork("this user may not make a network namespace")
    with tempfile.TemporaryDirectory() as folder:
        (config := Path(folder, "lsl_api.cfg")).write_text(_CONFIG)
        return subprocess.run(
            [*isolate, "sh", "-c", '"$0" link set lo up && exec "$@"', ip, *command],
            env=os.environ | {INSIDE: "1", "LSLAPICFG": str(config)},
            cwd=Path(__file__).parents[1],
            capture_output=True,
            text=True,
            timeout=280,
        )
