"""The game on screen: one that the recorder runs, or one played with a key."""

from hybridctl.console.games.board import paint_game, paint_result
from hybridctl.console.games.moment import Moment
from hybridctl.console.widgets.canvas import Canvas
from hybridctl.processing.clock import monotonic
from hybridctl.sessions.experiment.games.keyboard import KeySwitch
from hybridctl.sessions.ipc.games import GameResult, GameView
from hybridctl.sessions.ipc.messages import GameOver, Message, Snapshot

_MAX_EXTRAPOLATION_S = 1.0  # past this, a scene freezes rather than make things up


class Arena:
    def __init__(self, game: str, keys: bool, best: int | None = None) -> None:
        self.game, self._best = game, best
        self.keys = KeySwitch(game, monotonic()) if keys else None
        self.result: GameResult | None = None
        self._view: GameView | None = None
        self._heard, self._speed = 0.0, 1.0

    def receive(self, message: Message) -> None:
        if self.keys is not None:
            return
        if isinstance(message, GameOver):
            self.result = message
        elif isinstance(message, Snapshot) and (view := message.game):
            if not view.finished:
                self._view, self._heard = view, monotonic()
                self._speed = message.status.speed
            elif self._view is not None:
                self.result = view

    def press(self) -> None:
        if self.keys is not None:
            self.keys.press(monotonic())

    def advance(self) -> None:
        if self.keys is not None and self.result is None:
            self._heard = monotonic()
            self.keys.advance(self._heard)
            self._view = self.keys.match.view(
                "HOLD SPACE" if self.game == "lift" else "PRESS SPACE"
            )
            if self.keys.match.finished:
                self.end()

    def end(self) -> None:
        if self.keys is not None:
            self.result = self.keys.match.result()

    def paint(self, canvas: Canvas) -> None:
        if self.result is not None:
            paint_result(canvas, self.result, self._best)
        elif self._view is None:
            canvas.message("Getting ready…", "Sit comfortably, and keep still.")
        else:
            age_s = min((monotonic() - self._heard) * self._speed, _MAX_EXTRAPOLATION_S)
            paint_game(canvas, Moment(self._view, age_s))
