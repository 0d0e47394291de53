"""Which board a name means, and how it is reached."""

import ipaddress
import re
from dataclasses import dataclass
from functools import cache
from typing import Any

from hybridctl.devices.brainflow.boards import BOARDS, BoardFacts
from hybridctl.processing.errors import InputError, did_you_mean, missing_extra

_NOT_HARDWARE = ("no", "playback-file", "streaming")
_MAC = re.compile(r"[0-9A-F]{2}(:[0-9A-F]{2}){5}|[0-9A-F-]{36}", re.IGNORECASE)
_PORT = re.compile(r"/|\\\\|COM\d+$", re.IGNORECASE)
_ON_A_PORT = re.compile(r"cyton(-daisy)?|ganglion|freeeeg.*|ironbci.*|neuropawn.*|.*-bled")


@dataclass(frozen=True)
class Board:
    name: str
    number: int
    facts: BoardFacts


@cache
def load_brainflow() -> Any:
    try:
        from brainflow import board_shim

        board_shim.BoardShim.disable_board_logger()
    except (ImportError, OSError) as error:
        raise missing_extra("A BrainFlow board", "brainflow", "brainflow") from error
    return board_shim


def board_numbers() -> dict[str, int]:
    numbers = {_plain(board.name): board.value for board in load_brainflow().BoardIds}
    return {name: number for name, number in numbers.items() if name not in _NOT_HARDWARE}


def find_board(text: str) -> Board:
    """By BrainFlow's name, in any case and with or without "_BOARD", or by its number."""
    numbers = board_numbers()
    name = {str(number): name for name, number in numbers.items()}.get(text, _plain(text))
    if name not in numbers:
        raise InputError(
            f"BrainFlow has no board '{text}'.{did_you_mean(name, numbers)} "
            f"Its boards are: {', '.join(sorted(numbers))}."
        )
    rows = (facts for pattern, facts in BOARDS.items() if re.fullmatch(pattern, name))
    return Board(name, numbers[name], next(rows, BoardFacts()))


def connection(board: Board, where: str, address: str = "") -> Any:
    """BrainFlow's parameters. `where` is a port, a Bluetooth or IP address, or a serial number."""
    parameters = load_brainflow().BrainFlowInputParams()
    parameters.mac_address = address
    host, _, port = where.partition(":")
    if _ON_A_PORT.fullmatch(board.name) and not where:
        raise InputError(
            f"The {board.name} board needs its port, as brainflow:{board.name}:/dev/ttyUSB0. "
            "`hybridctl scan` lists the ports."
        )
    if _ON_A_PORT.fullmatch(board.name) or _PORT.match(where):
        parameters.serial_port = where
    elif _MAC.fullmatch(where):
        parameters.mac_address = where
    elif _is_ip_address(host) and (not port or port.isdecimal()):
        parameters.ip_address, parameters.ip_port = host, int(port or 0)
    else:
        parameters.serial_number = where
    return parameters


def _plain(name: str) -> str:
    return name.strip().lower().replace("_", "-").replace("-board", "")


def _is_ip_address(text: str) -> bool:
    try:
        ipaddress.IPv4Address(text)
    except ValueError:
        return False
    return True
