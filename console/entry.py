"""Where the installed command starts and ends: its streams, signals and exit codes."""

import io
import os
import signal
import sys

from hybridctl.console.text.output import say
from hybridctl.processing.errors import HybridctlError
from hybridctl.sessions.common.gc_tuning import collect_seldom


def main() -> None:
    collect_seldom()
    _prepare_streams()
    # Leaving by an exception lets half-written outputs be removed.
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    try:
        from hybridctl.console.cli import app

        app(prog_name="hybridctl")
    except KeyboardInterrupt:  # while loading; later, typer sees to it
        sys.exit(128 + signal.SIGINT)
    except HybridctlError as error:
        say(f"error: {error}")
        sys.exit(error.exit_code)


def _prepare_streams() -> None:
    for name, mode in ("stdin", "r"), ("stdout", "w"), ("stderr", "w"):
        stream = getattr(sys, name)
        if stream is None:  # closed; the next file to be opened must not take its place
            setattr(sys, name, os.fdopen(os.open(os.devnull, os.O_RDWR), mode))
        elif mode == "w" and isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # an ASCII locale must not crash us


if __name__ == "__main__":
    main()
