"""Keeps a reconnection from reaching something else that has taken a lost port's name."""

import os
from contextlib import suppress
from pathlib import Path

from serial.tools.list_ports import comports

from hybridctl.devices.base.device import DeviceError

_PTY_FOLDER = Path("/dev/pts")


class PortGuard:
    """Call `check` before each opening. It learns what is behind the name from the first."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._adapter: str | None = None  # its USB serial number; "" if it has none
        self._pty_made_ns: int | None = None

    def check(self) -> None:
        self._check_adapter()
        with suppress(OSError):  # opening the port says what is wrong with it
            self._check_pty()

    def _check_adapter(self) -> None:
        """Replugged adapters can trade names, which would swap two modules mid-recording."""
        names = (self._name.upper(), os.path.realpath(self._name))  # on Windows, and elsewhere
        listed = next((port for port in comports() if port.device in names), None)
        if listed is None:
            return
        adapter = listed.serial_number or ""
        if self._adapter is None:
            self._adapter = adapter
        elif adapter != self._adapter:
            raise DeviceError(
                f"{self._name} is now another USB adapter. Plug the first one back in."
            )

    def _check_pty(self) -> None:
        """Linux gives a closed pty's name to the next one made, which may be somebody's shell."""
        name, target = Path(self._name), Path(os.path.realpath(self._name))
        if target.parent != _PTY_FOLDER:
            return
        made_ns = target.stat().st_ctime_ns  # reading and writing leave this alone
        if self._pty_made_ns is None:
            self._pty_made_ns = made_ns
        # A bridge that was started again, such as socat, renews its link after making its pty.
        renewed = name.is_symlink() and name.lstat().st_ctime_ns >= made_ns
        if made_ns != self._pty_made_ns and not renewed:
            raise DeviceError(
                f"{self._name} was closed, and may now be another program's terminal. "
                "Name the port anew in another run."
            )
