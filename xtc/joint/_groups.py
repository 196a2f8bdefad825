"""Fits and extremes by month, season or sector: the classes, and finding them again in data."""

from __future__ import annotations

import json
from collections.abc import Collection, Hashable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from xtc.core.cf.directions import stated_period
from xtc.core.cf.units import converted, units_of
from xtc.core.classes import (
    CLASS_RECIPE,
    UNKNOWN,
    Bins,
    By,
    Classes,
    array_of,
    class_recipe,
    classify,
)
from xtc.core.errors import XtcError

_ONLY = "__xtc_class__"
_SECTORS = 12
_ALL = xr.Variable((), np.int16(0))


@dataclass(frozen=True)
class Groups:
    """The classes of a call, and the class of each sample. Without ``by`` there is one class."""

    classes: Classes | None
    codes: xr.Variable
    attrs: dict[str, str]  # what a result keeps, so that other data can be classed alike
    follows_calendar: bool = False

    @property
    def dim(self) -> str:
        return _ONLY if self.classes is None else self.classes.dim

    @property
    def size(self) -> int:
        return 1 if self.classes is None else self.classes.size

    def drop_lone_class(self, variable: xr.Variable) -> xr.Variable:
        """Take away the axis of the classes if there is no ``by``."""
        return variable.isel({_ONLY: 0}) if self.classes is None else variable

    def add_class_coords(self, result: xr.Dataset) -> xr.Dataset:
        """Give a result the coordinates of the classes."""
        if self.classes is None:
            return result
        if "share" in result.data_vars:  # this copy outlives a merge
            result = result.assign(share=result["share"].assign_attrs(self.attrs))
        return result.assign_coords(self.classes.coords).assign_attrs(self.attrs)


def groups_of(
    ds: xr.Dataset,
    by: By,
    bins: Bins,
    dims: Sequence[Hashable],
    along: Sequence[Hashable],
    taken: Collection[Hashable],
) -> Groups:
    """Read ``by`` and ``bins``. A direction is cut into twelve sectors unless ``bins`` differs."""
    if by is None:
        if bins is not None:
            raise XtcError("bins needs the variable that it cuts, as in by='direction'.")
        return Groups(None, _ALL, {})
    array = array_of(ds, by)
    if bins is None and array.dtype.kind in "fiu" and stated_period(array.name, array.variable):
        bins = _SECTORS
    classes, codes = classify(ds, array, bins, dims=dims, along=along, taken=taken)
    name = by if isinstance(by, str) else _name_in(ds, array)
    recipe = {"by": name, "bins": np.asarray(bins).tolist(), "units": units_of(array)}
    attrs = {"by": name or "array", CLASS_RECIPE: json.dumps(recipe | {"dim": classes.dim})}
    return Groups(classes, codes, attrs, name is not None and name not in ds.variables)


def _name_in(ds: xr.Dataset, array: xr.DataArray) -> str | None:
    """Give the name by which an array is found in the data, if there is one."""
    try:
        own = array_of(ds, str(array.name)).variable
    except XtcError:
        return None
    is_loaded = own.chunks is None and array.chunks is None
    return str(array.name) if own is array.variable or (is_loaded and own.equals(array)) else None


def classify_like(
    result: xr.Dataset, data: xr.Dataset, dims: Sequence[Hashable], along: Sequence[Hashable]
) -> tuple[Groups, xr.Variable]:
    """Class data as a result was classed. Also returns the code of each of the result's classes."""
    if (recipe := class_recipe(result)) is None:
        return Groups(None, _ALL, {}), _ALL
    by, dim = recipe["by"], recipe["dim"]
    if by is None:
        raise XtcError(
            "the classes of this result came from an array that is not in the data. Put it there, "
            "as in ds.assign(group=array), and start again with by='group'."
        )
    if dim not in result.coords:
        raise XtcError(f"the result has lost its coordinate {dim!r}. Select without drop=True.")
    if by in data.data_vars:
        data = data.assign({by: converted(data.variables[by], recipe["units"], by)})
    groups = groups_of(data, by, recipe["bins"], dims, along, ())
    assert groups.classes is not None
    labels = result.variables[dim]
    found = pd.Index(groups.classes.coords[groups.dim].values).get_indexer(
        pd.Index(labels.values.ravel())
    )
    found = np.where(found < 0, UNKNOWN - 1, found)  # a class that the data lacks has no samples
    return groups, xr.Variable(labels.dims, found.reshape(labels.shape))
