"""An LSL stream's channels, live or from an XDF file. No I/O."""

from hybridctl.devices.base.descriptions import Channel
from hybridctl.devices.base.device_layout import DeviceLayout
from hybridctl.devices.base.grouping import REPEATS_NOTE, optical_repeats
from hybridctl.devices.lsl.header import LslHeader

_USUAL_UNITS = {"hb": "micromolar"}
_USUAL_EEG_UNIT = "microvolts"  # by XDF's convention


def stream_channels(
    header: LslHeader, layout: DeviceLayout, unit_option: str
) -> tuple[list[Channel], list[str]]:
    """The channels, and notes that go on from the stream's name.

    `unit_option` is how the user would give a unit, with {} in its place.
    """
    source = f"The stream '{header.name}'"
    channels, notes = layout.read(source, header.channels, header.type, header.probes), []
    for column, channel in enumerate(channels):
        if channel.lacks_unit and not channel.stated_unit and channel.kind != "accel":
            usual = _USUAL_UNITS.get(channel.kind, _USUAL_EEG_UNIT)
            channels[column] = channel.in_unit(usual)
            notes.append(
                f"states no unit, so {usual} is assumed. If that is wrong, "
                f"add {unit_option.format('mM' if channel.kind == 'hb' else 'V')}."
            )
    if optical_repeats(channels):
        notes.append(REPEATS_NOTE)
    return channels, list(dict.fromkeys(notes))


def counter_column(channels: list[Channel]) -> int | None:
    return next((n for n, channel in enumerate(channels) if channel.kind == "counter"), None)


def is_unnamed_light(header: LslHeader, channels: list[Channel]) -> bool:
    kinds = {channel.kind for channel in channels}
    return "nirs" in header.type.lower() and kinds <= {"aux", "counter", "trigger"}
