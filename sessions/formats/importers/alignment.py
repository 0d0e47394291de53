"""Finds how two clocks relate, from the markers that both recorded."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from hybridctl.devices.base.events import Event
from hybridctl.processing.arrays import Floats, Ints
from hybridctl.processing.errors import InputError

_MAX_DRIFT = 0.01
_MAX_MARKERS = 5000
_SEEDS = 8  # places in the shorter list from which to look for a match
_SEED_SPAN = 6  # markers
_FOLLOWED = 12  # matches followed up from each seed
_LABEL_STRIDE_S = 1e8  # puts each label on its own stretch of the time axis
_WAY_OUT = "If you know how much later the second file starts, give it as --offset SECONDS."


@dataclass(frozen=True)
class Alignment:
    """A time t on the other clock is offset + slope × t on the reference clock."""

    offset: float
    slope: float
    matched: tuple[int, ...] = ()  # places among the other's markers
    worst_s: float = 0.0  # the largest difference left between two matched markers
    rival: int = 0  # markers matched by the next best alignment


def align(reference: list[Event], other: list[Event], tolerance_s: float) -> Alignment:
    """Both lists are in time order. Raises `InputError` unless one alignment is clearly best."""
    fewest, most = sorted([len(reference), len(other)])
    if not fewest:
        raise InputError(f"A file has no markers to align it by. {_WAY_OUT}")
    if most > _MAX_MARKERS:
        raise InputError(f"Over {_MAX_MARKERS} markers are too many to match. {_WAY_OUT}")
    matcher = _Matcher(reference, other, tolerance_s)
    found = sorted(matcher.candidates(), key=lambda a: (-len(a.matched), a.worst_s))
    count = len(found[0].matched) if found else 0
    is_whole = count == most
    if not is_whole and count < max(3, fewest / 2):
        raise InputError(
            f"The files' markers do not match: at best {count} of {fewest} agree. "
            f"Check that both are of the same run. {_WAY_OUT}"
        )
    best = found[0]
    middle = other[best.matched[count // 2]].onset
    rivals = [
        a
        for a in found
        if abs(a.offset - best.offset + (a.slope - best.slope) * middle) > 2 * tolerance_s
    ]
    rival = len(rivals[0].matched) if rivals else 0
    if count - rival < (1 if is_whole else max(2, count / 10)):
        raise InputError(
            f"The files' markers match in more than one way: {count} agree with a shift of "
            f"{abs(best.offset):.3f} s, and {rival} with {abs(rivals[0].offset):.3f} s. {_WAY_OUT}"
        )
    return Alignment(best.offset, best.slope, best.matched, best.worst_s, rival)


class _Matcher:
    def __init__(self, reference: list[Event], other: list[Event], tolerance_s: float) -> None:
        self._tolerance = tolerance_s
        self._labels = [event.label for event in reference], [event.label for event in other]
        self._times = np.array([e.onset for e in reference]), np.array([e.onset for e in other])
        # Devices often spell the same trigger differently. Then only the times can be compared.
        shared = set(self._labels[0]) & set(self._labels[1])
        shares = [np.mean([label in shared for label in labels]) for labels in self._labels]
        numbers = {label: n for n, label in enumerate({*self._labels[0], *self._labels[1]})}
        stride = _LABEL_STRIDE_S if max(shares) > 0.75 else 0.0
        own, self._shifts = (stride * np.array([numbers[x] for x in xs]) for xs in self._labels)
        self._order = np.argsort(self._times[0] + own, kind="stable")
        self._keys = (self._times[0] + own)[self._order]

    def candidates(self) -> list[Alignment]:
        """Try each seed against every marker of the other file, and follow up the best."""
        ours, theirs = self._times
        seed_times = theirs if len(theirs) <= len(ours) else ours
        found = []
        for seed in np.unique(np.linspace(0, len(seed_times) - 1, _SEEDS).astype(int)):
            if seed_times is theirs:
                anchors = [(time, int(seed)) for time in ours]
            else:
                anchors = [(ours[seed], place) for place in range(len(theirs))]
            scores = [self._local_score(*anchor) for anchor in anchors]
            for place in np.argsort(scores, kind="stable")[::-1][:_FOLLOWED]:
                if alignment := self._grow(*anchors[place]):
                    found.append(alignment)
        return found

    def _pairs(
        self, offset: float, slope: float, places: Ints, slack: Floats | float = 0.0
    ) -> tuple[Ints, Ints]:
        """The places, in the reference and in the other, of markers that coincide one to one."""
        keys = offset + slope * self._times[1][places] + self._shifts[places]
        after = np.minimum(np.searchsorted(self._keys, keys), len(self._keys) - 1)
        before = np.maximum(after - 1, 0)
        nearest = np.where(keys - self._keys[before] < self._keys[after] - keys, before, after)
        close = np.abs(self._keys[nearest] - keys) <= self._tolerance + slack
        ours, first = np.unique(self._order[nearest[close]], return_index=True)
        return ours, places[close][first]

    def _around(self, place: int, span: int) -> Ints:
        return np.arange(max(0, place - span), min(len(self._times[1]), place + span + 1))

    def _local_score(self, time: float, place: int) -> int:
        theirs, near = self._times[1], self._around(place, 4 * _SEED_SPAN)
        slack = _MAX_DRIFT * np.abs(theirs[near] - theirs[place])
        return len(self._pairs(time - theirs[place], 1.0, near, slack)[0])

    def _grow(self, time: float, place: int) -> Alignment | None:
        """Fit a line near the anchor, then over twice as many markers, and so on."""
        theirs = self._times[1]
        offset, slope, span, doubt = time - theirs[place], 1.0, _SEED_SPAN // 2, _MAX_DRIFT
        while span < 4 * len(theirs):
            near = self._around(place, span)
            slack = doubt * np.abs(theirs[near] - theirs[place])
            own, matched = self._pairs(offset, slope, near, slack)
            if not len(own):
                return None
            offset, slope = _robust_line(theirs[matched], self._times[0][own])
            doubt = min(_MAX_DRIFT, self._tolerance / max(np.ptp(theirs[matched]), 1e-9))
            span *= 2
        own, matched = self._consistent(*self._pairs(offset, slope, np.arange(len(theirs))))
        if not len(own):
            return None
        x, y = theirs[matched], self._times[0][own]
        offset, slope = _final_line(x, y, self._tolerance)
        worst = float(np.abs(offset + slope * x - y).max())
        return Alignment(offset, slope, tuple(sorted(matched.tolist())), worst)

    def _consistent(self, own: Ints, matched: Ints) -> tuple[Ints, Ints]:
        """However the two spell them, the labels of one file must follow from the other's."""
        pairs = [
            (self._labels[0][a], self._labels[1][b]) for a, b in zip(own, matched, strict=True)
        ]
        side = int(len({b for _, b in pairs}) >= len({a for a, _ in pairs}))
        usual = {pair[side]: pair for pair, _ in reversed(Counter(pairs).most_common())}
        kept = np.array([usual[pair[side]] == pair for pair in pairs], bool)
        return own[kept], matched[kept]


def _robust_line(x: Floats, y: Floats) -> tuple[float, float]:
    """The median slope between the two halves, which chance matches cannot pull."""
    half = len(x) // 2
    runs, rises = x[len(x) - half :] - x[:half], y[len(x) - half :] - y[:half]
    slope = float(np.median(rises[runs > 0] / runs[runs > 0])) if (runs > 0).any() else 1.0
    slope = min(max(slope, 1 - _MAX_DRIFT), 1 + _MAX_DRIFT)
    return float(np.median(y - slope * x)), slope


def _final_line(x: Floats, y: Floats, tolerance_s: float) -> tuple[float, float]:
    """Least squares. A drift is believed only if it stands out from the markers' scatter."""
    centred, lead = x - x.mean(), y - x
    spread = float(centred @ centred)
    drift = float(centred @ lead) / spread if spread else 0.0
    residuals = lead - lead.mean() - drift * centred
    scatter = np.sqrt(residuals @ residuals / (len(x) - 2)) if len(x) > 2 else tolerance_s / 4
    if abs(drift) * np.sqrt(spread) <= 2 * scatter or abs(drift) > 1.1 * _MAX_DRIFT:
        drift = 0.0
    return float(lead.mean() - drift * x.mean()), 1 + drift
