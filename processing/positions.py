"""Template positions of the 10-5 system, constructed on a sphere.

The construction follows Oostenveld and Praamstra (2001). Axes: x to the right ear, y to the
nose, z up. The equator runs through Nz, T9, Iz and T10.
"""

from functools import cache

import numpy as np

from hybridctl.processing.arrays import Floats

HEAD_RADIUS_M = 0.095

# Front to back in 5 % steps; the second name is the row's prefix over the temples.
_ROWS = [
    ("AFp", "AFp"), ("AF", "AF"), ("AFF", "AFF"), ("F", "F"), ("FFC", "FFT"), ("FC", "FT"),
    ("FCC", "FTT"), ("C", "T"), ("CCP", "TTP"), ("CP", "TP"), ("CPP", "TPP"), ("P", "P"),
    ("PPO", "PPO"), ("PO", "PO"), ("POO", "POO"),
]  # fmt: skip
_STEP_DEG = 9.0
_RING_DEG = 72.0  # from Cz down to the ring through Fpz, T7 and Oz
_FLAT = 0.08  # a probe's thickness, of its length
_OLD_NAMES = {"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8"}


def position(name: str) -> Floats | None:
    """Return a site's template position, shape (3,) in metres, or None for an unknown name."""
    known = canonical_name(name)
    return None if known is None else _unit_vectors()[known] * HEAD_RADIUS_M


def canonical_name(name: str) -> str | None:
    """Return a site's usual spelling ('fc3 ' gives 'FC3'), or None for an unknown name."""
    return _spellings().get(name.strip().lower())


def site_names() -> list[str]:
    return list(_unit_vectors())


def flatten(positions: Floats) -> Floats:
    """Project positions (..., 3) to a map seen from above (..., 2), the equator at radius 1."""
    x, y, z = np.moveaxis(np.asarray(positions, dtype=float), -1, 0)
    radius = np.arctan2(np.hypot(x, y), z) / (np.pi / 2)
    azimuth = np.arctan2(y, x)
    return np.stack([radius * np.cos(azimuth), radius * np.sin(azimuth)], axis=-1)


def unfold(points: Floats) -> Floats:
    """Lay a probe (optodes, 3) on unknown axes out flat (optodes, 2), within radius 1.

    A flat probe keeps its shape, and a curved one is unrolled as `flatten` unrolls a head. Seen
    from above, x stays to the right and y up. Seen from the side, z is up.
    """
    middle = points.mean(axis=0)
    centred = points - middle
    normal = np.linalg.eigh(centred.T @ centred)[1][:, 0]
    centre, facing = _sphere_centre(centred), normal * np.sign(normal[np.abs(normal).argmax()])
    if centre is not None:
        rays = (centred - centre) / np.linalg.norm(centred - centre, axis=1, keepdims=True)
        facing = rays.mean(axis=0)
        # A cap that goes all round the head faces nowhere, and so is seen from above.
        if facing[2] > -0.1 and np.hypot(*facing[:2]) < max(0.35, facing[2]):
            facing = np.array([0.0, 0.0, 1.0])
        facing = facing / np.linalg.norm(facing)
    up = np.eye(3)[1 if abs(facing[2]) > 0.7 else 2]
    right = np.cross(up, facing) / np.linalg.norm(np.cross(up, facing))
    axes = np.array([right, np.cross(facing, right), facing]).T
    flat = (centred @ axes)[:, :2] if centre is None else flatten((centred - centre) @ axes)
    flat = flat - (flat.min(axis=0) + flat.max(axis=0)) / 2
    return np.asarray(flat / (np.linalg.norm(flat, axis=1).max() or 1.0))


def _sphere_centre(centred: Floats) -> Floats | None:
    """Of the sphere that fits points around their mean best, or None if they are nearly flat."""
    spreads = np.sqrt(np.abs(np.linalg.eigvalsh(centred.T @ centred)))
    if len(centred) < 5 or spreads[0] <= _FLAT * spreads[2]:
        return None
    squares = (centred**2).sum(axis=1)
    return np.asarray(np.linalg.lstsq(2 * centred, squares - squares.mean(), rcond=None)[0])


@cache
def _spellings() -> dict[str, str]:
    return {name.lower(): name for name in _unit_vectors()}


@cache
def _unit_vectors() -> dict[str, Floats]:
    sites: dict[str, Floats] = {}

    def add_pair(prefix: str, step: int, left: Floats) -> None:
        """Add the sites `step` 5 % steps left and right of the midline."""
        number, half = step - 1 + step % 2, "h" if step % 2 else ""
        sites[f"{prefix}{number}{half}"] = left
        sites[f"{prefix}{number + 1}{half}"] = left * [-1, 1, 1]

    for place, (prefix, temporal) in enumerate(_ROWS):
        from_cz = (place - 7) * _STEP_DEG
        middle = _on_sphere(abs(from_cz), 0 if from_cz < 0 else 180)
        end = _on_sphere(_RING_DEG, 90 + from_cz)
        sites[f"{prefix}z"] = middle
        for step in range(1, 9):
            add_pair(prefix if step < 7 else temporal, step, _along_row(middle, end, step / 8))
        for step in (9, 10):
            add_pair(temporal, step, _on_sphere(step * _STEP_DEG, 90 + from_cz))

    for prefix, polar, front in [
        ("N", 90, True), ("NFp", 81, True), ("Fp", 72, True),
        ("O", 72, False), ("OI", 81, False), ("I", 90, False),
    ]:  # fmt: skip
        sites[f"{prefix}z"] = _on_sphere(polar, 0 if front else 180)
        for step in (1, 2):
            azimuth = step * _STEP_DEG
            add_pair(prefix, step, _on_sphere(polar, azimuth if front else 180 - azimuth))

    add_pair("A", 2, _on_sphere(108, 90))
    add_pair("M", 2, _on_sphere(108, 115))
    return sites | {old: sites[new] for old, new in _OLD_NAMES.items()}


def _on_sphere(polar_deg: float, azimuth_deg: float) -> Floats:
    """The point `polar_deg` down from Cz and `azimuth_deg` to the left of the nose."""
    polar, azimuth = np.radians([polar_deg, azimuth_deg])
    return np.array(
        [-np.sin(polar) * np.sin(azimuth), np.sin(polar) * np.cos(azimuth), np.cos(polar)]
    )


def _along_row(middle: Floats, left_end: Floats, fraction: float) -> Floats:
    """Move along the circle through a row's midline site and both of its ends."""
    normal = np.cross(left_end - middle, [1.0, 0.0, 0.0])
    normal /= np.linalg.norm(normal)
    centre = normal * (normal @ middle)
    start, end = middle - centre, left_end - centre
    angle = np.arccos(start @ end / (start @ start))
    weights = np.sin(np.array([1 - fraction, fraction]) * angle) / np.sin(angle)
    return np.asarray(centre + weights[0] * start + weights[1] * end)
