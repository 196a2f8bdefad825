"""Places as unit vectors, so that the date line and the poles are like anywhere else."""

from __future__ import annotations

from typing import Any

import numpy as np

EARTH_KM = 6371.0


def unit_vectors(lat: np.ndarray, lon: np.ndarray) -> np.ndarray:
    """Return x, y and z along a new last axis."""
    phi, lam = np.radians(lat), np.radians(lon)
    parts = np.broadcast_arrays(np.cos(phi) * np.cos(lam), np.cos(phi) * np.sin(lam), np.sin(phi))
    return np.stack(parts, axis=-1)


def degrees_of(xyz: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Undo ``unit_vectors``."""
    x, y, z = np.moveaxis(xyz, -1, 0)
    return np.degrees(np.arctan2(z, np.hypot(x, y))), np.degrees(np.arctan2(y, x))


def kilometres(chord: np.ndarray) -> np.ndarray:
    """Give the great-circle length of a chord, to the millimetre so that equal ones tie."""
    return np.asarray(2 * EARTH_KM * np.arcsin(np.minimum(chord / 2, 1))).round(6)


def between(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Give the distance in km between unit vectors."""
    apart = a - b
    return kilometres(np.sqrt(np.einsum("...i,...i->...", apart, apart)))


def chord_of(km: float) -> float:
    """Give a chord just long enough to hold every point within a distance."""
    return float(2 * np.sin(min((km + 1e-6) / (2 * EARTH_KM), np.pi / 2)) + 1e-12)


class Points:
    """Unit vectors to search among. Those that are NaN are never found."""

    def __init__(self, xyz: np.ndarray) -> None:
        from scipy.spatial import KDTree

        self.index = np.flatnonzero(np.isfinite(xyz).all(axis=1))
        self.tree: Any = KDTree(xyz[self.index], balanced_tree=False)

    def near_box(self, xyz: np.ndarray, km: float) -> np.ndarray:
        """Mark the places that might lie within a distance of any point."""
        reach = chord_of(km)
        inside = (xyz >= self.tree.mins - reach) & (xyz <= self.tree.maxes + reach)
        return np.asarray(inside.all(axis=1) & bool(self.index.size))

    def nearest(self, xyz: np.ndarray, count: int, km: float) -> tuple[np.ndarray, np.ndarray]:
        """Give the indices and distances of the nearest points. Beyond ``km`` those are inf."""
        chord, found = self.tree.query(xyz, range(1, count + 1), distance_upper_bound=chord_of(km))
        distance = kilometres(chord)
        distance[np.isinf(chord) | (distance > km)] = np.inf
        return np.append(self.index, 0)[found], distance
