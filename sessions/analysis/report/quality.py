"""Each channel's quality over a whole session."""

from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np

from hybridctl.processing.arrays import Floats
from hybridctl.processing.quality.verdicts import Verdict
from hybridctl.sessions.analysis.quality.tally import overall_verdict
from hybridctl.sessions.ipc.marks import MARKED, ChannelMark
from hybridctl.sessions.storage.marks import edit_log
from hybridctl.sessions.storage.session import Session


@dataclass(frozen=True)
class ChannelHistory:
    is_electrode: bool
    time: Floats  # (rows,) s; each row holds since the one before
    rows: list[dict[str, Any]]  # as in the "quality" log; empty where the channel is absent
    mark: ChannelMark | None = None

    @property
    def verdicts(self) -> list[Verdict]:
        return [row.get("verdict", "unknown") for row in self.rows]

    def share(self, *verdicts: Verdict) -> float:
        """Of the time for which there is a verdict."""
        counts = Counter(self.verdicts)
        return sum(counts[each] for each in verdicts) / (len(self.rows) - counts["unknown"] or 1)

    @property
    def verdict(self) -> Verdict:
        """A person's mark goes before the signal's own verdict."""
        judged = overall_verdict(Counter(self.verdicts))
        if self.mark == "good" and judged == "bad":
            return "fair"
        return "bad" if self.mark == "bad" else judged

    @property
    def problem(self) -> str:
        """The commonest problem behind `verdict`."""
        if self.mark == "bad":
            return MARKED
        behind = {"good": (), "fair": ("fair", "bad")}.get(self.verdict, (self.verdict,))
        problems = Counter(row.get("problem") for row in self.rows if row.get("verdict") in behind)
        return next((problem for problem, _ in problems.most_common() if problem), "")

    def series(self, figure: str) -> Floats:
        return np.array([row.get(figure) for row in self.rows], float)

    def typical(self, figure: str) -> float | None:
        values = self.series(figure)
        return float(np.nanmedian(values)) if np.isfinite(values).any() else None


def channel_histories(session: Session, log: list[dict[str, Any]]) -> dict[str, ChannelHistory]:
    """`log` is the session's `quality_over_time`."""
    marks = edit_log(session).channels
    time = np.array([row["time"] for row in log])
    electrodes = {n for s in session.streams.values() if s.kind == "eeg" for n in s.channels}
    return {
        name: ChannelHistory(
            name in electrodes,
            time,
            [row["channels"].get(name, {}) for row in log],
            marks.get(name),
        )
        for name in dict.fromkeys(name for row in log for name in row["channels"])
    }
