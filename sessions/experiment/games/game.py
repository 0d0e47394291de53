"""What the games share: a player is prompted to act, and scores more for each success in a row.

A resting player's stray firings rarely come in a row, so streaks keep luck from paying.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

from hybridctl.sessions.ipc.activities import Mode
from hybridctl.sessions.ipc.games import GameScene, Prompt
from hybridctl.sessions.ipc.messages import Decision

MAX_MULTIPLIER = 5
_HITS_PER_LEVEL = 5


@dataclass(frozen=True)
class Pace:
    """Seconds of acting and of resting in one round, and the rounds in a game."""

    act_s: float
    rest_s: float
    rounds: int = 20


class Game(ABC):
    name: ClassVar[str]
    summary: ClassVar[str]
    rules: ClassVar[str]
    mode: ClassVar[Mode]
    pace: ClassVar[Pace]
    eeg_lag_s: ClassVar[float] = 0.0

    def __init__(self, lag_s: float = 0.0) -> None:
        self.lag_s = lag_s  # how long the signal takes to follow the player
        self.prompts: list[Prompt] = []
        self.score = self.streak = self.best_streak = 0
        self.hits = self.chances = self.false_firings = 0
        self.gain = 0  # the points of the latest success

    @property
    def level(self) -> int:
        return 1 + self.hits // _HITS_PER_LEVEL

    @abstractmethod
    def on_decision(self, decision: Decision) -> None:
        """Take one of the switch's decisions."""

    @abstractmethod
    def advance(self, now: float) -> None:
        """Settle the prompts whose time is up."""

    def scene(self, now: float) -> GameScene:
        """What a screen needs to draw this game, beyond its prompts and score."""
        return GameScene()

    def open_prompts(self) -> list[Prompt]:
        return [prompt for prompt in self.prompts if prompt.outcome == "open"]

    def _hit(self, prompt: Prompt, now: float, points: int) -> None:
        prompt.outcome, prompt.settled = "hit", now
        self.streak += 1
        self.best_streak = max(self.best_streak, self.streak)
        self.hits += 1
        self.chances += 1
        self.gain = points * min(self.streak, MAX_MULTIPLIER)
        self.score += self.gain

    def _miss(self, prompt: Prompt, now: float) -> None:
        prompt.outcome, prompt.settled = "miss", now
        self.streak = 0
        self.chances += 1

    def _void(self, prompt: Prompt, now: float) -> None:
        prompt.outcome, prompt.settled = "void", now
