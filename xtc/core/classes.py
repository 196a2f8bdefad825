"""``by=`` and ``bins=``: sorting samples into months, seasons, sectors or classes of a variable."""

from __future__ import annotations

import itertools
import json
import numbers
from collections.abc import Collection, Hashable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from xtc.core.arguments import require_aligned
from xtc.core.cf.axes import find_time, holds_times
from xtc.core.cf.checked.usable import failures
from xtc.core.cf.directions import stated_period
from xtc.core.cf.times import local_stamps
from xtc.core.cf.units import units_of
from xtc.core.cf.valid import valid_values
from xtc.core.compute.cells import Output, map_cells
from xtc.core.dims import is_numeric
from xtc.core.errors import XtcError, check_integer, listing, nearest
from xtc.core.labels import describe

By: TypeAlias = Hashable | xr.DataArray | None
Bins: TypeAlias = int | Sequence[float] | np.ndarray | None

UNKNOWN = -1
"""The code of a sample whose class cannot be told. One beyond the bins has the code ``size``."""

DATE_PARTS = ("month", "season", "year")
"""The parts of a date that ``by`` may name without "time." before them."""

CLASS_DIM = "class_dim"
"""The attribute of a result that names the dimension of its classes."""

CLASS_RECIPE = "xtc_classes"
"""Stands in place of CLASS_DIM where data must be sorted into the same classes later. JSON."""

_MOST_CLASSES = 1000


@dataclass(frozen=True)
class Classes:
    """The dimension of the classes, and its coordinates."""

    dim: str
    coords: dict[Hashable, xr.Variable]

    @property
    def size(self) -> int:
        return self.coords[self.dim].size


def class_attrs(result: xr.Dataset) -> dict[str, Any]:
    """Give the recipe as the attributes that whatever is made from a result by class must keep."""
    has_copy = CLASS_RECIPE not in result.attrs and "share" in result.data_vars
    attrs = result["share"].attrs if has_copy else result.attrs
    return {key: attrs[key] for key in ("by", CLASS_RECIPE) if CLASS_RECIPE in attrs}


def class_recipe(result: xr.Dataset) -> dict[str, Any] | None:
    """Read how the classes of a result were made, if it says so."""
    attrs = class_attrs(result)
    return dict(json.loads(attrs[CLASS_RECIPE])) if attrs else None


def class_dim(result: xr.Dataset) -> str | None:
    """Name the dimension of a result's classes. After a selection it may be a scalar, or gone."""
    recipe = class_recipe(result)
    return result.attrs.get(CLASS_DIM) if recipe is None else str(recipe["dim"])


def _free_name(name: str, taken: Collection[Hashable]) -> str:
    while name in taken:
        name += "_class"
    return name


def edges_of(bins: Bins) -> np.ndarray:
    """Check that ``bins`` are the edges of classes."""
    try:
        edges = np.asarray(bins, np.float64)
    except (TypeError, ValueError):
        edges = np.empty(0)
    if edges.ndim != 1 or edges.size < 2 or not (edges[1:] > edges[:-1]).all():
        raise XtcError(
            f"bins must be two or more increasing edges, as in bins=[0, 2, 4, np.inf]; found "
            f"{bins!r}. For a direction, it may be a number of sectors, or edges such as [-45, 45]."
        )
    return edges


def intervals(
    name: str, edges: np.ndarray, units: str | None, taken: Collection[Hashable]
) -> Classes:
    """Label the classes between edges. Their dimension avoids the names in ``taken``."""
    dim = _free_name(f"{name}_bins", taken)
    labels = np.array([f"({a:.12g}, {b:.12g}]" for a, b in itertools.pairwise(edges)], object)
    coords: dict[Hashable, xr.Variable] = {
        dim: xr.Variable(dim, labels, describe(f"class of {name}")),
        f"{dim}_lower": xr.Variable(dim, edges[:-1], describe("lower edge, excluded", units)),
        f"{dim}_upper": xr.Variable(dim, edges[1:], describe("upper edge, included", units)),
    }
    return Classes(dim, coords)


def bin_numbers(values: np.ndarray, *, edges: np.ndarray, period: float = 0.0) -> np.ndarray:
    """Give the class of each value of a numpy array. See ``bin_values``."""
    if period and edges[-1] - edges[0] <= period:
        is_between = (values > edges[0]) & (values <= edges[-1])
        values = np.where(is_between, values, edges[-1] - (edges[-1] - values) % period)
    found = np.searchsorted(edges, values) - 1
    found = np.where(found < 0, edges.size - 1, found)
    return np.where(np.isnan(values), UNKNOWN, found).astype(np.int16)


def bin_values(values: xr.Variable, edges: np.ndarray, period: float = 0.0) -> xr.Variable:
    """Give each value's class, lazily. Directions, with a ``period``, go round the circle."""
    check_integer("the number of classes", edges.size - 1, at_least=1, at_most=2**15 - 1)
    settings = {"edges": edges, "period": period}
    return map_cells(bin_numbers, [(values, ())], [Output(np.int16)], **settings)[0]


def _sector_numbers(values: np.ndarray, *, count: int, period: float) -> np.ndarray:
    found = np.floor(values.astype(np.float64) * count / period + 0.5) % count
    return np.where(np.abs(values) <= 2 * period, found, UNKNOWN).astype(np.int16)  # 999 is none


def _sectors(
    name: str, values: xr.Variable, count: int, period: float, taken: Collection[Hashable]
) -> tuple[Classes, xr.Variable]:
    dim, units = _free_name(f"{name}_sector", taken), units_of(values) or "degree"
    centres, half = np.arange(count) * period / count, period / count / 2
    coords: dict[Hashable, xr.Variable] = {
        dim: xr.Variable(dim, centres, describe(f"centre of the sector of {name}", units)),
        f"{dim}_lower": xr.Variable(dim, centres - half, describe("lower edge, included", units)),
        f"{dim}_upper": xr.Variable(dim, centres + half, describe("upper edge, excluded", units)),
    }
    (codes,) = map_cells(
        _sector_numbers, [(values, ())], [Output(np.int16)], count=count, period=period
    )
    return Classes(dim, coords), codes


def _date_part(ds: xr.Dataset, by: str) -> xr.DataArray | None:
    """Give the part of a date that ``by`` names, as "time.season" and "month" do."""
    stamps: Hashable
    stamps, _, part = by.rpartition(".")
    if stamps not in ds.variables and (stamps == "time" or by in DATE_PARTS):
        time = find_time(ds)
        stamps = None if time is None else time.name
    if stamps not in ds.variables or not holds_times(ds.variables[stamps]):
        return None
    local = local_stamps(ds.variables[stamps])
    found = xr.DataArray(getattr(local.dt, part), name=part)
    if found.dtype.kind == "U":  # the season of a missing stamp is the word "nan"
        return found.astype(object).where(local.notnull())
    return found


def array_of(ds: xr.Dataset, by: By) -> xr.DataArray:
    """Find the values that ``by`` stands for. A part of a date is that of the record's own zone."""
    if isinstance(by, xr.DataArray):
        require_aligned(ds, by, "by")
        return by
    if not isinstance(by, str):
        raise XtcError(
            f"by must be a name such as 'time.season', or a DataArray; found {type(by).__name__}."
        )
    try:
        part = None if by in ds.variables else _date_part(ds, by)
        return ds[by] if part is None else part
    except (KeyError, AttributeError, TypeError):
        raise XtcError(
            f"by={by!r} is not in the Dataset.{nearest(by, ds.variables)} Choose from "
            f"{listing(ds.variables)}, or a part of a date such as 'time.season'."
        ) from None


def classify(
    ds: xr.Dataset,
    by: By,
    bins: Bins,
    *,
    dims: Sequence[Hashable],
    along: Sequence[Hashable],
    taken: Collection[Hashable] = (),
) -> tuple[Classes, xr.Variable]:
    """Check ``by`` and ``bins``. Returns the classes, and the code of each sample: its class.

    ``dims`` are the dimensions of the data, and ``along`` those that hold its samples. ``taken``
    are the names that the result needs. For a direction, ``bins`` may be a number of sectors, the
    first of which is centred on north. A sample whose ``by`` failed a check is in no class.
    """
    array = array_of(ds, by)
    classes, codes = _classes_of(array, bins, dims, along, {*taken, *ds.dims})
    is_own = array.name in ds.variables and ds.variables[array.name] is array.variable
    failed = failures(ds, array.name) if is_own else None
    if failed is not None:
        codes = codes.where(~failed, np.int8(UNKNOWN)).astype(codes.dtype)
    return classes, codes


def _classes_of(
    array: xr.DataArray,
    bins: Bins,
    dims: Sequence[Hashable],
    along: Sequence[Hashable],
    taken: set[Hashable],
) -> tuple[Classes, xr.Variable]:
    name = "class" if array.name is None else str(array.name)
    if not set(array.dims) <= set(dims) or not set(array.dims) & set(along):
        raise XtcError(
            f"by has the dimensions {array.dims}. It must vary along {listing(along)}, "
            f"and have no other dimensions than the data's {listing(dims)}."
        )
    if bins is not None:
        if not is_numeric(array):
            raise XtcError(f"bins needs numbers, and by holds {array.dtype}. Leave bins out.")
        values, period = valid_values(name, array.variable), stated_period(name, array.variable)
        if period and isinstance(bins, numbers.Integral):
            count = check_integer("bins", bins, at_least=2, at_most=360)
            return _sectors(name, values, count, period, taken)
        edges = edges_of(bins)
        return intervals(name, edges, units_of(array), taken), bin_values(values, edges, period)
    if array.dtype.kind == "b":
        labels, codes = np.array([False, True]), array.variable.astype(np.int8)
    elif array.chunks is not None:
        raise XtcError(
            "by is dask-backed, so its classes are unknown until it is read. Give their edges, "
            "as in bins=[0, 2, 4], or pass by.compute(). For sectors of a direction, pass bins=12."
        )
    else:
        found, labels = pd.factorize(array.values.ravel(), sort=True)
        if not 0 < labels.size <= _MOST_CLASSES:
            raise XtcError(
                f"by has {labels.size:,} different values, and 1 to {_MOST_CLASSES:,} classes are "
                "allowed. Group numbers with edges, as in bins=[0, 2, 4], or a direction into "
                "sectors, as in bins=12."
            )
        labels = labels.astype(object) if labels.dtype.kind in "UT" else labels
        codes = xr.Variable(array.dims, found.reshape(array.shape).astype(np.int16))
    dim = _free_name(name, taken)
    return Classes(dim, {dim: xr.Variable(dim, labels, describe(f"class of {name}"))}), codes
