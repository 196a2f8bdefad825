"""The corners around each place, and their weights, for linear interpolation in space."""

from __future__ import annotations

import itertools

import numpy as np

Stencil = tuple[np.ndarray, np.ndarray]  # nodes and weights (places, corners); no weight if outside

_LEAST_WEIGHT = 1e-9  # a smaller one is a rounding error, for a place on the opposite edge
_SLACK = 1e-5  # degrees by which an axis in float32 may be off


def _without_specks(weights: np.ndarray) -> np.ndarray:
    return np.where(weights > _LEAST_WEIGHT, weights, 0)


def _along(axis: np.ndarray, values: np.ndarray, *, circular: bool) -> Stencil:
    """Give the two neighbours on an axis in any order, and their weights."""
    order = np.argsort(axis % 360 if circular else axis, kind="stable")
    edges = axis[order]
    if circular:  # start after the widest gap, and close it if it is only another step
        gaps = np.diff(edges % 360, append=edges[0] % 360 + 360)
        order = np.roll(order, -1 - int(gaps.argmax()))
        origin = axis[order[0]]
        edges, values = (axis[order] - origin) % 360, (values - origin + _SLACK) % 360 - _SLACK
        if axis.size > 2 and gaps.max() < 1.5 * np.sort(gaps)[-2]:
            order, edges = np.append(order, order[0]), np.append(edges, 360)
    low = np.clip(np.searchsorted(edges, values, "right") - 1, 0, max(edges.size - 2, 0))
    high = np.minimum(low + 1, edges.size - 1)
    step = edges[high] - edges[low]
    share = np.clip((values - edges[low]) / np.where(step > 0, step, np.inf), 0, 1)
    inside = (values >= edges[0] - _SLACK) & (values <= edges[-1] + _SLACK)
    weights = np.where(inside[:, None], np.stack([1 - share, share], axis=1), 0)
    return order[np.stack([low, high], axis=1)], weights


def on_regular_grid(
    lat_axis: np.ndarray, lon_axis: np.ndarray, lat: np.ndarray, lon: np.ndarray
) -> Stencil:
    """Weight the four corners of a cell bilinearly, in degrees."""
    rows, row_weights = _along(lat_axis, lat, circular=False)
    columns, column_weights = _along(lon_axis, lon, circular=True)
    nodes = rows[:, :, None] * lon_axis.size + columns[:, None, :]
    weights = row_weights[:, :, None] * column_weights[:, None, :]
    return nodes.reshape(-1, 4), _without_specks(weights.reshape(-1, 4))


def _bilinear(corners: np.ndarray, xyz: np.ndarray) -> np.ndarray:
    """Weight the corners 00, 01, 10, 11 (places, 4, 3) so that they blend to the direction xyz."""
    first = np.cross(xyz, np.eye(3)[np.abs(xyz).argmin(axis=1)])
    plane = corners @ (first + 1j * np.cross(xyz, first))[..., None]
    p00, p01, p10, p11 = plane[..., 0].T
    a, b, c = p10 - p00, p01 - p00, p11 - p10 - p01 + p00
    u, v = np.full((2, len(xyz)), 0.5)
    for _ in range(8):  # Newton's method
        miss, du, dv = p00 + a * u + b * v + c * u * v, a + c * v, b + c * u
        area = (du.conj() * dv).imag
        u, v = u - (miss.conj() * dv).imag / area, v - (du.conj() * miss).imag / area
    inside = (np.abs(u - 0.5) <= 0.5 + 1e-6) & (np.abs(v - 0.5) <= 0.5 + 1e-6)
    inside &= np.einsum("pi,pi->p", corners[:, 0], xyz) > 0
    weights = np.stack([(1 - u) * (1 - v), (1 - u) * v, u * (1 - v), u * v], axis=1)
    return np.where(inside[:, None], weights, 0)


def on_curvilinear_grid(
    grid: np.ndarray, shape: tuple[int, ...], xyz: np.ndarray, closest: np.ndarray
) -> Stencil:
    """Try the cells around the closest node: the four that touch it, then the next ring."""
    nodes, weights = np.zeros((len(xyz), 4), np.int64), np.zeros((len(xyz), 4))
    by_row = grid.reshape(*shape, 3)
    step, seam = (np.linalg.norm(by_row[:, 0] - by_row[:, k], axis=-1) for k in (1, -1))
    wraps = shape[1] > 3 and bool(np.nanmedian(seam) < 1.5 * np.nanmedian(step))
    left = np.arange(len(xyz))
    shifts = sorted(
        itertools.product(range(-2, 2), repeat=2), key=lambda s: np.hypot(s[0] + 0.5, s[1] + 0.5)
    )
    for down, across in shifts:
        row, column = np.divmod(closest[left], shape[1])
        rows = np.clip(row + down, 0, shape[0] - 2)[:, None] + [0, 0, 1, 1]
        column = column + across if wraps else np.clip(column + across, 0, shape[1] - 2)
        nodes[left] = rows * shape[1] + (column[:, None] + [0, 1, 0, 1]) % shape[1]
        with np.errstate(all="ignore"):
            weights[left] = _bilinear(grid[nodes[left]], xyz[left])
        left = left[~weights[left].any(axis=1)]
    return nodes, _without_specks(weights)


class Triangles:
    """The Delaunay triangles between the ``known`` nodes of a mesh of unit vectors.

    They are made in a stereographic projection, which preserves them.
    """

    def __init__(self, mesh: np.ndarray, known: np.ndarray) -> None:
        from scipy.spatial import Delaunay, QhullError

        self._mesh, self._known = mesh, known
        pole = mesh[known].mean(axis=0) + np.array([1e-3, 2e-3, 3e-3])  # never opposite a node
        self._pole = pole / np.linalg.norm(pole)
        self._axes = np.linalg.svd(self._pole[None])[2][1:].T
        try:
            self._triangles = Delaunay(self._project(mesh[known]))
        except QhullError:  # fewer than three nodes, or all in a line
            self._triangles = None

    def _project(self, xyz: np.ndarray) -> np.ndarray:
        return np.asarray(xyz @ self._axes / np.maximum(1 + xyz @ self._pole, 1e-12)[:, None])

    def around(self, xyz: np.ndarray, closest: np.ndarray) -> Stencil:
        """Weight the corners of each place's triangle. Outside, the closest node has it all."""
        nodes, weights = np.repeat(closest[:, None], 4, axis=1), np.zeros((len(xyz), 4))
        weights[:, 0] = 1
        if self._triangles is None:
            return nodes, weights
        found = self._triangles.find_simplex(self._project(xyz))
        inside = np.flatnonzero(found >= 0)
        corners = self._known[self._triangles.simplices[found[inside]]]

        # The weight of a corner is the area of the part of the triangle that lies opposite it.
        spokes = self._mesh[corners] - xyz[inside, None]
        opposite = np.cross(np.roll(spokes, -1, 1), np.roll(spokes, -2, 1))
        areas = np.einsum("pci,pi->pc", opposite, xyz[inside])
        total = areas.sum(axis=1, keepdims=True)
        has_area = total[:, 0] != 0
        nodes[inside[has_area], :3] = corners[has_area]
        weights[inside[has_area], :3] = areas[has_area] / total[has_area]
        return nodes, _without_specks(weights)
