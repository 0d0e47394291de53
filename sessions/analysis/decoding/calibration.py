"""How a guided calibration stands, as the player is told, and as its session and model keep it."""

from typing import Literal

from hybridctl.processing.decoders.plain import Plain

Verdict = Literal["success", "chance", "spoiled", "unfinished"]

_CONVINCING = 0.7  # a guess gets 8 or more of 12 right about one time in five
_ADVICE = (
    "Check the electrodes near C3 and C4 under Setup. Make real, brisk finger movements, relax "
    "the jaw, and keep quite still at rest. If that fails too, try a full calibration with HbO."
)


class CalibrationState(Plain):
    verdict: Verdict  # if it ended now
    trials: int  # clean ones
    spoiled: int
    so_far: float | None  # balanced accuracy, each trial being called from the trials before it
    checking: bool  # the decision to stop is made
    accuracy: float | None  # balanced, of the trials after that decision
    checked: int  # how many those were
    fault: str  # what spoiled trial after trial

    @property
    def progress(self) -> str:
        if self.so_far is None:
            return ""
        nearly = " Nearly done." if self.checking else ""
        return f"{self.so_far:.0%} right so far, after {self.trials} trials.{nearly}"

    @property
    def conclusion(self) -> str:
        if self.verdict == "spoiled":
            return f"Trial after trial was spoiled: {self.fault}. Check Setup, and calibrate again."
        if self.verdict == "chance":
            return f"No better than chance after {self.trials} trials. {_ADVICE}"
        if self.verdict != "success":
            return f"It ended after {self.trials} trials, too soon to tell from chance."
        if self.accuracy is None:
            return "Better than chance. It ended before the accuracy could be checked."
        if self.accuracy < _CONVINCING:
            return (
                f"Better than chance while it learned, but only {self.accuracy:.0%} right on "
                f"{self.checked} fresh trials. If it plays badly, calibrate again."
            )
        return f"Better than chance: {self.accuracy:.0%} right on {self.checked} fresh trials."
