"""The spatial n-back: eight coloured tiles on a circle, numbered clockwise from the top."""

import random
from dataclasses import dataclass

OFF = "off"
COLOURS = ("red", "magenta", "blue", "light blue", "green", "yellow", "white", OFF)
KEYS = tuple(str(tile) for tile in range(1, len(COLOURS) + 1))
TARGET_SHARE = 0.25
PENALTY = 2


@dataclass(frozen=True)
class Stimulus:
    n: int
    number: int  # within its round, from 1
    colour: str  # the one to follow
    tiles: tuple[str, ...]
    is_target: bool

    @property
    def correct_key(self) -> str:
        return KEYS[self.tiles.index(self.colour if self.is_target else OFF)]

    def points(self, key: str | None) -> int:
        """Speed earns nothing."""
        return 5 * (self.n + 1) if key == self.correct_key else -PENALTY


def deal_round(n: int, length: int, targets: int, rng: random.Random) -> list[Stimulus]:
    """The colour is where it was n stimuli ago in `targets` of them, and never by chance."""
    colour = rng.choice(COLOURS[:-1]) if n else OFF
    chosen = rng.sample(range(n, length), targets) if n else []
    stimuli: list[Stimulus] = []
    while (index := len(stimuli)) < length:
        tiles = tuple(rng.sample(COLOURS, len(COLOURS)))
        matches = 0 < n <= index and tiles.index(colour) == stimuli[-n].tiles.index(colour)
        looks_new = not stimuli or tiles != stimuli[-1].tiles
        if matches == (index in chosen) and looks_new:
            stimuli.append(Stimulus(n, index + 1, colour, tiles, matches))
    return stimuli


def instruction(n: int, colour: str) -> str:
    if n == 0:
        return "0-back\nAlways press the OFF tile."
    ago = "1 turn" if n == 1 else f"{n} turns"
    name = colour.upper()
    return (
        f"{n}-back: watch {name}\n"
        f"If {name} is where it was {ago} ago, press it.\nIf not, press the OFF tile."
    )
