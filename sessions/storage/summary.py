"""What a session holds, in brief. Reads no samples, so it is quick for any length."""

from collections import Counter
from typing import Any

from hybridctl.sessions.storage.session import Session, Stream, unreadable_lengths


def summarise(session: Session) -> dict[str, Any]:
    """The content of `info --json`."""
    unreadable = unreadable_lengths(session)
    protocol = session.metadata.get("protocol", {})
    imported = session.metadata.get("imported", {})
    return {
        "path": str(session.path),
        "subject": session.subject,
        "start_utc": session.start_utc,
        "local_start": imported.get("local_start"),
        "import_notes": imported.get("notes", []),
        "simulated": session.simulated,
        "duration_s": session.duration,
        "size_bytes": session.path.stat().st_size,
        "montage": session.metadata.get("montage", {}).get("name"),
        "protocol": protocol.get("name"),
        "seed": session.metadata.get("seed"),
        "ended": session.metadata.get("ended"),
        "streams": [_stream(stream) for stream in session.streams.values()],
        "events": dict(Counter(event.label for event in session.events)),
        "trials": dict(Counter(trial.label for trial in session.trials)),
        "flagged_trials": dict(Counter(flag for trial in session.trials for flag in trial.flags)),
        "unreadable": {"pieces": len(unreadable), "bytes": int(unreadable.sum())},
    }


def _stream(stream: Stream) -> dict[str, Any]:
    return {
        "name": stream.name,
        "kind": stream.kind,
        "device": stream.device,
        "rate_hz": stream.rate,
        "unit": stream.unit,
        "channels": list(stream.channels),
        "samples": len(stream),
        "gaps": len(stream.gaps),
        "lost": int(stream.gaps[:, 1].sum()),
        "lost_is_estimate": bool(stream.gaps_estimated.any()),
    }
