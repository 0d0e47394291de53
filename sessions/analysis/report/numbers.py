"""A report's numbers as rows, which `--json` and `--csv` write. `docs/report.md` describes them."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from msgspec import Struct
from msgspec.structs import asdict

from hybridctl.processing.contrasts import holm, peak_p, two_sided_p
from hybridctl.processing.epochs.average import Estimate
from hybridctl.processing.epochs.evoked import BAND_HZ, EPOCH_S
from hybridctl.processing.epochs.rhythm import percent
from hybridctl.sessions.analysis.report.responses import Measurements, Response, Responses


class Tested(Struct, kw_only=True):
    low: float  # the 95 % interval
    high: float
    unit: str
    t: float
    df: float
    p: float  # two-sided
    p_corrected: float  # for all the rows of its label
    n: int  # trials
    subjects: int


class EvokedRow(Tested):
    label: str
    channel: str
    peak_uv: float
    latency_s: float
    rejected: int


class RhythmRow(Tested):
    label: str
    band: str
    channel: str  # or a region
    change_percent: float


class BlockRow(Tested):
    label: str
    pair: str
    chromophore: str
    change_um: float


class GlmRow(Tested):
    label: str
    pair: str
    chromophore: str
    beta_um: float


class CentreShiftRow(Tested):
    label: str
    signal: str
    lateral_mm: float  # how much farther from the midline the first label's centre lies


class CentreRow(Struct):
    label: str
    signal: str
    side: str
    x_mm: float
    y_mm: float
    z_mm: float
    n: int
    subjects: int


class EmgRow(Struct):
    label: str
    channel: str
    level: float
    unit: str
    percent_of_move: float | None
    n: int
    rejected: int


class Numbers(Struct):
    evoked: list[EvokedRow]
    regions: list[RhythmRow]
    rhythms: list[RhythmRow]
    haemodynamics: list[BlockRow]
    glm: list[GlmRow]
    centres: list[CentreRow]
    centre_shifts: list[CentreShiftRow]
    emg: list[EmgRow]


def numbers_of(measured: Measurements) -> Numbers:
    return Numbers(
        evoked_rows(measured.evoked),
        rhythm_rows(measured.regions),
        rhythm_rows(measured.rhythms),
        block_rows(measured.blocks),
        glm_rows(measured.glm),
        centre_rows(measured.centres),
        centre_shift_rows(measured.centre_shifts),
        emg_rows(measured.emg),
    )


def evoked_rows(responses: Responses) -> list[EvokedRow]:
    """A peak is the largest in size after the onset. `p_corrected` allows for that search too."""
    peaks, latencies = {}, {}
    for key, response in responses.items():
        assert response.times is not None
        at = int(np.argmax(np.abs(response.found.mean) * (response.times > 0)))
        peaks[key], latencies[key] = replace(response, found=response.found[at]), response.times[at]
    return [
        EvokedRow(key[0], key[1], mean, float(latencies[key]), peaks[key].rejected, **asdict(test))
        for key, mean, test in _tested(peaks, searched_s=EPOCH_S[1])
    ]


def rhythm_rows(responses: Responses) -> list[RhythmRow]:
    rows = []
    for (label, band, where), decibels, test in _tested(responses):
        mean, test.low, test.high = percent(np.array([decibels, test.low, test.high])).tolist()
        test.unit = "%"
        rows.append(RhythmRow(label, band.lower(), where, mean, **asdict(test)))
    return rows


def block_rows(responses: Responses) -> list[BlockRow]:
    return [
        BlockRow(label, pair, chromophore, mean, **asdict(test))
        for (label, chromophore, pair), mean, test in _tested(responses)
    ]


def glm_rows(responses: Responses) -> list[GlmRow]:
    return [
        GlmRow(label, pair, chromophore, mean, **asdict(test))
        for (label, chromophore, pair), mean, test in _tested(responses)
    ]


def centre_shift_rows(responses: Responses) -> list[CentreShiftRow]:
    return [
        CentreShiftRow(label, signal, mean, **asdict(test))
        for (label, signal), mean, test in _tested(responses)
    ]


def centre_rows(responses: Responses) -> list[CentreRow]:
    return [
        CentreRow(label, signal, side, x, y, z, each.trials, each.subjects)
        for (label, signal, side), each in responses.items()
        for x, y, z in [each.found.mean.tolist()]
    ]


def emg_rows(responses: Responses) -> list[EmgRow]:
    rows = []
    for (label, channel), each in responses.items():
        level, move = float(each.found.mean), responses.get(("move", channel))
        share = 100 * level / float(move.found.mean) if move and move.found.mean > 0 else None
        rows.append(EmgRow(label, channel, level, each.unit, share, each.trials, each.rejected))
    return rows


def _tested(
    responses: Responses, searched_s: float = 0.0
) -> Iterator[tuple[tuple[str, ...], float, Tested]]:
    families: dict[str, dict[tuple[str, ...], Response]] = {}
    for key, response in responses.items():
        families.setdefault(key[0], {})[key] = response
    for family in families.values():
        fields = [(r.found.mean, r.found.variance, r.found.freedom) for r in family.values()]
        found = Estimate(*np.array(fields, float).T)
        p, corrected = two_sided_p(found), holm(peak_p(found, searched_s, BAND_HZ[1]))
        table = np.array([found.mean, found.low, found.high, found.t, found.freedom, p, corrected])
        for (key, each), row in zip(family.items(), table.T.tolist(), strict=True):
            mean, low, high, t, df, alone, among = row
            test = Tested(
                low=low, high=high, unit=each.unit, t=t, df=df, p=alone, p_corrected=among,
                n=each.trials, subjects=each.subjects,
            )  # fmt: skip
            yield key, mean, test
