"""What the shell offers at Tab. Where nothing is offered, it falls back on file names."""

from contextlib import suppress
from pathlib import Path


def protocols(incomplete: str) -> list[str]:
    return _built_in_or_file("protocol", incomplete)


def montages(incomplete: str) -> list[str]:
    return _built_in_or_file("montage", incomplete)


def games(incomplete: str) -> list[str]:
    from hybridctl.sessions.experiment.games.catalogue import GAMES

    return [name for name in GAMES if name.startswith(incomplete)]


def devices(incomplete: str) -> list[str]:
    """Touches no device, and does not wait for the radio."""
    from serial.tools.list_ports import comports

    from hybridctl.processing.errors import HybridctlError
    from hybridctl.sessions.experiment.settings import load_settings

    names = ["sim", *(port.device for port in comports())]
    with suppress(HybridctlError):
        names += load_settings().devices
    return [name for name in dict.fromkeys(names) if name.startswith(incomplete)]


def _built_in_or_file(kind: str, incomplete: str) -> list[str]:
    from hybridctl.sessions.experiment.userfiles import built_in

    names = [*built_in(kind), *sorted(path.name for path in Path().glob("*.toml"))]
    return [name for name in names if name.startswith(incomplete)]
