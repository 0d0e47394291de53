"""What the studies report besides one accuracy: by site, by chromophore, and by statistic."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hybridctl.devices.base.streams import StreamInfo
from hybridctl.processing.arrays import Floats
from hybridctl.processing.decoders.fitting import ranked
from hybridctl.processing.decoders.fitting.discriminants import SLOPE_S
from hybridctl.processing.decoders.fitting.examples import Examples
from hybridctl.processing.decoders.plain import Signal
from hybridctl.processing.haemoglobin import pair_middle
from hybridctl.processing.positions import position
from hybridctl.sessions.analysis.decoding.dataset import Dataset
from hybridctl.sessions.analysis.decoding.figures import all_figures
from hybridctl.sessions.analysis.decoding.validation import held_out_outcomes
from hybridctl.sessions.common.plain_data import Json

_BESIDE_M = 0.04  # an electrode and a pair this near each other are one site


def add_breakdown(
    figures: Json, dataset: Dataset, examples: Examples, streams: Sequence[StreamInfo]
) -> None:
    method = dataset.options.method
    if method == "per-site":
        figures["sites"] = [_site(dataset, examples, *site) for site in _sites(dataset, streams)]
    elif method == "hybrid" and "nirs" in dataset.measures:
        for place, name in enumerate(("hbo", "hbr")):
            alone = examples.values("nirs") * np.eye(3)[place]
            figures["signals"][name] = _scored(dataset, examples, {"nirs": alone})["nirs"]
    elif method in ("ranked", "ranked-lda"):
        shares = ranked.importances(examples[examples.usable("nirs")], dataset.design)
        figures["ranking"] = [
            {"statistic": ranked.STATISTICS[n], "importance": float(shares[n])}
            for n in np.argsort(-shares)
        ]
    elif method == "slope" and (stop := dataset.measures["nirs"].span[1]) < SLOPE_S[1]:
        dataset.notes.append(
            f"The slope is read from {stop * SLOPE_S[0] / SLOPE_S[1]:.1f} to {stop:.1f} s, as the "
            f"next trial comes too soon for the study's {SLOPE_S[0]:g} to {SLOPE_S[1]:g} s."
        )


def _sites(dataset: Dataset, streams: Sequence[StreamInfo]) -> list[tuple[int | None, int | None]]:
    """Each electrode with the long pair beside it, if any, and then the pairs that are left."""
    optodes = {
        n: at for s in streams if s.optode_frame == "template" for n, at in s.optodes.items()
    }
    pairs = dataset.channels.get("nirs", ())
    middles = {
        n: pair_middle(pairs[n], optodes) for n in dataset.design.shorts or range(len(pairs))
    }
    sites: list[tuple[int | None, int | None]] = []
    for electrode, at in enumerate(map(position, dataset.channels.get("eeg", ()))):
        apart = {
            pair: float(np.linalg.norm(middle - at))
            for pair, middle in middles.items()
            if middle is not None and at is not None
        }
        near = [pair for pair in apart if apart[pair] < _BESIDE_M]
        sites.append((electrode, min(near, key=apart.__getitem__, default=None)))
    taken = {pair for _, pair in sites}
    return sites + [(None, pair) for pair in middles if pair not in taken]


def _site(
    dataset: Dataset, examples: Examples, electrode: int | None, pair: int | None
) -> dict[str, object]:
    values: dict[Signal, Floats] = {}
    design, site = dataset.design, dict[str, object](electrode=None, pair=None)
    if electrode is not None:
        values["eeg"] = examples.values("eeg")[..., electrode, electrode, None, None]
        site["electrode"] = design.eeg[electrode]
        design = replace(design, eeg=(design.eeg[electrode],))
    if pair is not None:
        both = [pair, design.shorts[pair]] if design.shorts else [pair]
        values["nirs"] = examples.values("nirs")[:, :, both]
        site["pair"] = dataset.channels["nirs"][pair]
        design = replace(design, shorts={0: 1} if design.shorts else {})
    scored = _scored(replace(dataset, design=design), examples, values)
    sources = "eeg", "nirs", "both"
    return site | {s: scored[s]["balanced_accuracy"] if s in scored else None for s in sources}


def _scored(dataset: Dataset, examples: Examples, values: dict[Signal, Floats]) -> Json:
    """The figures of each signal, cross-validated on these values alone."""
    observed = {s: replace(examples.observed[s], values=each) for s, each in values.items()}
    dataset = replace(dataset, measures={signal: dataset.measures[signal] for signal in values})
    _, outcomes = held_out_outcomes(dataset, replace(examples, observed=observed), {})
    return dict(all_figures(outcomes, dataset.labels)["signals"])
