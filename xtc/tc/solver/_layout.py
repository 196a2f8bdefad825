"""Names for the numbers that travel side by side along the last axis of a block."""

from __future__ import annotations

import functools
from collections.abc import Iterable
from typing import Any

import numpy as np
import xarray as xr

from xtc.core.compute.reductions import SLOT

PER_SYSTEM = (
    "scale",
    "bias",
    "error_variance",
    "rmse",
    "error_variance_native",
    "scatter_index",
    "rho2",
    "snr_db",
    "mean",
    "std",
)
PER_CELL = ("common_variance", "n", "status", "n_rejected", "iterations")


class Layout:
    """Fields in the order given, each of several numbers or, with a width of None, of one."""

    def __init__(self, **widths: int | None) -> None:
        self.places: dict[str, int | slice] = {}
        self.width = 0
        for name, width in widths.items():
            self.places[name] = slice(self.width, self.width + width) if width else self.width
            self.width += width or 1

    def unpack(self, block: Any) -> dict[str, Any]:
        """Return a view of each field of a block ``(*cells, width)``."""
        return {name: block[..., place] for name, place in self.places.items()}

    def pack(self, cells: tuple[int, ...], **fields: Any) -> np.ndarray:
        """Make a block, with zeros for the fields that are not given. Each field is contiguous."""
        block = np.moveaxis(np.zeros((self.width, *cells)), 0, -1)
        for name, values in fields.items():
            block[..., self.places[name]] = values
        return block


@functools.cache
def solved_layout(count: int) -> Layout:
    """Lay out all that is reported of a cell with ``count`` systems."""
    return Layout(**dict.fromkeys(PER_SYSTEM, count), **dict.fromkeys(PER_CELL))


def solved_fields(solved: xr.Variable, count: int, names: Iterable[str]) -> dict[str, xr.Variable]:
    """Take fields out of solved cells, with ``system`` first in those that have it."""
    cells, data = solved.dims[:-1], solved.transpose(SLOT, ...).data
    places = solved_layout(count).places
    return {
        name: xr.Variable(
            ("system", *cells) if name in PER_SYSTEM else cells, data[places[name], ...]
        )
        for name in names
    }


SOLVED = solved_layout(3)

SUMMARY = 10
"""The width of a summary of three variables, as ``core.compute.moments`` lays it out."""

# What the kernels write. They name the same places with constants of their own.
SOLUTION = Layout(scale=3, bias=3, error_variance=3, common_variance=None, status=None)
ITERATED = Layout(accepted=SUMMARY, solution=SOLUTION.width, n_rejected=None, iterations=None)
