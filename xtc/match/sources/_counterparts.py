"""Which of the caller's variables a source is compared with, and where those have values."""

from __future__ import annotations

from collections.abc import Hashable, Sequence

import numpy as np
import xarray as xr

from xtc.core.arguments import require_numeric
from xtc.core.cf.checked.usable import usable_values
from xtc.core.cf.flags import measurements
from xtc.core.cf.positions import find_levels, find_position
from xtc.core.cf.units import spelled, units_of
from xtc.core.dims import Dims, as_names
from xtc.match.sources._locations import Holder
from xtc.match.sources._place import Place


def counterparts(ds: xr.Dataset, targets: Place, source: Holder, given: Dims) -> list[Hashable]:
    """Name the variables with the source's standard name, or else its name, or else its units."""
    if given is not None:
        require_numeric(ds, as_names(given), "variables")
        return as_names(given)
    places = [find_position(ds, "latitude"), find_position(ds, "longitude"), *find_levels(ds)]
    aside = {found.name for found in places if found is not None}
    needed = {dim for dim, size in targets.time.sizes.items() if size > 1}
    ours = {k: ds.variables[k] for k in measurements(ds) if k not in aside}
    ours = {name: variable for name, variable in ours.items() if needed <= set(variable.dims)}

    def labels(name: Hashable, variable: xr.Variable) -> tuple[object, ...]:
        standard = str(variable.attrs.get("standard_name", "unknown"))
        units = spelled(units_of(variable) or "")
        return standard != "unknown" and standard, str(name).casefold(), units

    theirs = labels(source.key, source.ds.variables[source.key])
    for k, label in enumerate(theirs):
        if alike := [name for name, v in ours.items() if label and labels(name, v)[k] == label]:
            return alike
    return list(ours)


def fullness(ds: xr.Dataset, names: Sequence[Hashable], targets: Place) -> xr.Variable:
    """Count, for each sample, the variables that have a value there. With no names, it is 1."""
    marks = []
    for name in names:
        has_value = usable_values(ds, name).to_base_variable().notnull()
        others = [dim for dim in has_value.dims if dim not in targets.sizes]
        marks.append(has_value.any(others) if others else has_value)
    total = marks[0] if len(marks) == 1 else sum(marks, xr.Variable((), np.uint16(not names)))
    return total.set_dims(targets.sizes).transpose(*targets.sizes)
