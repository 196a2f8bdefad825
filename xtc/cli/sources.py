"""``NAME=FILE:VAR`` arguments: one named variable from each file or glob."""

from __future__ import annotations

import re
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from xtc.core.cf.axes import find_coordinate, find_time_dim
from xtc.core.cf.flags import measurements
from xtc.core.cf.times import stamps_of
from xtc.core.errors import XtcError, listing, nearest

_NAME_AND_REST = re.compile(r"([^=/\\*?]+)=(.+)")  # a name has no slash and no wildcard


@dataclass(frozen=True)
class Source:
    """One variable of some files, and what to call it."""

    name: str
    pattern: str
    variable: str | None

    def pick(self, ds: xr.Dataset) -> xr.DataArray:
        """Take the variable out of the opened files. It need not be named if it is the only one."""
        place = {find_coordinate(ds, "latitude"), find_coordinate(ds, "longitude")}
        usable = [name for name in measurements(ds) if name not in place]
        if self.variable is None and len(usable) != 1:
            raise XtcError(
                f"{self.pattern} holds {listing(usable)}. "
                f"Name one, as in {self.name}={self.pattern}:{next(iter(usable), 'VAR')}"
            )
        if self.variable is not None and name_in_file(ds, self.variable) not in ds.variables:
            raise XtcError(
                f"{self.pattern} has no variable {self.variable!r}."
                f"{nearest(self.variable, usable)} It holds {listing(usable)}."
            )
        return ds[name_in_file(ds, self.variable) if self.variable else usable[0]]


def name_in_file(ds: xr.Dataset, name: str) -> str:
    """Give a variable's name as the file spells it, if it differs only in letter case."""
    alike = [str(key) for key in ds.variables if str(key).casefold() == name.casefold()]
    return alike[0] if len(alike) == 1 else name


def names_in_file(ds: xr.Dataset, names: list[str] | None) -> list[str] | None:
    """Do the same for the names of an option, which may not have been given."""
    return None if names is None else [name_in_file(ds, name) for name in names]


def parse_source(argument: str) -> Source | None:
    """Read ``NAME=FILE[:VAR]``. Returns None for a plain path, which may hold ``=`` itself."""
    match = _NAME_AND_REST.fullmatch(argument)
    if match is None or Path(argument).exists():
        return None
    name, rest = match.groups()
    pattern, colon, variable = rest.rpartition(":")
    # A colon may be part of the path, as in C:\data\a.nc or s3://bucket/a.nc.
    if not colon or Path(rest).exists() or re.search(r"[/\\]", variable):
        return Source(name, rest, None)
    return Source(name, pattern, variable or None)


def named_sources(arguments: Sequence[str]) -> list[Source]:
    """Read arguments that are all named, or, giving an empty list, all plain."""
    sources = [source for argument in arguments if (source := parse_source(argument))]
    if sources and len(sources) != len(arguments):
        plain = next(argument for argument in arguments if not parse_source(argument))
        raise XtcError(f"{plain} has no name. Write every input as NAME=FILE:VAR, or none.")
    names = [source.name for source in sources]
    if len(set(names)) != len(names):
        raise XtcError(
            f"Each input needs a name of its own; found {listing(names)}. "
            "For one system in several files, use a glob: NAME='DIR/*.nc:VAR'."
        )
    return sources


def side_by_side(
    arrays: Mapping[str, xr.DataArray], dims: Iterable[Hashable] | None, *, by_row: bool
) -> xr.Dataset:
    """Put arrays on the axes of the first, refusing any whose labels differ.

    With ``by_row`` the sample dimension only has to be of equal length.
    """
    first_name, first = next(iter(arrays.items()))
    along = list(dims or [_sample_dim(first)])
    variables, coords = {}, dict(first.coords.variables)
    for name, array in arrays.items():
        array = _rename_dims_like(first, array, along)
        shared_dims = [dim for dim in array.dims if dim in first.dims]
        for dim in shared_dims:
            if array.sizes[dim] != first.sizes[dim]:
                raise XtcError(
                    f"{name} has {array.sizes[dim]:,} values along {dim!r} and {first_name} has "
                    f"{first.sizes[dim]:,}, so they cannot be paired. Put them on one axis first."
                )
            is_labelled = dim in first.indexes and dim in array.indexes
            if is_labelled and not (by_row and dim in along):
                who = f"{name} and {first_name}"
                _require_same_labels(who, array[dim], first[dim], are_samples=dim in along)
        if not set(along) & set(array.dims) and set(along) & set(first.dims):
            raise XtcError(
                f"{name} has the dimensions {listing(array.dims)}, not {listing(along)}."
            )
        variables[name] = array.variable
        coords |= {d: array[d].variable for d in array.indexes if d not in first.dims}
    return xr.Dataset(variables, {key: value for key, value in coords.items() if key not in arrays})


def _require_same_labels(
    who: str, one: xr.DataArray, other: xr.DataArray, *, are_samples: bool
) -> None:
    labels, other_labels = (pd.Index(stamps_of(array.variable)) for array in (one, other))
    differ = np.flatnonzero(labels != other_labels)
    if not differ.size:
        return
    advice = "Put them on one grid first."
    if are_samples:
        advice = "If row i of each file is the same matchup, pass --pair-by-row."
    raise XtcError(
        f"{who} differ in {differ.size:,} of their {one.name!r} values, "
        f"first {one.to_index()[differ[0]]} against {other.to_index()[differ[0]]}. {advice}"
    )


def _sample_dim(array: xr.DataArray) -> Hashable | None:
    return array.dims[0] if array.ndim == 1 else find_time_dim(array)


def _rename_dims_like(
    first: xr.DataArray, array: xr.DataArray, along: list[Hashable]
) -> xr.DataArray:
    """Give the sample, latitude and longitude dimensions the names that they have in ``first``."""
    pairs = [(_sample_dim(array), along[0])] if len(along) == 1 else []
    pairs += [
        (find_coordinate(array, k), find_coordinate(first, k)) for k in ("latitude", "longitude")
    ]
    only_here = set(array.dims) - set(first.dims)
    only_in_first = set(first.dims) - set(array.dims)
    names = {old: new for old, new in pairs if old in only_here and new in only_in_first}
    # A coordinate that is no dimension may already have the new name.
    return array.drop_vars(list(names.values()), errors="ignore").rename(names)
