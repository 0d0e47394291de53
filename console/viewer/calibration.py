"""Takes a player from a calibration to a model, with no file names to type."""

import asyncio
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path

from hybridctl.console.viewer.jobs import Calibrate, Train, run_job
from hybridctl.devices.base.names import parse_name
from hybridctl.sessions.common.folders import state_folder
from hybridctl.sessions.common.outputs import free_name
from hybridctl.sessions.ipc.activities import QualityOptions
from hybridctl.sessions.ipc.commands import RecordingRequest
from hybridctl.sessions.ipc.plan import Plan
from hybridctl.sessions.ipc.status import Status

_GAMES = files("hybridctl.sessions.experiment.games")
QUICK_CALIBRATION = str(_GAMES / "calibration.toml")
IMAGINED_CALIBRATION = str(_GAMES / "calibration-imagined.toml")


@dataclass(frozen=True)
class Trained:
    path: Path
    accuracy: float | None  # balanced; cross-validated, or on a guided calibration's fresh trials
    chance_limit: float | None
    better_than_chance: bool
    signals: tuple[str, ...]
    simulated: bool
    conclusion: str = ""  # a guided calibration's


def is_simulated(status: Status | None) -> bool:
    return bool(status and status.devices and parse_name(status.devices[0].spec).kind == "sim")


def practice_file(name: str) -> Path:
    """Where the simulated person's practice goes, out of the user's way. Each replaces the last."""
    folder = state_folder() / "simulated"
    folder.mkdir(parents=True, exist_ok=True)
    return folder / name


async def calibrate_simulated(status: Status, protocol: str) -> Path:
    """The same simulated person, fast-forwarded."""
    session = practice_file("calibration.h5")
    request = RecordingRequest(str(session), protocol=protocol, overwrite=True)
    montage = status.montage_source or status.montage
    await run_job(Calibrate(Plan(["sim"], montage, status.seed, 1000, request, [QualityOptions()])))
    return session


async def train(session: Path, replace: bool = False) -> Trained:
    """Train the default decoder, and keep the model beside its session."""
    model = session.with_name(f"{session.stem}-model.json")
    model = model if replace else free_name(model)
    await run_job(Train(str(session), str(model)))
    return await read_model(model)


async def read_model(path: Path) -> Trained:
    return await asyncio.to_thread(_read_model, path)


def _read_model(path: Path) -> Trained:
    from hybridctl.sessions.analysis.decoding.model import load_model

    model = load_model(path)
    guided = model.guided
    return Trained(
        path,
        guided.accuracy if guided else model.balanced_accuracy,
        None if guided else model.chance_limit,
        model.better_than_chance,
        tuple(model.channels),
        any(source.simulated for source in model.trained_on),
        guided.conclusion if guided else model.pooled.about if model.pooled else "",
    )
