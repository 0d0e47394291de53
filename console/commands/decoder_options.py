"""Options that `train`, `evaluate`, `report` and `monitor` share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hybridctl.console.commands.options import listed, number_option, time_option

if TYPE_CHECKING:
    from hybridctl.sessions.analysis.decoding.dataset import TrainingOptions

METHODS = "default, spectral, transfer, hybrid, per-site, ranked, ranked-lda, slope or workload"

Sessions = Annotated[list[Path], typer.Argument(metavar="SESSION...", help="Session files.")]
Active = Annotated[
    str,
    typer.Option(
        "--active",
        metavar="A,B",
        help="Labels of the active trials, markers or triggers. Default: the protocol's.",
    ),
]
Rest = Annotated[
    str,
    typer.Option(
        "--rest", metavar="R", help="Rest labels. Default: the protocol's, or between trials."
    ),
]
TrialSeconds = Annotated[
    float | None,
    time_option(
        "--trial-seconds",
        help="How long each trial lasts. Default: as its event says, or until the next named one.",
    ),
]
RetimeTo = Annotated[
    str | None,
    typer.Option(
        "--retime-to",
        metavar="LABEL",
        help="Move each cue to this trigger, such as a photodiode's, which follows within 0.5 s.",
    ),
]
Channels = Annotated[
    str, typer.Option("--channels", metavar="C3,C4", help="Electrodes and pairs. Default: all.")
]
FalsePerMin = Annotated[
    float | None,
    number_option(
        "--false-per-min",
        metavar="N",
        help="The self-paced switch's target of false firings. Default: the model's, or 2.",
    ),
]
Separate = Annotated[
    bool, typer.Option("--separate", help="Tell the active labels apart (ranked, workload).")
]
Differentiate = Annotated[
    bool, typer.Option("--differentiate", help="Use the derivative of HbO (ranked methods).")
]
Base = Annotated[
    Path | None,
    typer.Option(
        "--base",
        metavar="MODEL",
        help="Lean on this model of other people, or on `none`. Default: the built-in `motor`.",
    ),
]


def training_options(
    method: str,
    *,
    active: str,
    rest: str,
    channels: str,
    false_per_min: float | None,
    separate: bool,
    differentiate: bool,
    base: Path | None,
    trial_s: float | None,
    retime_to: str | None,
) -> "TrainingOptions":
    from hybridctl.sessions.analysis.decoding.dataset import TrainingOptions
    from hybridctl.sessions.analysis.decoding.model import load_model

    rate = false_per_min or TrainingOptions.false_per_min
    lists = listed(active), listed(rest), listed(channels)
    alone = base is not None and str(base).lower() == "none" and not base.is_file()
    model = load_model(base) if base and not alone else None
    return TrainingOptions(
        method, *lists, rate, separate, differentiate, model, trial_s, retime_to, lean=not alone
    )
