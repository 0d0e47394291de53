"""Finds a model by its file, or a built-in one by its name."""

import os
from pathlib import Path

MOTOR = "motor"
BUILT_IN = {MOTOR: Path(__file__).parent / "builtin" / "models" / "motor.json"}


def find_model(name: str | os.PathLike[str]) -> Path:
    """An absolute path, which need not exist. A file wins over a built-in model of its name."""
    built_in = BUILT_IN.get(os.fspath(name).strip().lower())
    return built_in if built_in and not Path(name).is_file() else Path(name).absolute()
