"""The depth at which the samples of a variable were taken."""

from __future__ import annotations

from collections.abc import Hashable, Sequence

import xarray as xr

from xtc.core.arguments import require_aligned, require_numeric
from xtc.core.cf.axes import find_time_dim
from xtc.core.cf.positions import find_levels
from xtc.core.cf.units import conversion, units_of
from xtc.core.errors import XtcError, listing


def cast_dim(ds: xr.Dataset, depth_dims: Sequence[Hashable], *, default: Hashable) -> Hashable:
    """Name the dimension along a cast: the last one, other than time, along which depth varies."""
    time = find_time_dim(ds, depth_dims)
    others = [dim for dim in depth_dims if dim != time]
    return others[-1] if others else default


def depth_of(ds: xr.Dataset, name: Hashable, depth: Hashable | xr.DataArray | None) -> xr.Variable:
    """Return the depths of a variable, positive down: in metres, or a pressure in its own units."""
    if isinstance(depth, xr.DataArray):
        require_aligned(ds, depth, "depth")
        level = depth.variable
    elif depth is not None:
        require_numeric(ds, [depth], "depth")
        level = ds.variables[depth]
    elif levels := find_levels(ds, of=name):
        level = levels[0].variable
    else:
        raise XtcError(f"found no depth for {name!r}. Name its variable, as in depth='pressure'.")
    if foreign := [dim for dim in level.dims if dim not in ds.variables[name].dims]:
        raise XtcError(f"the depth varies along {listing(foreign)}, and {name!r} does not.")
    is_height = str(level.attrs.get("standard_name")).startswith(("height", "altitude"))
    is_up = str(level.attrs.get("positive", "up" if is_height else "")).lower() == "up"
    scale, _ = conversion(units_of(level) or "m", "m") or (1.0, 0.0)
    return xr.Variable(level.dims, level.to_base_variable().data * (-scale if is_up else scale))
