"""Reading the values that meet a model: valid ones only, and in the model's units."""

from __future__ import annotations

import xarray as xr

from xtc.core.arguments import require_numeric
from xtc.core.cf.checked.usable import usable_values
from xtc.core.cf.units import converted
from xtc.core.cf.valid import valid_values
from xtc.joint.model._structure import Model, Part


def in_units_of(part: Part, variable: xr.Variable) -> xr.Variable:
    """Mask and convert values of one variable of a model, lazily, or refuse their units."""
    valid = valid_values(part.name, variable.to_base_variable())
    return converted(valid, part.attrs.get("units"), part.name)


def series_of(data: xr.Dataset, model: Model) -> list[xr.Variable]:
    """Take the variables of a model from a Dataset, in its order and without failed values."""
    require_numeric(data, model.names, "data")
    return [
        converted(
            usable_values(data, part.name).to_base_variable(), part.attrs.get("units"), part.name
        )
        for part in model.parts
    ]
