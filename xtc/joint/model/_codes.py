"""The code that says, in each cell of a fit, which distribution one of its variables has."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from typing import Any

import xarray as xr

from xtc.core import codes
from xtc.core.errors import XtcError, listing
from xtc.joint.model._structure import Model, Part

UNKNOWN_METHOD = "unknown"
"""The ``method`` of a part that was read from its code, which does not say how it was fitted."""

_DISTRIBUTIONS = (
    *("none", "Weibull_2p", "Weibull_3p", "Weibull_Exp"),
    *("Lognormal", "Lognormal_SigmaMu", "Normal"),
)
_FUNCTIONS = (
    *(None, "constant", "linear", "power3", "exp3", "lnsquare2"),
    *("powerdecrease3", "asymdecrease3", "logistics4", "alpha3"),
)
_MOST_PARAMETERS = 3
# The place is 0 or 1 for the first two variables. For the third it is 2, plus a bit for each
# parameter that depends on the second variable.
_RADICES = (codes.UNIT_RADIX, 10, 11, *[13] * _MOST_PARAMETERS)  # unit, place, family, functions


def code_names(model: Model) -> list[str]:
    """Name the variables that hold the codes of a model."""
    return [f"{codes.CODE}_{name}" for name in model.names]


def codes_of(model: Model) -> list[int]:
    """Give the code of each variable of a model."""
    found = []
    for place, part in enumerate(model.parts):
        functions = [0] * _MOST_PARAMETERS
        for k, parameter in enumerate(part.family.parameters):
            if parameter in part.functions:
                functions[k] = _FUNCTIONS.index(part.functions[parameter])
                place += model.names.index(part.given[parameter]) << k
        unit = codes.unit_digit(part.attrs.get("units"))
        family = _DISTRIBUTIONS.index(part.distribution)
        found.append(codes.encode([unit, place, family, *functions], _RADICES))
    return found


def with_model(fit: xr.Dataset, model: Model) -> xr.Dataset:
    """Say in a new fit what its model is: in full in the attributes, and in each cell as codes."""
    cells, text = fit.variables["status"], model.to_json()
    variables: dict[Any, xr.Variable] = {
        name: codes.code_variable(
            xr.Variable((), code), cells, f"code of the model of {part.name}", xtc_model=text
        )
        for name, code, part in zip(code_names(model), codes_of(model), model.parts, strict=True)
    }
    return fit.assign(variables).assign_attrs(xtc_model=text)


def _other_variables(model: Model) -> XtcError:
    return XtcError(
        f"this joins a fit of {listing(model.names)} with one of other variables, in another "
        "order, or of which only one is 'pca'. Use each fit by itself, and join the results."
    )


def _decode_part(model: Model, position: int, code: int) -> Part:
    part = model.parts[position]
    unit, place, family, *functions = codes.decode(code, _RADICES)
    if family >= len(_DISTRIBUTIONS) or max(functions) >= len(_FUNCTIONS):
        raise codes.mixed_error()
    if min(place, 2) != position or (family == 0) != (part.distribution == "none"):
        raise _other_variables(model)

    found = Part(part.name, _DISTRIBUTIONS[family], method=UNKNOWN_METHOD, role=part.role)
    for k, parameter in enumerate(found.family.parameters):
        if function := _FUNCTIONS[functions[k]]:
            found.functions[parameter] = function
            on_second = ((place - position) >> k) & 1
            found.given[parameter] = model.names[on_second]
    if all(getattr(found, k) == getattr(part, k) for k in ("distribution", "functions", "given")):
        found = part
    attrs = dict(part.attrs)
    if unit != codes.unit_digit(attrs.get("units")):
        attrs.pop("units", None)
        if units := codes.unit_named(unit):
            attrs["units"] = units
    return dataclasses.replace(found, attrs=attrs)


def decode_model(model: Model, cell: Sequence[int]) -> Model:
    """Give the model of a cell with these codes, in a fit whose attributes describe ``model``."""
    if not any(cell) or list(cell) == codes_of(model):
        return model
    if not all(cell):
        raise _other_variables(model)
    parts = (_decode_part(model, position, code) for position, code in enumerate(cell))
    return dataclasses.replace(model, parts=tuple(parts))
