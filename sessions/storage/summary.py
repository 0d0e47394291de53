"""What a session holds, in brief. Reads no samples, so it is quick for any length."""

from collections import Counter
from typing import TYPE_CHECKING, Literal

from msgspec import Struct

if TYPE_CHECKING:  # the console draws summaries, and starts without h5py
    from hybridctl.sessions.storage.session import Session, Stream


class StreamSummary(Struct):
    name: str
    kind: str
    device: int
    rate_hz: float
    unit: str
    channels: list[str]
    samples: int
    gaps: int
    lost: int
    lost_is_estimate: bool
    has_counter: bool = True  # without one, some loss cannot be seen


class SessionSummary(Struct):
    """The content of `info --json`."""

    path: str
    subject: str
    start_utc: str
    local_start: str | None
    import_notes: list[str]
    simulated: bool
    duration_s: float
    size_bytes: int
    montage: str | None
    protocol: str | None
    seed: int | None
    ended: str | None
    streams: list[StreamSummary]
    events: dict[str, int]
    trials: dict[str, int]
    flagged_trials: dict[str, int]
    unreadable: dict[Literal["pieces", "bytes"], int]
    visit: str | None = None
    run: int | None = None
    age: float | None = None  # in years
    handedness: str | None = None


def summarise(session: "Session") -> SessionSummary:
    from hybridctl.sessions.storage.session import unreadable_lengths

    unreadable, about = unreadable_lengths(session), session.metadata
    imported, study = about.get("imported", {}), about.get("study", {})
    return SessionSummary(
        path=str(session.path),
        subject=session.subject,
        start_utc=session.start_utc,
        local_start=imported.get("local_start"),
        import_notes=imported.get("notes", []),
        simulated=session.simulated,
        duration_s=session.duration,
        size_bytes=session.path.stat().st_size,
        montage=about.get("montage", {}).get("name"),
        protocol=about.get("protocol", {}).get("name"),
        seed=about.get("seed"),
        ended=about.get("ended"),
        streams=[_stream(stream) for stream in session.streams.values()],
        events=dict(Counter(event.label for event in session.events)),
        trials=dict(Counter(trial.label for trial in session.trials)),
        flagged_trials=dict(Counter(flag for trial in session.trials for flag in trial.flags)),
        unreadable={"pieces": len(unreadable), "bytes": int(unreadable.sum())},
        visit=study.get("visit"),
        run=study.get("run"),
        age=study.get("subject", {}).get("age"),
        handedness=study.get("subject", {}).get("handedness"),
    )


def _stream(stream: "Stream") -> StreamSummary:
    from hybridctl.sessions.storage.session import stream_info

    return StreamSummary(
        stream.name, stream.kind, stream.device, stream.rate, stream.unit, list(stream.channels),
        len(stream), len(stream.gaps), int(stream.gaps[:, 1].sum()),
        bool(stream.gaps_estimated.any()), stream_info(stream).has_counter,
    )  # fmt: skip
