"""Serial ports and pyserial URLs."""

import errno
import os
import re
import threading

import serial

from hybridctl.devices.base.device import Clock, DeviceError
from hybridctl.devices.links.polled import WRITE_TIMEOUT_S, PolledLink, Port
from hybridctl.devices.links.port_guard import PortGuard

BAUD_RATE = 230_400
_WINDOWS_BUFFER = 1 << 18  # the default holds half a second of one module
_IN_USE = (errno.EBUSY, errno.EAGAIN)

# On Windows, pyserial gives the system's error number only as text.
_WINDOWS_ERROR = re.compile(r", None, (\d+)\)$")
_WINDOWS_ERRNO = {
    2: errno.ENOENT,
    3: errno.ENOENT,
    5: errno.EBUSY,  # "access is denied": Windows never shares a port
    121: errno.EHOSTDOWN,
    1168: errno.EHOSTDOWN,
}


class PortInUseError(DeviceError):
    def __init__(self, message: str, port: str) -> None:
        super().__init__(message)
        self.port = port


class SerialLink(PolledLink):
    def __init__(self, spec: str, clock: Clock) -> None:
        super().__init__(spec, clock)
        self._guard = PortGuard(spec)

    def _connect(self, closing: threading.Event) -> Port:
        self._guard.check()
        return open_port(self.spec)


def open_port(spec: str) -> serial.Serial:
    """Open and lock a port, or raise `DeviceError`."""
    try:
        # Reads never wait: on socket:// a waiting read drops its bytes if the peer closes.
        port = serial.serial_for_url(
            spec,
            BAUD_RATE,
            timeout=0,
            write_timeout=WRITE_TIMEOUT_S,
            exclusive=True,
            do_not_open=True,
        )
        # pyserial would discard what is already waiting; the driver decides about that.
        vars(port).update(reset_input_buffer=lambda: None, _reset_input_buffer=lambda: None)
        port.open()
        if hasattr(port, "set_buffer_size"):
            port.set_buffer_size(rx_size=_WINDOWS_BUFFER)
    except Exception as error:  # pyserial lets termios.error and others through
        message = explain_failure(spec, error)
        if _error_number(error) in _IN_USE:
            raise PortInUseError(message, spec) from error
        raise DeviceError(message) from error
    return port


def explain_failure(spec: str, error: Exception) -> str:
    """Why a port did not open, and what to do about it."""
    cause, code = _cause(error), _error_number(error)
    if code == errno.ENOENT:
        return f"There is no port {spec}. Switch the module on; `hybridctl scan` lists the ports."
    if code in _IN_USE:
        return f"{spec} is in use by another program. Close that; `hybridctl doctor` names it."
    if code in (errno.EACCES, errno.EPERM):
        return f"You may not open {spec}. Join its group (usually dialout) and log in again."
    if code == errno.ECONNREFUSED and "://" in spec:
        return f"Nothing is listening at {spec}. Start the bridge or `hybridctl simulate` first."
    if code in (errno.EHOSTDOWN, errno.EHOSTUNREACH) or isinstance(cause, TimeoutError):
        return f"{spec} does not answer. Check that it is on, charged and in range."
    if code == errno.EISDIR or "Inappropriate ioctl" in str(error):
        return f"{spec} is not a serial port. To play a recording, use -d replay:FILE."
    reason = os.strerror(code) if isinstance(code, int) and code > 0 else str(cause)
    return f"Cannot open {spec}: {reason}. Check the name; `hybridctl scan` lists the ports."


def _cause(error: Exception) -> Exception:
    return error.__context__ if isinstance(error.__context__, OSError) else error


def _error_number(error: Exception) -> int | None:
    if windows := _WINDOWS_ERROR.search(str(error)):
        return _WINDOWS_ERRNO.get(int(windows[1]))
    return getattr(_cause(error), "errno", None)
