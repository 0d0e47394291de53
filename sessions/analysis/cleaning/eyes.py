"""Finds the eyes' share of a session's EEG, a piece at a time."""

from dataclasses import dataclass

import numpy as np
from scipy.signal import sosfiltfilt

from hybridctl.processing.arrays import Floats
from hybridctl.processing.cleaning.eyes import (
    EYE_BAND_HZ,
    LARGEST_BLINK_V,
    eye_derivations,
    eye_weights,
)
from hybridctl.processing.filters import butterworth
from hybridctl.sessions.storage.grid import on_grid, streams_of
from hybridctl.sessions.storage.session import Session

_KEPT_RATE = 100.0
_PIECE_S, _MARGIN_S = 120.0, 10.0
_MOST_FITTED_ROWS = 100_000


@dataclass(frozen=True)
class EyeMovement:
    references: tuple[str, ...]  # the channels that follow the eyes, and are left as they are
    time: Floats  # (samples,)
    signals: Floats  # (samples, eye signals) in V
    weights: Floats  # (eye signals, channels), over the channels of every EEG stream in turn
    removed: Floats  # (channels,) root mean square, in V
    before: Floats  # (channels,) the same for the channel above 0.3 Hz

    def artefact(self, time: Floats, channels: slice) -> Floats:
        signals = np.column_stack([np.interp(time, self.time, eye) for eye in self.signals.T])
        return np.asarray(signals @ self.weights[:, channels])


def find_eye_movement(session: Session) -> EyeMovement | None:
    """None where no channel follows the eyes, or no other channel is there to clean."""
    layout = on_grid(session, "eeg", 0, 0)
    if layout is None or layout.rate <= 4 * EYE_BAND_HZ[1]:
        return None
    derivations = eye_derivations(layout.channels, layout.channel_kinds)
    is_reference = derivations.any(axis=1)
    cleaned = (np.array(layout.channel_kinds) == "eeg") & ~is_reference
    if not is_reference.any() or not cleaned.any():
        return None

    samples = max(map(len, streams_of(session, "eeg")))
    kept, fitted = max(1, int(layout.rate / _KEPT_RATE)), samples // _MOST_FITTED_ROWS + 1
    high_pass = butterworth(2, layout.rate, EYE_BAND_HZ[0])
    low_pass = butterworth(4, layout.rate, None, EYE_BAND_HZ[1])
    times, signals, sound_eeg, sound_eyes = [], [], [], []
    for start in np.arange(0, session.duration, _PIECE_S):
        stop = min(start + _PIECE_S + _MARGIN_S, session.duration)
        piece = on_grid(session, "eeg", max(0, start - _MARGIN_S), stop)
        if piece is None or len(piece.time) < layout.rate:
            continue
        eeg = sosfiltfilt(high_pass, piece.values, axis=0)
        eyes = sosfiltfilt(low_pass, eeg @ derivations, axis=0)
        inside = (piece.time >= start) & (piece.time < start + _PIECE_S)
        times.append(piece.time[inside][::kept].copy())
        signals.append(np.clip(eyes[inside][::kept], -LARGEST_BLINK_V, LARGEST_BLINK_V))
        sound = inside & piece.valid[:, is_reference].all(axis=1)
        rows = np.flatnonzero(sound & (np.abs(eyes) < LARGEST_BLINK_V).all(axis=1))[::fitted]
        sound_eeg.append(eeg[rows])
        sound_eyes.append(eyes[rows])
    if sum(map(len, sound_eeg)) < layout.rate:
        return None
    eeg, eyes = np.vstack(sound_eeg), np.vstack(sound_eyes)
    weights = eye_weights(eeg, eyes) * cleaned
    return EyeMovement(
        references=tuple(np.array(layout.channels)[is_reference].tolist()),
        time=np.concatenate(times),
        signals=np.vstack(signals),
        weights=weights,
        removed=(eyes @ weights).std(axis=0),
        before=eeg.std(axis=0),
    )
