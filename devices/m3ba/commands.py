"""The M3BA's commands, and the sequences in which the host sends them."""

from enum import IntEnum
from typing import TYPE_CHECKING, NewType

if TYPE_CHECKING:  # the session's builder reads commands, and is 18 MB smaller without pydantic
    from hybridctl.devices.base.montage import ModuleLayout

Command = NewType("Command", str)

START = Command("S")
STOP = Command("P")
DISCONNECT = Command("D")
WRITE_REGISTER = "WE"
FEEDBACK_ON = Command("FE")
CONTINUOUS = Command("MOC")
PERIODIC_IMPEDANCE_OFF = Command("ID")
ACCEL_2G = Command("CAR2")
ACCEL_50_HZ = Command("CAS10")

# ADS1299 registers. 0x02 in LOFF is 6 nA at 31.25 Hz; the microampere ranges set bit 3.
LOFF, LOFF_SENSP = 0x04, 0x0F
LOFF_6_NA_31_HZ = 0x02


class InputSource(IntEnum):
    """What a converter input is connected to."""

    ELECTRODE = 0
    SHORTED = 1
    TEST_SIGNAL = 5


def encode(command: Command) -> bytes:
    return command.encode("ascii") + b"\r"


def input_gain(number: int, gain: int) -> Command:
    return Command(f"CEC{number}G{gain}")


def input_source(number: int, source: InputSource) -> Command:
    return Command(f"CEC{number}I{source.value}")


def optics(led_ma: int, gain: int) -> list[Command]:
    return [Command(f"CNCG{gain}"), Command(f"CNL{led_ma // 10}")]


def impedance_current(on: bool) -> list[Command]:
    """The only commands that write converter registers, so no other current can be chosen."""
    if on:  # the range first, in case another program left a larger one set
        return [_write_register(LOFF, LOFF_6_NA_31_HZ), _write_register(LOFF_SENSP, 0xFF)]
    return [_write_register(LOFF_SENSP, 0x00), _write_register(LOFF, 0x00)]


def configuration(layout: "ModuleLayout") -> list[Command]:
    """Stop the module and set all that the host relies on: its defaults are not public."""
    sequence = [STOP, *impedance_current(False), FEEDBACK_ON, PERIODIC_IMPEDANCE_OFF, CONTINUOUS]
    sequence += [_switch("ME", bool(layout.eeg)), _switch("MN", bool(layout.nirs))]
    sequence += [_switch("MA", True), ACCEL_2G, ACCEL_50_HZ]
    if len(layout.eeg) > 4:
        sequence += [Command("CES1"), _switch("CEA", True)]
    else:  # inputs 5 and 6 go off first, since 500 Hz does not allow them
        sequence += [_switch("CEA", False), Command("CES0" if layout.eeg_rate == 500 else "CES1")]
    for number, gain in enumerate(layout.gains, start=1):
        sequence += [_switch(f"CEC{number}", True), input_gain(number, gain)]
        sequence += [input_source(number, InputSource.ELECTRODE)]
    if layout.nirs:
        sequence += [Command("CNCI0"), *optics(layout.led_ma, layout.nirs_gain)]
    return sequence + _cabling(layout)


def shutdown() -> list[Command]:
    return [*impedance_current(False), STOP, DISCONNECT]


def _cabling(layout: "ModuleLayout") -> list[Command]:
    """Id, linked modules and facing edge come before the role, which puts them into effect."""
    if layout.role == "separate":
        return []
    number, role = (1, "MMM") if layout.role == "master" else (2, "MMS")
    return [Command(text) for text in (f"MMI{number}", "MML1", f"MMN{layout.edge}", role)]


def _switch(prefix: str, on: bool) -> Command:
    return Command(prefix + ("E" if on else "D"))


def _write_register(register: int, value: int) -> Command:
    return Command(f"{WRITE_REGISTER}0x{register:02X}0x{value:02X}")
