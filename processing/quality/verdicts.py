"""From a channel's figures to a verdict and one piece of advice."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from math import isnan
from typing import TYPE_CHECKING, Literal

if TYPE_CHECKING:  # viewers name verdicts too, and pydantic would slow their start
    from hybridctl.processing.quality.thresholds import Thresholds

Verdict = Literal["good", "fair", "bad", "unknown"]
ProblemCode = Literal["no data", "railed", "no pulse", "missing", "unit", "muscle", "mains"]
Figures = Mapping[str, float]  # NaN is unknown, and so fails every comparison

MARGIN = 0.95  # a verdict improves only once its figures clear limits tightened by this
_DWELL = 2  # windows for which a new finding must last
_SEVERITY = {"good": 0, "fair": 1, "unknown": 2, "bad": 3}
_NO_CONTACT_KOHM = 500.0
_TOLERATED_SHARE = 0.02  # of railed or dark samples
_MOST_MISSING = 0.25
_FAIR_COUPLING = 0.75  # of the limit for good
_WEAKER_BY = 0.15  # in following the cap's pulse, for one wavelength to be named
_UNRELATED = 0.3  # to the cap's pulse
_PLAIN_RHYTHM = 0.3  # a peak power that noise does not reach


@dataclass(frozen=True)
class Finding:
    verdict: Verdict
    problem: str | None = None
    remedy: str = ""
    code: ProblemCode | None = None  # for the problems that logic must tell from the others

    def advice(self, channel: str) -> str:
        return f"{channel}: {self.problem}. {self.remedy}" if self.problem else ""


GOOD = Finding("good")
MEASURING = Finding("unknown", "still measuring", "Give it a few more seconds of signal.")
NO_DATA = Finding("unknown", "no data", "Check that the module is on and in range.", "no data")
NO_TONE = Finding("unknown", "impedance unknown", "No clear test tone shows; reseat it and retry.")
UNTESTED = Finding("unknown", "impedance not measured", "Run the impedance test.")
NO_LIGHT = Finding("unknown", "coupling unknown", "Haemoglobin does not show it. Stream the light.")
NO_PULSE_BAND = Finding("unknown", "coupling unknown", "It takes light sampled at 2.5 Hz or more.")
_CORRECT_UNIT = "Add ,unit={} to the device's name, or import the file with --unit {}."
NEGATIVE_LIGHT = Finding(
    "bad",
    "light is negative throughout, so its unit is probably wrong",
    "It may be optical density. " + _CORRECT_UNIT.format("OD", "OD"),
    "unit",
)
NO_PULSE = Finding(
    "bad", "no pulse", "Part the hair and press both optodes to the scalp.", "no pulse"
)
SPIKES = Finding(
    "bad", "spikes without a pulse", "Tighten the cap and secure the optodes.", "no pulse"
)
_MISSING = Finding("bad", "samples missing", "Check the link and the lead.", "missing")


def wrong_unit(error: float) -> Finding:
    """For EEG that seems `error` times too large. The unit named is the usual cause of that."""
    unit = "uV" if error > 1 else "mV" if error > 1e-4 else "V"
    problem = f"far too {'large' if error > 1 else 'small'} for EEG, so its unit is probably wrong"
    return Finding("bad", problem, _CORRECT_UNIT.format(unit, unit), "unit")


def _severity(finding: Finding) -> int:
    return _SEVERITY[finding.verdict]


def worst(findings: Iterator[Finding]) -> Finding:
    """The most severe, and among equals the first."""
    return max(findings, key=_severity, default=GOOD)


def electrode_findings(
    figures: Figures,
    limits: "Thresholds",
    kind: str = "eeg",
    twin: str | None = None,
    unmeasured: Finding | None = None,
    margin: float = 1.0,
) -> Iterator[Finding]:
    """All that is wrong, causes before their effects.

    `twin` names the most similar electrode. `unmeasured` is what an unknown impedance means;
    None for a source that has no test current, which is judged by its signal alone.
    """

    def graded(
        key: str, problem: str, remedy: str, code: ProblemCode | None = None
    ) -> Iterator[Finding]:
        good, fair = getattr(limits, key)
        if figures[key] > good * margin:
            yield Finding("bad" if figures[key] > fair * margin else "fair", problem, remedy, code)

    if figures["missing"] > _MOST_MISSING * margin:
        yield _MISSING
    if figures["railed"] > _TOLERATED_SHARE * margin:
        yield Finding(
            "bad", "railed", "Plug in its lead, add gel and check the reference.", "railed"
        )
    if figures["impedance_kohm"] > max(_NO_CONTACT_KOHM, limits.impedance_kohm[1]) * margin:
        yield Finding("bad", "no contact", "Add gel and part the hair.")
    if figures["rms_uv"] * margin < limits.flat_uv:
        yield Finding("bad", "flat", "Check its lead, and for gel between it and the reference.")
    yield from graded("impedance_kohm", "high impedance", "Rub the skin gently and add gel.")
    if isnan(figures["impedance_kohm"]) and unmeasured is not None:
        yield unmeasured
    if kind == "eeg":
        yield from graded("rms_uv", "too large for EEG", "Reseat it and secure its lead.")
        if twin and figures["apart_uv"] * margin < min(limits.bridge_uv, figures["rms_uv"] / 10):
            yield Finding("bad", f"bridged to {twin}", "Wipe away the gel between them.")
        if figures["muscle_uv"] > limits.muscle_uv * margin:
            yield Finding("fair", "muscle", "Ask them to relax their jaw, brow and neck.", "muscle")
    yield from graded("mains_uv", "mains hum", "Add gel, and move power cables away.", "mains")
    yield from graded("drift_uv_per_s", "drifting", "Let the gel settle, and check for sweat.")


def optode_findings(
    figures: Figures, limits: "Thresholds", wavelengths_nm: Sequence[float], margin: float = 1.0
) -> Iterator[Finding]:
    """All that is wrong with a source–detector pair, causes before their effects."""
    if figures["missing"] > _MOST_MISSING * margin:
        yield _MISSING
    if figures["railed"] > _TOLERATED_SHARE * margin:
        yield Finding("bad", "saturated", "Shade it, and lower the optical gain or LED current.")
    if figures["dark"] > _TOLERATED_SHARE * margin:
        yield Finding("bad", "no light", "Check that both optodes touch the scalp and are lit.")
    if figures["light_mv"] * margin < limits.light_mv:
        yield Finding("bad", "too little light", "Part the hair under both optodes.")
    if not figures["whole"]:
        yield MEASURING
    elif isnan(figures["coupling"]):
        yield Finding("bad", "flat", "Check that the LED and the detector are connected.")
    yield from _pulse_findings(figures, limits, wavelengths_nm, margin)
    if figures["variation_percent"] > limits.variation_percent * margin:
        yield Finding("fair", "unsteady light", "Tighten the cap and shade it from the room.")


def _pulse_findings(
    figures: Figures, limits: "Thresholds", wavelengths_nm: Sequence[float], margin: float
) -> Iterator[Finding]:
    """Good needs a pulse that both wavelengths share. One that follows the cap's is fair."""
    index, power = figures["coupling"] * margin, figures["peak_power"] * margin
    shorter, longer = (
        0.0 if isnan(figures[key]) else figures[key] for key in ("pulse_shorter", "pulse_longer")
    )
    unrelated = all(abs(figures[key]) < _UNRELATED for key in ("pulse_shorter", "pulse_longer"))
    stray = unrelated and power < _PLAIN_RHYTHM  # what the wavelengths share is not the pulse
    if isnan(index) or (index >= limits.coupling and power >= limits.peak_power and not stray):
        return
    more_hair = "Move more hair from under both optodes."
    if max(shorter, longer) * margin >= figures["pulse_limit"]:
        if abs(shorter - longer) < _WEAKER_BY:
            yield Finding("fair", "weak pulse", more_hair)
        else:
            nm, noisy = (
                (wavelengths_nm[0], "HbR") if shorter < longer else (wavelengths_nm[-1], "HbO")
            )
            yield Finding("fair", f"weak at {nm:g} nm", f"{noisy} will be noisy. {more_hair}")
    elif index < limits.coupling * _FAIR_COUPLING:
        yield NO_PULSE
    elif power < limits.peak_power * min(1.0, index / limits.coupling) ** 2:
        yield SPIKES
    else:
        yield NO_PULSE if stray else Finding("fair", "weak pulse", more_hair)


class Latch:
    """Holds a channel's finding steady while its figures hover at a limit, or jump once."""

    def __init__(self) -> None:
        self.finding = MEASURING
        self._doubts = 0

    def update(self, plain: Finding, strict: Finding) -> None:
        """`strict` is the finding under limits tightened by `MARGIN`."""
        held = self.finding
        if held.verdict == "unknown":
            self.finding, self._doubts = plain, 0
            return
        candidate = plain
        if _severity(plain) < _severity(held):
            candidate = min(held, strict, key=_severity)
        self._doubts = 0 if candidate == held else self._doubts + 1
        if self._doubts >= _DWELL:
            self.finding, self._doubts = candidate, 0
