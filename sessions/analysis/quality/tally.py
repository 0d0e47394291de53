"""One verdict for a whole recording, from those of each moment. Live and offline alike."""

from collections import Counter, defaultdict
from collections.abc import Mapping

from msgspec import Struct

from hybridctl.processing.quality.verdicts import Verdict

# Version 0.1 stored no codes, and said this of many pairs that have a pulse at one wavelength.
_DOUBTFUL = ("no pulse", "spikes without a pulse")


class Judgement(Struct):
    """Of one channel at one time, as the "quality" log has it."""

    verdict: str = "unknown"
    problem: str | None = None
    code: str | None = None


def overall_verdict(counts: Counter[Verdict] | Counter[str]) -> Verdict:
    """Of the time with a verdict: bad for half is bad, and less than good for a quarter is fair."""
    good, fair, bad = counts["good"], counts["fair"], counts["bad"]
    if not (judged := good + fair + bad):
        return "unknown"
    if bad >= judged / 2:
        return "bad"
    return "fair" if fair + bad >= judged / 4 else "good"


class VerdictTally:
    """Counts verdicts that come at even intervals."""

    def __init__(self) -> None:
        self._verdicts: dict[str, Counter[str]] = defaultdict(Counter)
        self._problems: dict[str, Counter[tuple[str | None, str | None]]] = defaultdict(Counter)

    def add(self, channels: Mapping[str, Judgement]) -> None:
        for name, each in channels.items():
            self._verdicts[name][each.verdict] += 1
            if each.verdict == "bad":
                self._problems[name][each.problem, each.code] += 1

    def bad(self) -> dict[str, Judgement]:
        """Each with its commonest problem."""
        found = {
            name: Judgement("bad", *self._problems[name].most_common(1)[0][0])
            for name, counts in self._verdicts.items()
            if overall_verdict(counts) == "bad"
        }
        return {name: j for name, j in found.items() if j.code or j.problem not in _DOUBTFUL}
