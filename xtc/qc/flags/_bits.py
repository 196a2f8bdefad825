"""Putting flags into a Dataset and taking them out, and choosing the variables to work on.

A checked variable has *companions*: its flags, and then the legend that vouches for their meanings.
"""

from __future__ import annotations

from collections.abc import Hashable, Sequence

import xarray as xr

from xtc.core.arguments import alias, require_dataset, require_numeric, resolve_dims
from xtc.core.cf.axes import find_time_dim
from xtc.core.cf.checked.bits import Flags
from xtc.core.cf.checked.legend import legend_attrs, new_legend, read_legend
from xtc.core.cf.checked.links import (
    CLEANED,
    attrs_before_checks,
    companions,
    find_link,
    flags_name,
    legend_name,
    tie_to_flags,
)
from xtc.core.cf.checked.reading import read_checks, read_flags
from xtc.core.cf.flags import measurements
from xtc.core.cf.valid import doubt_decoding
from xtc.core.dims import Dims, Labelled, as_names, dims_of
from xtc.core.errors import XtcError, listing, warn
from xtc.qc.flags._kinds import hidden_bits

Keys = Dims

variables_as_key = alias("variables", of="key")
"""Decorates each public function that takes ``key``, which is pecos's name for ``variables``."""


def checked_names(ds: xr.Dataset) -> list[Hashable]:
    """List the variables that have flags."""
    names = (*ds.data_vars, *ds.coords)
    return [name for name in names if find_link(ds.variables, name).flags is not None]


def warn_of_lost_flags(ds: xr.Dataset) -> None:
    """Tell of the variables that would be among the checked ones if they still had their flags."""
    for link in (find_link(ds.variables, name) for name in ds.variables):
        if link.flags is None and link.doubt:
            warn(link.doubt)


def without_fill_values(ds: xr.Dataset, name: Hashable) -> xr.Variable:
    """Return a variable with NaN for the values that were flagged corrupt or invalid."""
    values = ds.variables[name]
    hidden = hidden_bits(read_checks(ds, name))
    bits = read_flags(ds, name).bits if hidden else None
    return values if bits is None else values.where((bits & hidden) == 0)


def dataset_of(obj: Labelled) -> xr.Dataset:
    """Treat a DataArray as a Dataset of one variable, which is called "data" if it has no name."""
    if isinstance(obj, xr.Dataset):
        return obj
    name = "data" if obj.name is None or obj.name in obj.coords else obj.name
    ds = obj.to_dataset(name=name)
    link = find_link(ds.variables, name)
    if link.flags is not None or not link.doubt:
        return ds
    warn(
        f"{obj.name!r} has been checked, but its flags stayed in the Dataset, so those checks "
        f"do not count here. Call .qc on the Dataset, with variables={obj.name!r}."
    )
    return without_flags(ds, [name])  # so that this is told once


def with_flags(
    ds: xr.Dataset, name: Hashable, flags: Flags, bits: xr.Variable, dim: Hashable
) -> dict[Hashable, xr.Variable]:
    """Return the variable ``name``, linked to its flags, and those flags, ready to assign.

    ``ds`` must come from ``under_own_names``, or these could replace the flags of another variable.
    """
    along = find_time_dim(ds, bits.dims) or dim
    return {
        name: tie_to_flags(ds.variables, name),
        flags_name(name): xr.Variable(bits.dims, bits.data, flags.attrs(name)),
        legend_name(flags_name(name)): new_legend(ds, name, flags.checksum, bits, along),
    }


def _rename_companions(
    ds: xr.Dataset, name: Hashable, old_flags: Hashable
) -> dict[Hashable, xr.Variable]:
    """Return a variable, its flags and their legend, named and linked as a check would do it."""
    variable = tie_to_flags(ds.variables, name)
    if CLEANED in ds.variables[name].attrs:  # tying drops this mark, which still holds
        variable.attrs[CLEANED] = ds.variables[name].attrs[CLEANED]
    flags = ds.variables[old_flags].copy(deep=False)
    flags.attrs |= read_checks(ds, name).attrs(name)
    renamed: dict[Hashable, xr.Variable] = {name: variable, flags_name(name): flags}
    if (legend := read_legend(ds, old_flags)) is not None:
        legend = legend.copy(deep=False)
        legend.attrs |= legend_attrs(name)
        renamed[legend_name(flags_name(name))] = legend
    return renamed


def under_own_names(ds: xr.Dataset) -> xr.Dataset:
    """Give all flags the names that a check would give them, as after their variable is renamed."""
    stale: list[Hashable] = []
    moved: dict[Hashable, xr.Variable] = {}
    for name in checked_names(ds):
        old_names = companions(ds.variables, name)
        own_names = {flags_name(name), legend_name(flags_name(name))}
        if set(old_names) <= own_names:
            continue
        if doubt := find_link(ds.variables, name).doubt:
            warn(doubt)
        stale += old_names
        moved |= _rename_companions(ds, name, old_flags=old_names[0])
    overwritten = (ds.variables.keys() & moved.keys()) - set(stale)
    for name in moved:
        if flags_name(name) in overwritten:
            raise XtcError(
                f"xtc keeps the flags of {name!r} under the name {flags_name(name)!r}, which "
                "another variable has. Rename it."
            )
    return ds.drop_vars(set(stale)).assign(moved) if moved else ds


def without_flags(ds: xr.Dataset, names: Sequence[Hashable]) -> xr.Dataset:
    """Drop the flags of some variables, and the links to them."""
    plain = {name: ds.variables[name].copy(deep=False) for name in names}
    for name, variable in plain.items():
        variable.attrs = attrs_before_checks(ds.variables, name)
    dropped = {k for name in names for k in companions(ds.variables, name)}
    # Flags stay if a variable that is not among ``names`` links to them too.
    others = [name for name in checked_names(ds) if name not in plain]
    shared = {k for name in others for k in companions(ds.variables, name)}
    return ds.assign(plain).drop_vars(dropped - shared)


def select(ds: xr.Dataset, key: Keys, dim: Dims) -> tuple[list[Hashable], tuple[Hashable, ...]]:
    """Settle ``key`` and ``dim``: by default every measurement on the time axis, and that axis."""
    require_dataset(ds, "quality control")
    if key is not None:
        names = list(dict.fromkeys(as_names(key)))
        require_numeric(ds, names, "key")
    else:
        names = measurements(ds)
        # Empty variables are passed over, unless all are empty.
        names = [name for name in names if ds.variables[name].size] or names
    if not names:
        raise XtcError(f"there is no numeric variable to check among {listing(ds.data_vars)}.")
    dims = resolve_dims(ds, dim, dims_of(ds.variables[name] for name in names))
    off_axis = [name for name in names if not set(dims) <= set(ds.variables[name].dims)]
    # A variable off the axis is an error if it was asked for, or if none would be left.
    if off_axis and (key is not None or off_axis == names):
        raise XtcError(f"key: {listing(off_axis)} must vary along {listing(dims)}.")
    names = [name for name in names if name not in off_axis]
    for name in names:
        doubt_decoding(name, ds.variables[name])
    return names, dims


def select_along(
    ds: xr.Dataset, key: Keys, dim: Hashable | None
) -> tuple[list[Hashable], Hashable]:
    """Do as ``select`` does, for work along one dimension."""
    names, dims = select(ds, key, dim)
    if len(dims) != 1:
        raise XtcError(f"this works along one dimension; dim has {listing(dims)}.")
    return names, dims[0]


def axis_of(ds: xr.Dataset, name: Hashable, dim: Hashable | None) -> Hashable:
    """Settle the dimension along which a variable's flags are read: time, or that of its checks."""
    legends = [ds.variables[k] for k in companions(ds.variables, name)[1:]]
    if dim is None and legends and legends[0].ndim == 1:
        return legends[0].dims[0]
    return select_along(ds, [name], dim)[1]
