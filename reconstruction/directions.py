"""Conversions between the ways to name a direction in antenna axes."""

import numpy as np

from reconstruction.arrays import Floats


def sines(angles_deg: Floats) -> Floats:
    """Direction cosines along the antenna's y and z."""
    angle, off_cut = np.radians(angles_deg).T
    return np.column_stack([np.cos(off_cut) * np.sin(angle), np.sin(off_cut)])


def unit_vectors(angles_deg: Floats) -> tuple[Floats, Floats, Floats]:
    """Direction cosines along the antenna's x, y and z."""
    y, z = sines(angles_deg).T
    return np.cos(np.radians(angles_deg)).prod(axis=1), y, z


def angles_of(sight: Floats) -> Floats:
    """Along the cut and off it, (..., 2), of vectors (..., 3) in antenna axes."""
    x, y, z = sight[..., 0], sight[..., 1], sight[..., 2]
    return np.degrees(np.stack([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))], axis=-1))


def to_polar_deg(angles_deg: Floats) -> tuple[Floats, Floats]:
    """Theta, the cone angle, and phi, from y toward z."""
    x, y, z = unit_vectors(angles_deg)
    return np.degrees(np.arctan2(np.hypot(y, z), x)), np.degrees(np.arctan2(z, y)) % 360


def from_polar_deg(theta_deg: Floats, phi_deg: Floats) -> Floats:
    theta, phi = np.radians(theta_deg), np.radians(phi_deg)
    x, y, z = np.cos(theta), np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi)
    return angles_of(np.column_stack([x, y, z]))


def arcs_rad(angles_deg: Floats) -> Floats:
    """The cone angle, split along the antenna's y and z. Unlike `sines`, it grows past 90 deg."""
    theta, phi = np.radians(to_polar_deg(angles_deg))
    return np.column_stack([theta * np.cos(phi), theta * np.sin(phi)])
