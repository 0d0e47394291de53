"""Causal filters whose output does not depend on how their input is chunked.

They are designed and run with numpy alone, which keeps scipy.signal out of the recorder.
Designs are second-order sections in scipy's layout, (sections, 6); `np.vstack` chains them.
"""

import numpy as np

from hybridctl.processing.arrays import Bools, Floats
from hybridctl.processing.errors import InputError

PASS_THROUGH = np.array([[1.0, 0.0, 0.0, 1.0, 0.0, 0.0]])
MAINS_HZ = (50.0, 60.0)
_BLOCK = 64
_ABSURD = 1e30  # a larger sample counts as missing, since its square could overflow


def butterworth(
    order: int, rate: float, low_hz: float | None = None, high_hz: float | None = None
) -> Floats:
    """A filter that passes from `low_hz` to `high_hz`. Leave one out for a low- or high-pass."""
    edges = [hz for hz in (low_hz, high_hz) if hz is not None]
    if not edges or np.any(np.diff([0, *edges, rate / 2]) <= 0):
        raise InputError(
            f"Cannot pass {low_hz or 0:g}–{high_hz or rate / 2:g} Hz of a signal sampled at "
            f"{rate:g} Hz. Choose rising frequencies between 0 and {rate / 2:g} Hz."
        )
    warped = np.tan(np.pi * np.array(edges) / rate)
    # Each analogue section is (numerator, denominator), in falling powers of s.
    sections: list[tuple[list[float], list[float]]] = []
    for pole in -np.exp(1j * np.pi * np.arange(1 - order % 2, order, 2) / (2 * order)):
        if len(edges) == 2:
            sections += _band_sections(pole, *warped)
        elif pole.imag == 0:
            sections.append(([1.0, 0.0] if low_hz else [0.0, warped[0]], [1.0, warped[0]]))
        else:
            numerator = [1.0, 0.0, 0.0] if low_hz else [0.0, 0.0, warped[0] ** 2]
            sections.append((numerator, _quadratic(pole * warped[0])))
    return np.array([_bilinear(*section) for section in sections])


def notch(hz: float, rate: float, quality: float = 30.0) -> Floats:
    """Removes a band `hz / quality` wide. Passes all if `hz` is beyond what `rate` can carry."""
    if hz >= rate / 2:
        return PASS_THROUGH
    angle = 2 * np.pi * hz / rate
    gain = 1 / (1 + np.tan(angle / quality / 2))
    middle = -2 * gain * np.cos(angle)
    return np.array([[gain, middle, gain, 1.0, middle, 2 * gain - 1]])


def running_mean(share: float) -> Floats:
    """Exponential smoothing: each sample moves the output this share of the way to itself."""
    return np.array([[share, 0.0, 0.0, 1.0, share - 1, 0.0]])


def eeg_filter(rate: float, mains_hz: float | None) -> Floats:
    """The clinical 0.5–70 Hz without the mains: both 50 and 60 Hz, if it is not known which."""
    band = butterworth(4, rate, 0.5, 70.0 if rate > 150 else None)
    hums = [mains_hz] if mains_hz else MAINS_HZ
    return np.vstack([band, *(notch(hz, rate, quality=25) for hz in hums)])


class CausalFilter:
    """Runs sections over chunks of (samples, channels), a block per matrix product.

    Each channel starts as if its first value had always been there, so an offset does not ring.
    A sample that is not finite counts as a repeat of the last good one.
    """

    def __init__(self, sections: Floats, channels: int) -> None:
        self._system = _state_space(sections)
        self._order = 2 * len(sections)
        self._dc_gain = float(np.prod(sections[:, :3].sum(axis=1) / sections[:, 3:].sum(axis=1)))
        self._blocks: dict[int, Floats] = {}
        self._work = np.zeros((self._order + _BLOCK, channels))  # the state, then the input
        self._first: Floats = np.full(channels, np.nan)
        self._last: Floats = np.full(channels, np.nan)
        self._started = False  # every channel has had a good sample

    def reset(self, channels: Bools | slice = slice(None)) -> None:
        """Forget the past of all channels or of some, as after a gap."""
        self._work[:, channels] = 0
        self._first[channels] = self._last[channels] = np.nan
        self._started = False

    def process(self, values: Floats) -> Floats:
        """Return the filtered chunk, same shape, always finite."""
        if not len(values):
            return np.zeros(values.shape)
        if self._started and np.vdot(values, values) < _ABSURD**2:
            self._last[:] = values[-1]
            output = self._run(values - self._first)
            return output + self._dc_gain * self._first if self._dc_gain else output
        held = hold_last(values, self._last)
        self._last = held[-1].copy()
        known = ~np.isnan(held)
        firsts = held[known.argmax(axis=0), np.arange(held.shape[1])]
        self._first = np.where(np.isnan(self._first), firsts, self._first)
        self._started = bool(known[-1].all())
        output = self._run(np.where(known, held - self._first, 0.0))
        return np.where(known, output + self._dc_gain * self._first, 0.0)

    def _run(self, values: Floats) -> Floats:
        if (count := len(values)) > _BLOCK:
            starts = range(0, count, _BLOCK)
            return np.concatenate([self._run(values[at : at + _BLOCK]) for at in starts])
        if (block := self._blocks.get(count)) is None:
            block = self._blocks[count] = _block_matrix(self._system, count)
        order = self._order
        self._work[order : order + count] = values
        result = block @ self._work[: order + count]
        self._work[:order] = result[:order]
        return result[order:]


def hold_last(values: Floats, before: Floats) -> Floats:
    """Replace bad samples of (samples, channels) by the last good one, at first by `before`."""
    padded = np.vstack([before, values], dtype=np.float64)
    rows = np.where(np.abs(padded) < _ABSURD, np.arange(len(padded))[:, None], 0)
    return np.take_along_axis(padded, np.maximum.accumulate(rows, axis=0)[1:], axis=0)


def _quadratic(pole: complex) -> list[float]:
    return [1.0, -2 * pole.real, abs(pole) ** 2]


def _band_sections(pole: complex, low: float, high: float) -> list[tuple[list[float], list[float]]]:
    """What one pole of the low-pass prototype, with its conjugate, becomes in a band-pass."""
    width = high - low
    if pole.imag == 0:
        return [([0.0, width, 0.0], [1.0, width, low * high])]
    slow, fast = sorted(np.roots([1, -pole * width, low * high]), key=abs)
    return [([1.0, 0.0, 0.0], _quadratic(slow)), ([0.0, 0.0, width**2], _quadratic(fast))]


def _bilinear(numerator: list[float], denominator: list[float]) -> Floats:
    """Substitute s = (z − 1) / (z + 1)."""
    powers = [[1, -2, 1], [1, 0, -1], [1, 2, 1]] if len(numerator) == 3 else [[1, -1, 0], [1, 1, 0]]
    b, a = np.array([numerator, denominator]) @ np.array(powers)
    return np.asarray(np.concatenate([b, a]) / a[0])


def _state_space(sections: Floats) -> Floats:
    """The matrix that takes (state, input) to (next state, output)."""
    size = 2 * len(sections) + 1
    unit, system = np.eye(size), np.zeros((size, size))
    signal = unit[-1]
    for at, (b0, b1, b2, _, a1, a2) in zip(range(0, size - 1, 2), sections, strict=True):
        output = b0 * signal + unit[at]
        system[at] = b1 * signal - a1 * output + unit[at + 1]
        system[at + 1] = b2 * signal - a2 * output
        signal = output
    system[-1] = signal
    return system


def _block_matrix(system: Floats, count: int) -> Floats:
    """The matrix that takes (state, `count` inputs) to (next state, `count` outputs)."""
    order = len(system) - 1
    block = np.eye(order + count)
    for sample in range(order, order + count):
        rows = [*range(order), sample]
        block[rows] = system @ block[rows]
    return block
