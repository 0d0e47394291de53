"""Where hybridctl keeps the user's own files. HYBRIDCTL_HOME moves them all."""

import os
from pathlib import Path

import platformdirs


def config_folder() -> Path:
    return _home() or platformdirs.user_config_path("hybridctl")


def state_folder() -> Path:
    """Not XDG_RUNTIME_DIR: that is deleted when the user's last SSH connection drops."""
    return _home() or platformdirs.user_state_path("hybridctl")


def _home() -> Path | None:
    home = os.environ.get("HYBRIDCTL_HOME")
    return Path(home) if home else None
