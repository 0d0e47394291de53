import queue
import time
from types import SimpleNamespace

from hybridctl.console.participant import sound
from hybridctl.console.participant.presenter import Presenter
from hybridctl.sessions.ipc.cues import ProtocolState, ShownCue, recast
from hybridctl.sessions.ipc.messages import CueBegan, Snapshot


def test_points_won_sound_high_and_points_lost_low(monkeypatch):
    played, sent, drawn = queue.Queue(), queue.Queue(), queue.Queue()
    speaker = SimpleNamespace(working=True, play=lambda hz, *_: played.put(hz), close=lambda: None)
    monkeypatch.setattr(sound, "open_speaker", lambda: speaker)
    stage = SimpleNamespace(
        kind="screen",
        prepare=lambda scene, at: lambda: drawn.put(scene.cue.label),
        ask_for_echo=lambda cue: None,
    )
    view = Presenter(sent.put, stage, ShownCue("idle", "idle"))
    cue = CueBegan("tiles", "", 60, cue=1, due=time.monotonic(), view=sent.get().name)
    view.receive(cue)
    while drawn.get(timeout=60) != "tiles":
        pass
    for score in (10, 10, 8):
        state = recast(cue, ProtocolState)
        state.score = score
        view.receive(Snapshot(None, protocol=state))
    reward, penalty = played.get(timeout=60), played.get(timeout=60)
    view.close()
    assert min(reward) > max(penalty)
    assert played.empty()
