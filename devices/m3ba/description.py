"""The streams that a module sends under a given layout."""

from dataclasses import asdict

from hybridctl.devices.base.montage import ModuleLayout
from hybridctl.devices.base.packets import Description
from hybridctl.devices.base.streams import StreamInfo
from hybridctl.devices.m3ba.codec import CODEC
from hybridctl.devices.m3ba.frames import G_PER_CODE, REFERENCE_V, FrameLayout, volts_per_code

WAVELENGTHS_NM = (750, 850)
NIRS_RATE_HZ = 1000 / 60
ACCEL_RATE_HZ = 50.0


def describe_module(spec: str, device: int, layout: ModuleLayout, simulated: bool) -> Description:
    streams = []
    if layout.eeg:
        streams.append(_eeg(device, layout))
    if layout.nirs:
        streams.append(_nirs(device, layout))
    streams.append(
        StreamInfo(
            f"accel{device}",
            "accel",
            device,
            ACCEL_RATE_HZ,
            ("x", "y", "z"),
            "g",
            (G_PER_CODE,) * 3,
        )
    )
    settings = layout.model_dump(mode="json")
    settings["frames"] = asdict(frame_layout(layout))
    return Description(spec, CODEC, tuple(streams), simulated, layout.offset_ms / 1000, settings)


def frame_layout(layout: ModuleLayout) -> FrameLayout:
    return FrameLayout(6 if len(layout.eeg) > 4 else 4, 5 if layout.role == "master" else 4)


def nirs_rate(cabled: bool) -> float:
    """Two cabled modules take turns with their LEDs."""
    return NIRS_RATE_HZ / 2 if cabled else NIRS_RATE_HZ


def _eeg(device: int, layout: ModuleLayout) -> StreamInfo:
    return StreamInfo(
        name=f"eeg{device}",
        kind="eeg",
        device=device,
        rate=float(layout.eeg_rate),
        channels=layout.eeg,
        unit="V",
        scale=tuple(volts_per_code(gain) for gain in layout.gains),
        channel_kinds=layout.input_kinds,
        full_scale=tuple(REFERENCE_V / gain for gain in layout.gains),
    )


def _nirs(device: int, layout: ModuleLayout) -> StreamInfo:
    channels = tuple(f"{pair} {nm}" for pair in layout.nirs for nm in WAVELENGTHS_NM)
    return StreamInfo(
        name=f"nirs{device}",
        kind="nirs",
        device=device,
        rate=nirs_rate(cabled=layout.role != "separate"),
        channels=channels,
        unit="V",
        scale=(volts_per_code(layout.nirs_gain),) * len(channels),
        full_scale=(REFERENCE_V / layout.nirs_gain,) * len(channels),
        distances_mm=tuple(mm for mm in layout.distances_mm for _ in WAVELENGTHS_NM),
        optodes=layout.optode_positions(),
    )
