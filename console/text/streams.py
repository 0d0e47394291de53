"""The standard streams, and how each system encodes them and says that they are a terminal."""

import errno
import io
import os
import sys
from typing import TextIO

WINDOWS = sys.platform == "win32"


def prepare_streams() -> None:
    for name, mode in ("stdin", "r"), ("stdout", "w"), ("stderr", "w"):
        stream = getattr(sys, name)
        if stream is None:  # closed; the next file to be opened must not take its place
            setattr(sys, name, os.fdopen(os.open(os.devnull, os.O_RDWR), mode, encoding="utf-8"))
        elif mode == "w" and isinstance(stream, io.TextIOWrapper):
            # Windows gives a pipe or a file a code page, which has no Ω and few people's names.
            encoding = "utf-8" if WINDOWS and not os.environ.get("PYTHONIOENCODING") else None
            # An ASCII locale must not crash us.
            stream.reconfigure(encoding=encoding, errors="backslashreplace")


def is_terminal(stream: TextIO | None) -> bool:
    if stream is None or not stream.isatty():
        return False
    if sys.platform == "win32":  # where NUL claims to be one
        import ctypes
        import msvcrt

        handle, mode = ctypes.c_void_p(msvcrt.get_osfhandle(stream.fileno())), ctypes.c_ulong()
        return bool(ctypes.windll.kernel32.GetConsoleMode(handle, ctypes.byref(mode)))
    return True


def screen_stream() -> TextIO | None:
    """The one that Textual draws on."""
    return sys.__stdout__ if WINDOWS else sys.__stderr__


def write_now(stream: TextIO, text: str) -> None:
    """Past the stream's buffer and its lock, but not past its lowest layer.

    On Windows that layer hands the console Unicode, where `os.write` would give it bytes to be read
    in its code page.
    """
    lowest = getattr(stream.buffer, "raw", stream.buffer)
    data = text.encode(stream.encoding, "replace")
    while data:
        if (written := lowest.write(data)) is None:
            raise BlockingIOError
        data = data[written:]


def is_reader_gone(error: OSError) -> bool:
    """As after `| head`. Windows calls a write to a closed pipe an invalid argument."""
    return isinstance(error, BrokenPipeError) or (WINDOWS and error.errno == errno.EINVAL)
