"""Where a game stands at the instant that is drawn."""

from dataclasses import dataclass
from functools import cached_property

from hybridctl.sessions.ipc.games import GameView, Prompt


@dataclass(frozen=True)
class Moment:
    """A match's view, `age_s` after it was taken, so that scenes move between snapshots."""

    view: GameView
    age_s: float = 0.0

    @property
    def time(self) -> float:
        """Seconds since the game began."""
        return float(self.view.duration_s + self.age_s)

    @cached_property
    def prompts(self) -> list[Prompt]:
        """With this instant as time 0."""
        return [prompt.seen_from(self.age_s) for prompt in self.view.prompts]

    @property
    def current(self) -> Prompt | None:
        return next((prompt for prompt in self.prompts if prompt.onset <= 0 < prompt.end), None)

    @property
    def upcoming(self) -> Prompt | None:
        return next((prompt for prompt in self.prompts if prompt.onset > 0), None)

    @property
    def last_settled(self) -> Prompt | None:
        return next((p for p in reversed(self.prompts) if p.outcome != "open"), None)
