"""A table's sample times, from its column of time stamps in whatever unit."""

from dataclasses import dataclass

import numpy as np

from hybridctl.devices.base.streams import Rows
from hybridctl.devices.timing.stamps import StampReader
from hybridctl.processing.arrays import Floats, Samples
from hybridctl.processing.errors import InputError
from hybridctl.sessions.formats.importers.pieces import (
    PIECE_ROWS,
    Spool,
    columns_of,
    even_times,
    moved,
    pieces,
)
from hybridctl.sessions.formats.importers.source import SourceFile

UNIX_SPAN_S = (631_152_000, 4_102_444_800)  # 1990 to 2100

_UNITS = {1.0: "seconds", 1e-3: "milliseconds", 1e-6: "microseconds", 1e-9: "nanoseconds"}
_SPANS = 8  # of a piece, for its rate: most of them have no gap
_COARSE_SAMPLES = 20
_WHOLE_RATE_TOLERANCE = 2e-3
_EVEN_PERIODS = 0.3  # stamps this close to an even grid are on it, but for their rounding


@dataclass(frozen=True)
class Timing:
    time: Rows  # (samples,) seconds from `zero`
    rate: float
    zero: float  # the first stamp, in seconds


def unix_unit(stamp: float) -> float | None:
    """The unit, in seconds, in which this is a date of our time."""
    return next((unit for unit in _UNITS if UNIX_SPAN_S[0] < stamp * unit < UNIX_SPAN_S[1]), None)


def usual_step(stamps: Rows) -> float:
    """The mean step between gaps. Stamps may be rounded, or come in bursts."""
    steps: list[float] = []
    for _, piece in pieces(stamps):
        if len(known := np.flatnonzero(np.isfinite(piece))) > 1:
            changes = known[np.diff(piece[known], prepend=np.nan) != 0]
            changes = (
                changes[1:] if len(changes) > 2 else changes
            )  # the first may have begun before
            rows = changes[np.unique(np.linspace(0, len(changes) - 1, _SPANS + 1).astype(int))]
            steps += (np.diff(piece[rows]) / np.diff(rows)).tolist()
    return float(np.median(steps)) if steps else 0.0


def read_stamps(
    source: SourceFile, name: str, stamps: Rows, second: float | None, slowest_hz: float
) -> Timing | None:
    """None if --rate overrules them. A rate of `slowest_hz` or more decides an unstated unit."""
    step, given = usual_step(stamps), source.choices.rate
    known = stamps[:100][np.isfinite(stamps[:100])]
    if step > 0 and len(known):
        second = second or unix_unit(np.median(known)) or _unit(source, name, step, slowest_hz)
        if not given or abs(given * step * second - 1) < 0.01:
            first, rate = float(known[0]), given or 1 / (step * second)
            coarse = _from_coarse(source, stamps, first, second, rate)
            return coarse or _even_out(source, stamps, first, second, rate)
    if not given:
        how = "runs backwards. Sort the rows by it" if step < 0 else "does not advance. Save it "
        raise InputError(
            f"{source.path}: its column '{name}' {how}{'' if step < 0 else 'with all its digits'}"
            ", or give the sampling rate with --rate HZ."
        )
    source.note(f"Its column '{name}' does not fit {given:g} Hz, so --rate was used in its place.")
    return None


def _unit(source: SourceFile, name: str, step: float, slowest_hz: float) -> float:
    if rate := source.choices.rate:
        return min(_UNITS, key=lambda unit: abs(np.log(rate * step * unit)))
    if step == 1:
        raise InputError(
            f"{source.path}: its column '{name}' rises by 1 in each row, which could be samples, "
            f"seconds or milliseconds. Give the sampling rate with --rate HZ, or name it "
            f"'{name} (s)' or '{name} (ms)'."
        )
    unit = next((unit for unit in _UNITS if 1 / (step * unit) >= slowest_hz), 1.0)
    if unit != 1:
        source.note(
            f"Its column '{name}' has no unit, and was read in {_UNITS[unit]}, which gives "
            f"{1 / (step * unit):.6g} Hz. If that is wrong, add --rate HZ."
        )
    return unit


def _from_coarse(
    source: SourceFile, stamps: Rows, first: float, second: float, rate: float
) -> Timing | None:
    """Stamps that many rows share, such as whole seconds, would show gaps that are not there."""
    steps = np.diff(stamps[:PIECE_ROWS]) * second
    tick = float(np.median(steps[steps > 0])) if (steps > 0).any() else 0.0
    if tick * rate < _COARSE_SAMPLES:
        return None
    rate = _nominal(rate)
    for start, piece in pieces(stamps):
        even = np.arange(start, start + len(piece)) / rate
        if (np.abs((piece - first) * second - even) > 1.1 * tick).any():
            return None
    source.note(f"Its times have steps of {tick:.3g} s, so a shorter loss would go unseen.")
    return Timing(even_times(len(stamps), rate), rate, first * second)


def _nominal(rate: float) -> float:
    is_whole = abs(round(rate) / rate - 1) < _WHOLE_RATE_TOLERANCE
    return float(round(rate) if is_whole else f"{rate:.7g}")


def _even_out(source: SourceFile, stamps: Rows, first: float, second: float, rate: float) -> Timing:
    spool, reader = Spool(source.choices.scratch, 3), StampReader(rate)
    for start, piece in pieces(stamps):
        seconds = (piece - first) * second
        runs = reader.feed(seconds[:, None], seconds)
        for run in runs + (reader.flush() if start + len(piece) == len(stamps) else []):
            spool.append(np.column_stack([run.index, run.time, run.data[:, 0]]))
        source.progress("Timing", (start + len(piece)) / len(stamps))
    for note in reader.notes():
        source.note(f"It {note}")
    counted = spool.rows()
    index, time, _ = columns_of(counted)
    rate = _fitted_rate(counted) or rate
    nominal = _nominal(rate)
    if even := next((each for each in (nominal, rate) if _is_even(counted, each)), None):
        time = moved(index, 0.0, 1 / even)
    return Timing(time, nominal, first * second)


def _fitted_rate(counted: Rows) -> float:
    samples = seconds = 0.0
    for _, piece in pieces(counted):
        steps: Floats = np.diff(piece[:, :2], axis=0)
        unbroken = steps[steps[:, 0] == 1]
        samples, seconds = samples + len(unbroken), seconds + float(unbroken[:, 1].sum())
    return samples / seconds if seconds else 0.0


def _is_even(counted: Rows, rate: float) -> bool:
    def is_on_grid(piece: Samples) -> bool:
        return not (np.abs(piece[:, 2] * rate - piece[:, 0]) > _EVEN_PERIODS).any()

    return all(is_on_grid(piece) for _, piece in pieces(counted))
