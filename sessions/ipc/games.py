"""A game, as viewers are told of it."""

from typing import Literal

from msgspec import Struct


class Prompt(Struct):
    """A span in which the player should act, in seconds."""

    onset: float
    duration: float
    outcome: Literal["open", "hit", "miss", "void"] = "open"  # void: the signal could not tell
    settled: float = 0.0

    @property
    def end(self) -> float:
        return self.onset + self.duration

    def seen_from(self, now: float) -> "Prompt":
        return Prompt(self.onset - now, self.duration, self.outcome, self.settled - now)


class GameScene(Struct):
    """What one game draws beyond its prompts and score."""

    filled: int = 0
    circles: int = 0
    height: float = 0.0
    star_height: float = 0.0
    since_firing_s: float | None = None


class GameResult(Struct):
    game: str
    control: str  # "brain" or "keys"
    score: int
    level: int
    best_streak: int
    hits: int
    chances: int
    not_judged: int
    false_firings: int
    duration_s: float


class GameView(GameResult):
    """All that a screen draws. Times are relative to now."""

    finished: bool
    streak: int
    gain: int
    round: int
    rounds: int | None
    lag_s: float
    prompts: list[Prompt]
    scene: GameScene
    probability: float | None
    threshold: float | None
    held: str | None
    verb: str = ""  # what the player does at a prompt
    rules: str = ""  # in place of the game's own
    rest_s: float = 0.0  # how long the player must still rest before the first round
