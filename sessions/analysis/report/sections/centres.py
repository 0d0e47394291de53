"""Where the EEG's and the fNIRS's responses are centred, and how far apart (Krogh 2014)."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from hybridctl.processing.arrays import Bools, Floats
from hybridctl.processing.contrasts import centre_of_gravity, searched_p
from hybridctl.processing.epochs.average import estimate
from hybridctl.processing.positions import flatten
from hybridctl.sessions.analysis.report import plots
from hybridctl.sessions.analysis.report.design import FEWEST_TRIALS, MOST_CONDITIONS
from hybridctl.sessions.analysis.report.maps import draw_head
from hybridctl.sessions.analysis.report.parts import CannotShow, Picture, Section, Table, signed
from hybridctl.sessions.analysis.report.rhythms import percent
from hybridctl.sessions.analysis.report.session_analysis import SessionAnalysis

_BAND_HZ = (8.0, 24.0)
_STRIP = ["C3", "C1", "Cz", "C2", "C4"]
_SIDES = {"left": -1, "right": 1}
_MIDLINE_M = 0.005  # a sensor this near the midline counts for both sides
_DRAWS = 500


@dataclass(frozen=True)
class _Modality:
    name: str
    colour: str
    marker: str
    positions: Floats  # (sensors, 3) in m
    active: Floats  # (trials, sensors)
    rest: Floats | None
    labels: list[str]
    size: Callable[[Floats], Floats]  # the weight of a mean change

    def centres(self, label: str, side: int, rng: np.random.Generator) -> Floats | None:
        """Shape (1 + draws, 3): the centre, then those of resampled trials. None if no response."""
        here: Bools = self.positions[:, 0] * side > -_MIDLINE_M
        active = self.active[np.array(self.labels) == label][:, here]
        if here.sum() < 2 or len(active) < FEWEST_TRIALS:
            return None
        rest = None if self.rest is None else self.rest[:, here]
        found = estimate(active, rest)
        if not ((found.low * found.high > 0) & (self.size(found.mean) > 0)).any():
            return None
        change = _resampled(active, rng) - (0 if rest is None else _resampled(rest, rng))
        return centre_of_gravity(self.positions[here], self.size(change))


def make(analysis: SessionAnalysis) -> Section | None:
    if analysis.design is None or analysis.design.kind != "movement":
        return None
    modalities = list(filter(None, (_if_possible(read, analysis) for read in (_eeg, _fnirs))))
    if not modalities:
        return None
    labels = list(analysis.design.conditions)[:MOST_CONDITIONS]
    figure, [axes] = plots.panels(1, len(labels), 4.0 if len(labels) == 1 else 3.0)
    reach = 0.2 + max(np.abs(flatten(each.positions)[:, 1]).max() for each in modalities)
    rng, rows, findings = np.random.default_rng(0), [], []
    for panel, label in zip(axes, labels, strict=True):
        draw_head(panel)
        panel.set(xlim=(-1.15, 1.15), ylim=(-reach, reach))
        panel.set_title(plots.label(label), loc="center")
        for each in modalities:
            style = {"marker": each.marker, "edgecolors": each.colour, "facecolors": "none"}
            panel.scatter(*flatten(each.positions).T, s=16, lw=0.7, label=each.name, **style)
        for side, sign in _SIDES.items():
            centres = [each.centres(label, sign, rng) for each in modalities]
            for each, found in zip(modalities, centres, strict=True):
                if found is not None:
                    points = flatten(found)
                    panel.scatter(*points[1:].T, s=3, color=each.colour, alpha=0.08, linewidths=0)
                    panel.scatter(*points[0], 70, each.colour, marker=each.marker, edgecolors="w")
            rows.append([label, side, *map(_place, centres)])
            if len(modalities) == 2:
                rows[-1].append(distance := _distance(*centres))
                findings += [f"{distance} on the {side} in “{label}”"] if distance else []
    if all(cell in ("", _place(None)) for row in rows for cell in row[2:]):
        raise CannotShow(
            "No side of the head has two sensors and a response to take the centre of."
        )
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=2)
    if findings:
        finding = f"The EEG and fNIRS centres lie apart by {'; '.join(findings)}."
    else:
        shown = [f"“{row[0]}” on the {row[1]}" for row in rows if set(row[2:]) - {"", _place(None)}]
        finding = (
            f"There is a centre for {'; '.join(shown)}. A distance needs a response on one side "
            "in both EEG and fNIRS."
        )
    method = (
        "Sensor positions on a template head (open marks), weighted by the relative drop in "
        f"{_BAND_HZ[0]:g}–{_BAND_HZ[1]:g} Hz power or by the size of the change in HbO or HbR, "
        "whichever is clearer. The haze and the intervals come from resampling trials. A centre "
        "cannot leave its patch of sensors, so small patches force small distances."
    )
    heads = ["Condition", "Side", *(f"{each.name} centre, mm" for each in modalities)]
    table = Table(
        [*heads, "Distance"] if len(modalities) > 1 else heads,
        rows,
        "From the middle of the head: x to the right ear, y to the nose, z up.",
    )
    return Section([Picture(plots.png(figure), finding, method), table])


def _if_possible(
    read: Callable[[SessionAnalysis], _Modality | None], analysis: SessionAnalysis
) -> _Modality | None:
    try:
        return read(analysis)
    except CannotShow:  # its own section says why
        return None


def _eeg(analysis: SessionAnalysis) -> _Modality | None:
    if not analysis.has_eeg or len(names := analysis.eeg.near(_STRIP, 0.042)) < 2:
        return None
    active, rest = (
        level[:, analysis.eeg.rows(names)] for level in analysis.rhythms.in_band(_BAND_HZ)
    )
    positions = np.array([analysis.eeg.places[name] for name in names])
    labels = analysis.rhythms.labels
    return _Modality(
        "EEG", plots.SERIES[2], "o", positions, active, rest, labels, lambda db: -percent(db)
    )


def _fnirs(analysis: SessionAnalysis) -> _Modality | None:
    if analysis.light is None or not analysis.haemoglobin.on_template:
        return None
    placed = np.isfinite(analysis.haemoglobin.middles).all(axis=1)
    if placed.sum() < 2:
        return None
    active, rest = analysis.responses.sizes()
    both = [(active[:, placed, n], None if rest is None else rest[:, placed, n]) for n in range(2)]
    clearer = int(np.argmax([np.abs(searched_p(*sizes)[0]).max() for sizes in both]))
    name, colour = [("HbO", plots.HBO), ("HbR", plots.HBR)][clearer]
    positions, labels = analysis.haemoglobin.middles[placed], analysis.responses.labels
    return _Modality(f"fNIRS ({name})", colour, "s", positions, *both[clearer], labels, np.abs)


def _resampled(trials: Floats, rng: np.random.Generator) -> Floats:
    count = len(trials)
    shares = rng.multinomial(count, np.full(count, 1 / count), _DRAWS) / count
    return np.vstack([trials.mean(axis=0), shares @ trials])


def _place(centres: Floats | None) -> str:
    if centres is None:
        return "no clear response"
    x, y, z = (signed(1000 * metres, 0) for metres in centres[0])
    return f"x {x}, y {y}, z {z}"


def _distance(first: Floats | None, second: Floats | None) -> str:
    if first is None or second is None:
        return ""
    apart = 1000 * np.linalg.norm(first - second, axis=1)
    low, high = np.nanpercentile(apart, [2.5, 97.5])
    return f"{apart[0]:.0f} mm (95 % interval {low:.0f} to {high:.0f})"
