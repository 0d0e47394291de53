"""Play: calibrate, train, see the accuracy, and play."""

from collections.abc import Awaitable
from functools import partial
from pathlib import Path
from typing import ClassVar

from textual.binding import Binding, BindingType

from hybridctl.console.games.arena import Arena
from hybridctl.console.viewer import calibration
from hybridctl.console.viewer.guide import CalibrationProgress, Doing, paint_games, paint_steps
from hybridctl.console.viewer.tab import Tab
from hybridctl.console.widgets.canvas import Canvas
from hybridctl.console.widgets.dialogs import Choice, Option, TextPrompt
from hybridctl.console.widgets.selection import Selection
from hybridctl.processing.errors import HybridctlError
from hybridctl.sessions.experiment.games.catalogue import GAMES
from hybridctl.sessions.experiment.games.lift import Lift
from hybridctl.sessions.experiment.models import BUILT_IN, MOTOR
from hybridctl.sessions.ipc.activities import FeedbackOptions, GameOptions
from hybridctl.sessions.ipc.commands import Enable, RecordingRequest, Stop
from hybridctl.sessions.ipc.messages import Exit, Message, Saved, Snapshot
from hybridctl.sessions.ipc.snapshots import Topics
from hybridctl.sessions.ipc.status import Status

_FRAME_S = 1 / 15
_LOW_BANDWIDTH_FRAMES = 5  # of these, one is drawn
_CALIBRATIONS = [
    Option(
        calibration.QUICK_CALIBRATION, "Quick", "3 to 7 min of tapping, until it is enough", "1"
    ),
    Option("motor", "Full", "13 min with long trials, for EEG and HbO", "2"),
    Option(calibration.IMAGINED_CALIBRATION, "Imagined", "3 to 9 min, until it is enough", "3"),
    Option("imagery", "Full, imagined", "7 min with long trials, for EEG and HbO", "4"),
]
_FEEDBACK = [
    Option("alpha", "Raise alpha", "8–13 Hz, which grows with calm", "1"),
    Option("-mu", "Lower mu", "8–13 Hz, which falls with movement", "2"),
    Option("smr", "Raise SMR", "12–15 Hz", "3"),
    Option("-beta", "Lower beta", "13–30 Hz", "4"),
    Option("hbo", "Raise HbO", "which follows some seconds late", "5"),
]
_SIGNALS = {"eeg": "EEG", "nirs": "HbO"}


class PlayTab(Tab):
    TITLE = "Play"
    HELP = (
        "Play at once on the built-in model, or calibrate for one of your own, once each time the "
        "cap goes on. It is tested on trials that it has not seen. Play by moving, or by imagining "
        "it. Feedback needs no model: the balloon follows a band's power, or HbO.\n"
        "Calibrations, models and games are saved in the folder chosen under Run. Key mode needs "
        "no cap: the space bar stands in for the brain, to learn the rules."
    )
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("c", "calibrate", "Calibrate", tooltip="Record a calibration, and train on it"),
        Binding("enter", "play", "Play", key_display="Enter", tooltip="Play the chosen game"),
        Binding("f", "feedback", "Feedback", tooltip="Lift the balloon by a band's power or HbO"),
        Binding("k", "keys", "Key mode", tooltip="Try the chosen game with the space bar"),
        Binding("o", "earlier", "Earlier", tooltip="Use an earlier model or session"),
        Binding("h", "signal", "EEG/HbO", tooltip="Choose the signal that drives the games"),
        Binding("space", "press", "Act", key_display="Space", tooltip="Stands in for a movement"),
        Binding("escape", "leave", "End", key_display="Esc", tooltip="End the game, or go back"),
        Binding("up", "move(-1)"),
        Binding("down", "move(1)"),
    ]

    def __init__(self) -> None:
        super().__init__()
        self._progress = CalibrationProgress()
        self._selection = Selection()
        self._arena: Arena | None = None
        self._bests: dict[bool, dict[str, int]] = {True: {}, False: {}}  # with keys, and without
        self._signal = "eeg"
        self._last_game: GameOptions | None = None
        self._frames = 0

    def on_mount(self) -> None:
        self._timer = self.set_interval(_FRAME_S, self._draw_frame, pause=True)
        if game := self.app_options.game:
            self._enter(game, keys=self.app_options.keys)

    def topics(self) -> Topics:
        return {"game": {}, "protocol": {}}

    def interval_s(self) -> float | None:
        return 0.1 if self._arena else None

    def receive(self, message: Message) -> None:
        if self._arena is None and isinstance(message, Snapshot) and (view := message.game):
            if not view.finished:  # attached to a game in progress
                self._enter(view.game, keys=False)
        elif self._arena is not None:
            self._arena.receive(message)
            if isinstance(message, Exit) and not (self._arena.keys or self._arena.result):
                self._close_arena()
        if isinstance(message, Snapshot):
            self._progress.so_far = message.protocol.remark if message.protocol else ""
        if self._progress.doing == "calibrating" and isinstance(message, Saved | Exit):
            self._calibrated(message.path if isinstance(message, Saved) else None)

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        arena, trained = self._arena, self._progress.trained
        if action == "leave":
            return arena is not None
        if action == "press":
            return bool(arena and arena.keys and not arena.result)
        idle = self.recorder.phase == "watching" and not self._progress.doing
        if arena is not None:
            again = bool(arena.keys or (self._last_game and idle))
            return action == "play" and arena.result is not None and again
        return {
            "calibrate": idle,
            "play": idle,
            "feedback": idle,
            "earlier": not self._progress.doing,
            "signal": trained is not None and len(trained.signals) > 1,
        }.get(action, True)

    def action_move(self, rows: int) -> None:
        self._selection.move(rows)

    def action_signal(self) -> None:
        self._signal = "nirs" if self._signal == "eeg" else "eeg"

    def action_calibrate(self) -> None:
        self.app.push_screen(Choice("Calibration", _CALIBRATIONS), self._calibrate)

    def action_feedback(self) -> None:
        def ask_where(choice: str | None) -> None:
            if choice is not None:
                example = "S1-D1, S1-D2" if choice == "hbo" else "C3, C4"
                prompt = TextPrompt("Channels to follow", f"Such as {example}; none means all.")
                self.app.push_screen(prompt, partial(play, choice))

        def play(choice: str, where: str | None) -> None:
            if where is not None:
                channels = tuple(where.replace(",", " ").replace(";", " ").split())
                feedback = FeedbackOptions(choice.lstrip("-"), channels, choice.startswith("-"))
                self._start(GameOptions(Lift.name, "", feedback=feedback))

        self.app.push_screen(Choice("Neurofeedback", _FEEDBACK), ask_where)

    def action_earlier(self) -> None:
        files = [*self.folder.glob("*.json"), *self.folder.glob("*.h5")]
        options = [
            Option(str(path), "Model" if path.suffix == ".json" else "Train on", path.name)
            for path in sorted(files, key=lambda path: -path.lstat().st_mtime)
        ]
        if options:
            self.app.push_screen(Choice("Earlier models and sessions", options), self._use)
        else:
            self.recorder.notify(f"There are no models or sessions in {self.folder}.", "warning")

    def action_keys(self) -> None:
        self._enter(list(GAMES)[self._selection.index], keys=True)

    def action_play(self) -> None:
        if self._arena is not None and self._arena.keys:
            self._enter(self._arena.game, keys=True)
        elif self._arena is not None and self._last_game is not None:
            self._start(self._last_game)
        else:
            self._play(list(GAMES)[self._selection.index])

    def action_press(self) -> None:
        if self._arena is not None:
            self._arena.press()

    def action_leave(self) -> None:
        if self._arena is None or self._arena.result is not None:
            self._close_arena()
        elif self._arena.keys:
            self._arena.end()
        elif self.recorder.phase == "recording":
            self.recorder.send(Stop())

    def paint(self, canvas: Canvas) -> None:
        if self._arena is not None:
            self._arena.paint(canvas)
            return
        top = 13 if canvas.height >= 28 else 10
        steps = canvas.area(0, 0, None, top).panel("Your brain switch").area(0, 1)
        connected = self.recorder.phase not in (None, "connecting")
        paint_steps(
            steps, self._progress, connected, calibration.is_simulated(self.recorder.status)
        )
        driven = (
            f"driven by {_SIGNALS[self._signal]}" if self._progress.trained else "built-in model"
        )
        games = canvas.area(0, top).panel("Games", driven).area(0, 1)
        paint_games(games, self._selection, self._bests[False], self._play)

    def _calibrate(self, protocol: str | None) -> None:
        status = self.recorder.status
        if protocol is None or status is None:
            return
        if calibration.is_simulated(status):
            self._work("calibrating", self._fast_forward(status, protocol))
            return

        def started(_: object) -> None:
            self._progress.doing, self._progress.problem = "calibrating", ""
            self.app.call_later(self.app.run_action, "participant")

        self.recorder.send(self._request(protocol), started)

    async def _fast_forward(self, status: Status, protocol: str) -> calibration.Trained:
        session = await calibration.calibrate_simulated(status, protocol)
        self._progress.doing = "training"
        return await calibration.train(session, replace=True)

    def _calibrated(self, session: str | None) -> None:
        self._progress.doing = ""
        if len(self.app.screen_stack) > 1:  # the participant's screen
            self.app.pop_screen()
        self._use(session)

    def _use(self, path: str | None) -> None:
        if path is not None:
            read = calibration.read_model if path.endswith(".json") else calibration.train
            self._work("training", read(Path(path)))

    def _work(self, doing: Doing, job: Awaitable[calibration.Trained]) -> None:
        async def finish() -> None:
            try:
                self._progress.trained = trained = await job
                self._signal = "eeg" if "eeg" in trained.signals else "nirs"
            except (HybridctlError, OSError) as error:
                self._progress.problem = str(error)
            self._progress.doing = ""
            self.repaint()

        self._progress.doing, self._progress.problem = doing, ""
        self.run_worker(finish())

    def _request(self, protocol: str | None = None) -> RecordingRequest:
        if calibration.is_simulated(self.recorder.status):
            return RecordingRequest(str(calibration.practice_file("game.h5")), overwrite=True)
        return RecordingRequest(f"{self.folder}/", self.app_options.subject, protocol)

    def _play(self, game: str) -> None:
        trained = self._progress.trained
        self._start(
            GameOptions(game, str(trained.path if trained else BUILT_IN[MOTOR]), self._signal)
        )

    def _start(self, options: GameOptions) -> None:
        def start(_: object) -> None:
            self._last_game = options
            self.recorder.send(self._request(), lambda _: self._enter(options.game, keys=False))

        if self.check_action("play", ()):
            self.recorder.send(Enable(options), start)

    def _enter(self, game: str, keys: bool) -> None:
        self._note_best()
        self._arena = Arena(game, keys, self._bests[keys].get(game))
        self._timer.resume()

    def _close_arena(self) -> None:
        self._note_best()
        self._arena = None
        self._timer.pause()
        if self.app_options.game:  # `play` opened the console for this game alone
            self.app.exit()

    def _note_best(self) -> None:
        if (arena := self._arena) is not None and arena.result is not None:
            bests = self._bests[arena.keys is not None]
            bests[arena.game] = max(bests.get(arena.game, 0), arena.result.score)

    def _draw_frame(self) -> None:
        if self._arena is not None:
            self._arena.advance()
            self._frames += 1
            thrifty = self.recorder.interval_s >= 1 and self._frames % _LOW_BANDWIDTH_FRAMES
            if self.display and not thrifty:
                self.repaint()
