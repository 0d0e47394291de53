"""Which channels of a session are bad. Training, reports, exports and review all ask here."""

from collections.abc import Iterable, Iterator, Mapping

import numpy as np
from msgspec import convert

from hybridctl.sessions.analysis.quality.cap import is_eeg_in_volts
from hybridctl.sessions.analysis.quality.stored import quality_rows
from hybridctl.sessions.analysis.quality.tally import Judgement, VerdictTally
from hybridctl.sessions.experiment.settings import load_settings
from hybridctl.sessions.ipc.marks import MARKED, ChannelMark
from hybridctl.sessions.storage.marks import edit_log
from hybridctl.sessions.storage.session import Session, stream_data, stream_info

QualityRows = Iterable[Mapping[str, object]]

_FLAT_LOOKS, _FLAT_ROWS = 16, 256


def bad_channels(session: Session, quality: QualityRows | None = None) -> dict[str, str]:
    """Electrodes and pairs by name, each with the reason in a word or two.

    A channel is bad if it was marked so, or was judged bad for half the time and not marked good.
    `quality` saves the work of judging, for a caller that has the session's `quality_rows`.
    """
    *_, judged = judging(session, quality)
    return with_marks(judged or {}, edit_log(session).channels)


def judging(
    session: Session, quality: QualityRows | None = None
) -> Iterator[dict[str, str] | None]:
    """None after each short step, so that a screen can work between them. Then the bad channels."""
    tally = VerdictTally()
    for row in quality_rows(session, load_settings().quality) if quality is None else quality:
        tally.add(convert(row["channels"], dict[str, Judgement]))
        yield None
    judged = {name: each.problem or "bad signal" for name, each in tally.bad().items()}
    yield judged | dict.fromkeys(_flat_without_unit(session), "flat")


def with_marks(judged: Mapping[str, str], marks: Mapping[str, ChannelMark]) -> dict[str, str]:
    marked = {name: MARKED for name, mark in marks.items() if mark == "bad"}
    return {name: why for name, why in judged.items() if name not in marks} | marked


def _flat_without_unit(session: Session) -> list[str]:
    """EEG in no known unit has no verdicts, but a line that never moves is bad in any unit."""
    names = []
    for stream in session.streams.values():
        if stream.kind == "eeg" and len(stream) > 1 and not is_eeg_in_volts(stream_info(stream)):
            starts = np.linspace(0, max(0, len(stream) - _FLAT_ROWS), _FLAT_LOOKS).astype(int)
            looks = [stream_data(stream).data[start : start + _FLAT_ROWS] for start in starts]
            flat = np.mean([(look == look[0]).all(axis=0) for look in looks], axis=0) >= 0.5
            names += [stream.channels[place] for place in np.flatnonzero(flat)]
    return names
