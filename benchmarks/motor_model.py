"""Rebuilds the built-in model `motor` from the public motor data.

    python -m benchmarks.motor_model FOLDER

FOLDER holds runs 3, 7 and 11 of people 1 to 12 of the EEG Motor Movement/Imagery Dataset, named as
PhysioNet names them (S001R03.edf), in that folder or below it.
"""

import argparse
import json
import math
import tempfile
from collections.abc import Sequence
from pathlib import Path

from hybridctl.sessions.analysis.decoding.dataset import Dataset, TrainingOptions, read_dataset
from hybridctl.sessions.analysis.decoding.model import Model, save_model
from hybridctl.sessions.analysis.decoding.playback import opened
from hybridctl.sessions.analysis.decoding.pooling import pool
from hybridctl.sessions.experiment.models import BUILT_IN, MOTOR
from hybridctl.sessions.formats.importers.formats import read_recording
from hybridctl.sessions.storage.writer import write_session

PEOPLE, EXECUTED = range(1, 13), (3, 7, 11)
LEFT = ("C3", "FC3", "C5", "CP3")
BOTH = (*LEFT, "C4", "FC4", "C6", "CP4")
ABOUT = (
    "The built-in model was learned on another amplifier, from twelve people of the EEG Motor "
    "Movement/Imagery Dataset (Schalk et al. 2004; PhysioNet, Goldberger et al. 2000; ODC-By). "
    "A calibration of your own will usually do better."
)


def measure(sessions: Sequence[Path]) -> Dataset:
    options = TrainingOptions(active=("T1", "T2"), rest=("T0",), channels=BOTH, lean=False)
    with opened(sessions) as stored:
        return read_dataset(stored, options, math.inf)


def build(dataset: Dataset) -> Model:
    """Its numbers keep three digits, which is more than they are worth."""
    text = pool(dataset, [BOTH, LEFT], ABOUT).model_dump_json()
    return Model.model_validate(json.loads(text, parse_float=lambda n: float(f"{float(n):.3g}")))


def main() -> None:
    parser = argparse.ArgumentParser(description="Rebuild the built-in model `motor`.")
    parser.add_argument("folder", type=Path, help="the public data")
    parser.add_argument("-o", "--output", type=Path, default=BUILT_IN[MOTOR])
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        sessions = []
        for name in (f"S{person:03}R{run:02}" for person in PEOPLE for run in EXECUTED):
            source = next(arguments.folder.rglob(f"{name}.edf"), None)
            if source is None:
                parser.error(f"there is no {name}.edf in {arguments.folder}")
            sessions.append(Path(scratch, f"{name}.h5"))
            write_session(sessions[-1], read_recording(source))
        save_model(build(measure(sessions)), arguments.output, overwrite=True)
    print(arguments.output)


if __name__ == "__main__":
    main()
