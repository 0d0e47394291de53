"""Where the installed command starts and ends: its streams, signals and exit codes."""

import signal
import sys

from hybridctl.console.text.output import say
from hybridctl.console.text.streams import prepare_streams
from hybridctl.processing.errors import HybridctlError
from hybridctl.sessions.common.gc_tuning import collect_seldom


def main() -> None:
    collect_seldom()
    prepare_streams()
    # Leaving by an exception lets half-written outputs be removed.
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    try:
        from hybridctl.console.cli import app
        from hybridctl.console.commands.wildcards import expanded

        app(expanded(sys.argv[1:]), prog_name="hybridctl")
    except KeyboardInterrupt:  # while loading; later, typer sees to it
        sys.exit(128 + signal.SIGINT)
    except HybridctlError as error:
        say(f"error: {error}")
        sys.exit(error.exit_code)


if __name__ == "__main__":
    main()
