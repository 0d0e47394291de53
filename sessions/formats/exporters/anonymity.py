"""What `export --anonymise` changes: the subject's name, dates, and free text."""

import hmac
import os
import re
import secrets
from collections import Counter
from contextlib import suppress
from dataclasses import replace
from datetime import datetime, timedelta

from hybridctl.devices.base.events import Event
from hybridctl.processing.errors import HybridctlError
from hybridctl.sessions.common.folders import state_folder
from hybridctl.sessions.formats.conventions import looks_private

_KEY_FILE = "anonymise.key"
# BIDS asks that a shifted date be in 1925 or before, so that nobody takes it for a true one.
_LEAST_SHIFT_DAYS, _SHIFT_RANGE_DAYS = 102 * 365, 5 * 365
_CODE = re.compile(r"([A-Za-z]{1,12}/)?[A-Za-z]{0,2} {0,2}-?\d{1,6}")  # 12, T1, Stimulus/S  3
_WORD = re.compile(r"[\w/+-]{1,32}( [\w/+-]{1,16})?")
_SPAN = re.compile(r"(BAD|EDGE)[_ ]", re.IGNORECASE)
_LEAST_REPEATS = 3


def shifted(start: datetime, subject: str) -> datetime:
    """By whole days, and by as many for each session of one subject, so that intervals hold."""
    days = int(_digest(f"date {subject}"), 16) % _SHIFT_RANGE_DAYS
    return start - timedelta(days=_LEAST_SHIFT_DAYS + days)


def coded(subject: str) -> str:
    """A code stays as it is. A name becomes one, the same each time."""
    is_code = re.fullmatch(r"[A-Za-z]{0,3}[-_]?\d+|(sub|subject|pilot)[-_ ]?\d+", subject, re.I)
    if not subject or (is_code and not looks_private(subject.replace(" ", ""))):
        return subject
    return f"anon{_digest(f'name {subject}')[:8]}"


def without_free_text(events: list[Event], has_protocol: bool) -> list[Event]:
    """Every event keeps its time. A label stays if it is a protocol's, a code or a condition."""
    counts = Counter(event.label for event in events)

    def label(event: Event) -> str:
        if event.kind == "system":  # these can name a device and its host
            return f"{span[1].upper()}_span" if (span := _SPAN.match(event.label)) else "system"
        is_planned = has_protocol and event.kind in ("trial", "cue")
        is_condition = counts[event.label] >= _LEAST_REPEATS and _WORD.fullmatch(event.label)
        return event.label if is_planned or is_condition or _CODE.fullmatch(event.label) else "note"

    return [replace(event, label=label(event)) for event in events]


def _digest(text: str) -> str:
    """Keyed with a secret that stays on this computer, so that no list of names reverses it."""
    path = state_folder() / _KEY_FILE
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with suppress(FileExistsError):
            flags = os.O_WRONLY | os.O_CREAT | os.O_EXCL
            with os.fdopen(os.open(path, flags, 0o600), "w") as file:
                file.write(secrets.token_hex())
        key = path.read_bytes().strip()
    except OSError as error:
        raise HybridctlError(
            f"Cannot keep the key for --anonymise in {path}: {error.strerror}. "
            "Set HYBRIDCTL_HOME to a folder of your own."
        ) from error
    if not key:
        raise HybridctlError(f"The key for --anonymise, {path}, is empty. Restore or delete it.")
    return hmac.new(key, text.encode(errors="replace"), "sha256").hexdigest()
