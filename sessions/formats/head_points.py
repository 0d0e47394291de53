"""Positions on the head that an imported file gave, as a session keeps them."""

from collections.abc import Mapping
from contextlib import suppress

from msgspec import Struct, ValidationError, convert

Point = tuple[float, float, float]  # in m

KEY = "positions"  # in the session's metadata
NASION, LPA, RPA = FIDUCIALS = ("Nasion", "LPA", "RPA")


class HeadPoints(Struct, omit_defaults=True):
    """Optodes are not here: they belong to their stream."""

    electrodes: dict[str, Point] = {}  # x towards the right ear, y the nose, z up
    fiducials: dict[str, Point] = {}  # in the frame of the electrodes
    landmarks: dict[str, Point] = {}  # in the frame of the optodes
    optode_system: str = ""  # the name that SNIRF or BIDS gave the optodes' frame


def head_points(metadata: Mapping[str, object]) -> HeadPoints:
    """Empty for a session that has none."""
    with suppress(ValidationError):
        return convert(metadata.get(KEY, {}), HeadPoints)
    return HeadPoints()
