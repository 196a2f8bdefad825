"""How the values of a file become densities, block by block."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import xarray as xr

from xtc.core.cf.valid import valid_range, valid_values
from xtc.core.compute.cells import Output, map_cells
from xtc.core.errors import XtcError, warn
from xtc.spec.conventions._logarithms import Logarithm, averaging_doubt
from xtc.spec.conventions._recognise import Convention

UNDECLARED_FILL = -999.0
"""What a model may give a station outside its mesh: in the spectrum, the wind and the depth."""

_HIGHEST_DENSITY = 5000  # m² s per radian, over twice the peak of a sea of 20 m


@dataclass(frozen=True)
class Storage:
    """Takes ``(*cells, freq[, dir])`` as a file holds them to xtc's order and units."""

    orders: Sequence[np.ndarray]  # for each axis, the stored bins in ascending order
    factor: np.ndarray  # per ascending frequency
    logarithm: Logarithm | None = None
    name: Hashable = "efth"
    attrs: Mapping[str, Any] = field(default_factory=dict)  # these two give the valid range
    encoding: Mapping[str, Any] = field(default_factory=dict)

    @classmethod
    def plain(cls, shape: Sequence[int]) -> Storage:
        """Describe spectra that are in xtc's convention already."""
        return cls([np.arange(size) for size in shape], np.ones(shape[0]))

    def _as_variable(self, values: np.ndarray) -> xr.Variable:
        return xr.Variable(tuple(range(values.ndim)), values, self.attrs, self.encoding)

    @property
    def limits(self) -> tuple[float, float] | None:
        return valid_range(self._as_variable(np.empty(0)))

    @property
    def is_joined(self) -> bool:
        """Whether the reader says that it joined different frequency grids."""
        return bool(self.attrs.get("joined_frequencies"))

    def is_plain(self, shape: Sequence[int]) -> bool:
        """Tell whether decoding would change nothing."""
        is_sorted = all(map(np.array_equal, self.orders, map(np.arange, shape)))
        return is_sorted and not self.logarithm and (self.factor == 1).all() and not self.limits

    def linear(self, block: np.ndarray) -> np.ndarray:
        """Undo logarithms and drop invalid values, which leaves only the order and the factor."""
        values = block.astype(np.result_type(block, np.float32), copy=False)
        if self.logarithm:  # their valid range may be that of the density itself
            return self.logarithm.undo(values, tuple(range(-len(self.orders), 0)))
        unknown = values == UNDECLARED_FILL
        if unknown.any():
            values = np.where(unknown, np.nan, values)
        return valid_values(self.name, self._as_variable(values)).values


def decode(block: np.ndarray, *, storage: Storage) -> np.ndarray:
    """Return densities in xtc's convention."""
    values, rank = storage.linear(block), len(storage.orders)
    for axis, order in enumerate(storage.orders, -rank):
        if not np.array_equal(order, np.arange(values.shape[axis])):
            values = values.take(order, axis)
    factor = np.broadcast_to(storage.factor.reshape(-1, *[1] * (rank - 1)), values.shape[-rank:])
    spare = values if values.flags.writeable and not np.may_share_memory(values, block) else None
    return np.asarray(np.multiply(values, factor.astype(values.dtype, order="C"), out=spare))


def _lost_scale(found: Convention) -> XtcError:
    return XtcError(
        f"{found.variable!r} holds whole numbers that must be multiplied by {found.scale!r}, which "
        "is not here. Call .spec on the Dataset that has both."
    )


def with_scale(ds: xr.Dataset, found: Convention) -> xr.Variable:
    """Return a spectrum, multiplied by its scale if it is stored as whole numbers."""
    density = ds.variables[found.variable]
    if found.scale is None:
        return density
    inputs = [(density, found.dims)]
    if found.scale in ds.variables:
        inputs.append((ds.variables[found.scale], ()))
    elif np.dtype(density.encoding.get("dtype", density.dtype)).kind == "i":
        raise _lost_scale(found)  # at once, where the values would only show it later
    sizes = {dim: ds.sizes[dim] for dim in found.dims}
    output = Output(np.result_type(density.dtype, np.float32), sizes)
    return map_cells(_apply_scale, inputs, [output], found=found)[0]


def _apply_scale(
    values: np.ndarray, scale: np.ndarray | None = None, *, found: Convention
) -> np.ndarray:
    axes = tuple(range(-len(found.dims), 0))
    dtype = np.result_type(values, np.float32)
    # A spectrum that was multiplied already has kept its labels, but has fractions and is small.
    is_whole = ~(np.abs(values - np.rint(values)) > 0).any(axes) & (values > 0).any(axes)
    needs_scale = is_whole | (values > _HIGHEST_DENSITY).any(axes)
    if not needs_scale.any():
        return values.astype(dtype)
    if scale is None:
        raise _lost_scale(found)
    if found.may_be_averaged:
        warn(averaging_doubt(found.variable, "numbers that each have a scale of their own"))
    factor = np.where(needs_scale, scale, 1).astype(dtype)
    return np.asarray(values * np.expand_dims(factor, axes))
