"""`hybridctl.record` and `hybridctl.connect`."""

import math
import os
from collections.abc import Sequence

from hybridctl.console.headless import recorders
from hybridctl.console.scripting.recorder import Recorder
from hybridctl.processing.errors import HybridctlError, InputError
from hybridctl.sessions.ipc.activities import AnyActivity, QualityOptions, SwitchOptions
from hybridctl.sessions.ipc.client import launch
from hybridctl.sessions.ipc.commands import RecordingRequest
from hybridctl.sessions.ipc.plan import Plan

File = str | os.PathLike[str]


def record(
    devices: str | Sequence[str] = (),
    *,
    montage: File | None = None,
    subject: str = "",
    output: File | None = None,
    overwrite: bool = False,
    visit: str | int = "",
    age: float | None = None,
    handedness: str | None = None,
    note: str | None = None,
    protocol: File | None = None,
    duration: float | None = None,
    model: File | None = None,
    seed: int | None = None,
    speed: float = 1.0,
) -> Recorder:
    """Start a recording, and return once samples are being stored.

    The arguments are the options of `hybridctl record`; with `model`, the brain switch runs too.
    Leaving a `with` block stops and saves it. If the script dies, the recording goes on until
    `duration` is over or `hybridctl stop` ends it.
    """
    from hybridctl.sessions.experiment.subjects import subject_details  # slow to load

    for name, value in {"duration": duration, "speed": speed}.items():
        if value is not None and not 0 < value < math.inf:
            raise InputError(f"{name} is {value}, and must be a number above 0.")
    seed = None if seed is None else int(seed)
    request = RecordingRequest(
        _text(output), str(subject), _text(protocol), duration, seed, bool(overwrite), str(visit),
        subject_details(age, handedness, note),
    )  # fmt: skip
    activities: list[AnyActivity] = [QualityOptions()]
    if model_name := _text(model):
        activities.append(SwitchOptions(model_name, mode="both"))
    names = [devices] if isinstance(devices, str) else [str(device) for device in devices]
    plan = Plan(names, _text(montage), seed, speed, request, activities)
    # Detached, so that Ctrl-C or a kill of the script's whole group does not reach it.
    return Recorder(launch(plan, detached=True), owned=True)


def connect(recorder_id: int | None = None) -> Recorder:
    """Join the recorder that is running. Leaving a `with` block does not stop it.

    If there are several, `hybridctl status` gives each one's id.
    """
    if (chosen := recorders.choose(recorder_id)) is None:
        raise HybridctlError(
            "No recorder is running. Start one with `hybridctl record --detach`, with the "
            "console, or with `hybridctl.record()`."
        )
    return Recorder(chosen.client, owned=False)


def _text(file: File | None) -> str | None:
    return None if file is None else os.path.expanduser(file)  # noqa: PTH111  (keeps a final slash)
