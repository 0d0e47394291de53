"""Opens a lost link again, with backoff, without holding up the recorder."""

import threading

from hybridctl.devices.base.device import DeviceError
from hybridctl.devices.links.link import Link

FIRST_WAIT_S = 0.25
LONGEST_WAIT_S = 4.0


class Reconnector:
    """The link belongs to this object from `begin` until `poll` is true."""

    def __init__(self, link: Link) -> None:
        self._link = link
        self._wait_s = FIRST_WAIT_S
        self._due = 0.0
        self._attempt: threading.Thread | None = None
        self._opened = False
        self._abandoned = False
        self._lock = threading.Lock()
        self._refusal: str | None = None  # why the latest attempt failed
        self._told: set[str] = set()

    def begin(self, now: float) -> None:
        self._due = now + self._wait_s
        self._wait_s = min(2 * self._wait_s, LONGEST_WAIT_S)

    def succeeded(self) -> None:
        """Samples flow again. A link that opens only to fail does not reset the backoff."""
        self._wait_s = FIRST_WAIT_S
        self._refusal = None
        self._told.clear()

    def new_refusal(self) -> str | None:
        """Why the link does not open, once for each reason in an outage."""
        refusal = self._refusal
        if refusal is None or refusal in self._told:
            return None
        self._told.add(refusal)
        return refusal

    def poll(self, now: float) -> bool:
        """True once the link is open."""
        if self._attempt is None and now >= self._due:
            self._attempt = self._try()
            if self._link.virtual:  # so that a seed repeats a run
                self._attempt.join()
        if self._attempt is None or self._attempt.is_alive():
            return False
        opened, self._opened, self._attempt = self._opened, False, None
        if not opened:
            self.begin(now)
        return opened

    def finish(self, patience_s: float) -> bool:
        """True if a last attempt opened the link. Otherwise it is closed, now or when it opens."""
        (self._attempt or self._try()).join(patience_s)
        with self._lock:
            self._abandoned = True
        if not self._opened:
            self._link.close()  # which also cuts an attempt short
        return self._opened

    def _try(self) -> threading.Thread:
        attempt = threading.Thread(target=self._reopen, daemon=True)
        attempt.start()
        return attempt

    def _reopen(self) -> None:
        self._link.close()
        try:
            self._link.open()
        except DeviceError as error:
            self._refusal = str(error)
            return
        with self._lock:
            self._opened = not self._abandoned
        if not self._opened:
            self._link.close()
