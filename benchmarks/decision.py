"""How fast the default decoder decides.

The model is trained on a simulated calibration with the `motor` montage: eight channels at 500 Hz.

- Against pyRiemann: one cued decision on a 4 s trial, from raw samples to log-odds. pyRiemann has
  no front end like ours, so it is given our Fourier coefficients, and their time counts for both.
  From there it runs as its examples do: `Covariances` and `TangentSpace` in each band, then a
  scikit-learn linear model, all loaded with our model's numbers.
- Latency: a recorder reads the simulated cap in real time, and a viewer takes the time from the
  last sample of each self-paced window until the decision has reached it. The wait for the
  recorder's next tick, the guards, both signals and the socket are all in it; a radio is not.
"""

import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
from pyriemann.estimation import Covariances, Shrinkage
from pyriemann.tangentspace import TangentSpace
from sklearn.linear_model import Ridge
from sklearn.pipeline import make_pipeline

from benchmarks.harness import Row, hybridctl, times_faster
from hybridctl.processing.decoders.channel_group import ChannelGroup
from hybridctl.processing.decoders.features import SHRINKAGE
from hybridctl.processing.decoders.measures import frame_ends
from hybridctl.sessions.analysis.decoding.inputs import Inputs
from hybridctl.sessions.analysis.decoding.model import Model, load_model
from hybridctl.sessions.analysis.decoding.playback import play, stream_infos
from hybridctl.sessions.ipc.activities import SwitchOptions
from hybridctl.sessions.ipc.client import launch
from hybridctl.sessions.ipc.commands import Quit, Watch
from hybridctl.sessions.ipc.messages import Decision, Snapshot
from hybridctl.sessions.ipc.plan import Plan
from hybridctl.sessions.storage.session import open_session

ONSETS = np.arange(10.0, 210.0, 2.0)
LIVE_S = 20

Decide = Callable[[float], float]


def run() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as name:
        session, path = Path(name, "motor.h5"), Path(name, "model.json")
        hybridctl(
            "record",
            *("-d", "sim", "--protocol", "motor", "--speed", 1000, "--seed", 1, "--duration", 520),
            "-o",
            session,
        )
        hybridctl("train", session, "-o", path)
        model = load_model(path)
        with open_session(session) as opened:
            inputs = Inputs({"eeg": model.channels["eeg"]}, stream_infos(opened))
            list(play(opened, inputs))
        ours, peer = _deciders(model, inputs.groups["eeg"])
        np.testing.assert_allclose(list(map(ours, ONSETS)), list(map(peer, ONSETS)), atol=1e-5)
        ratio = times_faster(lambda: list(map(ours, ONSETS)), lambda: list(map(peer, ONSETS)))
        yield Row(
            "One decision, against pyRiemann", f"{ratio:.1f}× faster", "5×", ratio.median >= 5
        )
        delays_ms = 1000 * np.array(_delays(path))
    middle, late = np.percentile(delays_ms, [50, 99])
    figure = f"{middle:.0f} ms; 99 % within {late:.0f} ms"
    yield Row("A decision, from its last sample", figure, "50 ms", bool(late <= 50))


def _deciders(model: Model, bank: ChannelGroup) -> tuple[Decide, Decide]:
    head, window = model.cued.heads["eeg"], (0.5, 4.0)
    measure = model.cued.measures["eeg"].model_copy(update={"windows": (window,)})
    space = head.features["eeg"]

    def ours(onset: float) -> float:
        at = np.array([onset])
        return head.classifier.log_odds(space.apply(measure.take(bank, at, at)[0])).item()

    bands = [np.arange(low + 0.5, high) for low, high in measure.bands]
    frequencies = tuple(np.concatenate(bands).tolist())
    ends = frame_ends(window, measure.framing.seconds, measure.hop_s)
    pipelines = []
    for whitener in space.whiteners:
        tangent = TangentSpace().fit(np.linalg.inv(whitener @ whitener)[None])
        shrinkage = Shrinkage(SHRINKAGE / (1 + SHRINKAGE))
        pipelines.append(
            make_pipeline(Covariances("scm", assume_centered=True), shrinkage, tangent)
        )
    linear = Ridge()
    linear.coef_, linear.intercept_ = head.classifier.weights[:, 0], head.classifier.bias[0]

    def peer(onset: float) -> float:
        spectra = bank.spectra(onset + ends, measure.framing, frequencies)[0]
        parts = np.concatenate([spectra.real, spectra.imag]).transpose(0, 2, 1)
        parts = parts * np.sqrt(2 * (1 + SHRINKAGE))  # our density, and our form of shrinkage
        each = np.split(parts, np.cumsum([len(band) for band in bands])[:-1], axis=1)
        features = [
            pipeline.transform(band.reshape(-1, bank.width).T[None])
            for pipeline, band in zip(pipelines, each, strict=True)
        ]
        return linear.predict(np.hstack(features)).item()

    return ours, peer


def _delays(model: Path) -> list[float]:
    """Seconds for each decision. The recorder's clock is read from its status."""
    delays, origin = [], np.inf
    plan = Plan(["sim"], seed=1, activities=[SwitchOptions(str(model), mode="both")])
    with launch(plan) as client:
        client.send(Watch(topics={}, interval_s=0.05))
        for message in client.messages():
            arrived = time.monotonic()
            if len(delays) >= 8 * LIVE_S:
                break
            if isinstance(message, Snapshot) and message.status.phase == "watching":
                origin = min(origin, arrived - message.status.now)
            elif isinstance(message, Decision) and message.time > 3:
                delays.append(arrived - message.time)
        client.send(Quit())
    return [delay - origin for delay in delays]
