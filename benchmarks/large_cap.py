"""A 64-electrode cap made from a public recording of 27, since no denser one is at hand."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from hybridctl.devices.base.streams import StreamData
from hybridctl.processing.positions import position
from hybridctl.sessions.formats.importers.formats import read_recording
from hybridctl.sessions.storage.writer import write_session

_SITES = (
    "Fp1 Fpz Fp2 AF7 AF3 AFz AF4 AF8 F7 F5 F3 F1 Fz F2 F4 F6 F8 FT7 FC5 FC3 FC1 FCz FC2 FC4 FC6 "
    "FT8 T9 T7 C5 C3 C1 Cz C2 C4 C6 T8 T10 TP7 CP5 CP3 CP1 CPz CP2 CP4 CP6 TP8 P7 P5 P3 P1 Pz P2 "
    "P4 P6 P8 PO7 PO3 POz PO4 PO8 O1 Oz O2 Iz"
)
SITES_64 = tuple(_SITES.split())


def spread_to(stream: StreamData, names: Sequence[str], repeats: int = 1) -> StreamData:
    """Real EEG interpolated to these sites, each with a little noise of its own."""
    info, volts = stream.info, stream.info.to_physical(np.asarray(stream.data[:]))
    old, new = (np.array([position(name) for name in each]) for each in (info.channels, names))
    weights = 1 / (np.linalg.norm(old[:, None] - new, axis=2) + 1e-3) ** 3
    volts = np.tile(volts @ (weights / weights.sum(axis=0)), (repeats, 1))
    volts += np.random.default_rng(0).normal(0, 2e-6, volts.shape)
    info = replace(
        info, channels=tuple(names), scale=(1.0,) * len(names), dtype="float64",
        channel_kinds=(), full_scale=(),
    )  # fmt: skip
    return StreamData(info, volts, np.arange(len(volts)) / info.rate)


def write_64_electrodes(data: Path, path: Path) -> None:
    """Six minutes, as a session."""
    run = read_recording(data / "motor-eeg/S001R03.edf", None)
    write_session(path, replace(run, streams=[spread_to(run.streams[0], SITES_64, repeats=3)]))
