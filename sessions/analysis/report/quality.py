"""Each channel's quality over a whole session."""

from collections import Counter
from dataclasses import dataclass
from statistics import mode
from typing import Any

import numpy as np

from hybridctl.processing.arrays import Floats
from hybridctl.processing.quality.thresholds import Thresholds
from hybridctl.processing.quality.verdicts import Verdict
from hybridctl.sessions.analysis.quality.stored import quality_over_time
from hybridctl.sessions.storage.session import Session

# As version 0.1 stored them, with no code.
_UNCODED = dict.fromkeys(("no pulse", "spikes without a pulse"), "no pulse")


@dataclass(frozen=True)
class ChannelHistory:
    is_electrode: bool
    time: Floats  # (rows,) s; each row holds since the one before
    rows: list[dict[str, Any]]  # as in the "quality" log; empty where the channel is absent

    @property
    def verdicts(self) -> list[Verdict]:
        return [row.get("verdict", "unknown") for row in self.rows]

    def share(self, *verdicts: Verdict) -> float:
        """Of the time for which there is a verdict."""
        counts = Counter(self.verdicts)
        return sum(counts[each] for each in verdicts) / (len(self.rows) - counts["unknown"] or 1)

    @property
    def verdict(self) -> Verdict:
        """Bad for half the time is bad; less than good for a quarter of it is fair."""
        if not self.share("good", "fair", "bad"):
            return "unknown"
        if self.share("bad") >= 0.5:
            return "bad"
        return "fair" if self.share("fair", "bad") >= 0.25 else "good"

    @property
    def problem(self) -> str:
        """The commonest problem behind `verdict`."""
        behind = {"good": (), "fair": ("fair", "bad")}.get(self.verdict, (self.verdict,))
        problems = Counter(row.get("problem") for row in self.rows if row.get("verdict") in behind)
        return next((problem for problem, _ in problems.most_common() if problem), "")

    @property
    def lacks_only_a_pulse(self) -> bool:
        """Whether that is the commonest reason for being bad."""
        bad = (row for row in self.rows if row.get("verdict") == "bad")
        codes = [row.get("code") or _UNCODED.get(row.get("problem", ""), "other") for row in bad]
        return self.verdict == "bad" and mode(codes) == "no pulse"

    def series(self, figure: str) -> Floats:
        return np.array([row.get(figure) for row in self.rows], float)

    def typical(self, figure: str) -> float | None:
        values = self.series(figure)
        return float(np.nanmedian(values)) if np.isfinite(values).any() else None


def channel_histories(session: Session, limits: Thresholds) -> dict[str, ChannelHistory]:
    log = quality_over_time(session, limits)
    time = np.array([row["time"] for row in log])
    electrodes = {n for s in session.streams.values() if s.kind == "eeg" for n in s.channels}
    return {
        name: ChannelHistory(
            name in electrodes, time, [row["channels"].get(name, {}) for row in log]
        )
        for name in dict.fromkeys(name for row in log for name in row["channels"])
    }
