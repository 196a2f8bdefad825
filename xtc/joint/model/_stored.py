"""Reading a fit back, and running a block function with the model of each of its cells."""

from __future__ import annotations

import json
from collections.abc import Callable, Container, Hashable, Sequence
from functools import partial, update_wrapper
from typing import Any

import numpy as np
import xarray as xr

from xtc.core.codes import is_code, read_codes, unit_digit
from xtc.core.compute.cells import Output, map_cells
from xtc.core.compute.pieces import is_lazy
from xtc.core.compute.reductions import SLOT
from xtc.core.errors import XtcError, listing
from xtc.core.labels import check_format
from xtc.joint.model._codes import code_names, codes_of, decode_model
from xtc.joint.model._distributions import DISTRIBUTIONS
from xtc.joint.model._roles import role_of
from xtc.joint.model._structure import Model, Part

_PARAMETERS = dict.fromkeys(name for family in DISTRIBUTIONS.values() for name in family.parameters)
_ENDINGS = ("", "_a", "_b", "_c", "_d")  # of a parameter, and of the coefficients of its function


def _model_in_attrs(fit: object) -> Model:
    """Read the model in the attributes. A merge leaves only the copy that the codes carry."""
    holders: list[Any] = []
    if isinstance(fit, xr.Dataset):
        holders = [fit, *(variable for name, variable in fit.variables.items() if is_code(name))]
    attrs = next((holder.attrs for holder in holders if "xtc_model" in holder.attrs), None)
    if attrs is None:
        raise XtcError(
            "this needs the Dataset that .joint.fit() returned, with its attributes. "
            "Make one first, as in ds.joint.fit('omae2020_hs_tz', variables=['hs', 'tz'])."
        )
    check_format(attrs, "the fit")
    parts: list[Part] = []
    components: list[Part] = []
    for entry in json.loads(attrs["xtc_model"]):
        if "role" not in entry:  # the first fits did not record it
            entry["role"] = role_of(entry["name"], entry["attrs"])
        kind = components if entry.pop("is_component", False) else parts
        kind.append(Part(**entry))
    return Model(tuple(parts), tuple(components))


def _has_codes(fit: xr.Dataset, model: Model) -> bool:
    return all(name in fit.variables for name in code_names(model))


def _shared_codes(fit: xr.Dataset, model: Model) -> list[int] | None:
    """Give the codes that all cells share. They are None if the cells differ, or are lazy."""
    names = [*code_names(model), "status"]
    if not _has_codes(fit, model) or is_lazy(*(fit.variables[name] for name in names)):
        return None
    *arrays, status = xr.broadcast(*(fit[name] for name in names))
    codes = read_codes(np.stack([array.values for array in arrays], -1))
    codes = codes[status.notnull().values]  # masked cells have no say
    return codes[0].tolist() if codes.size and (codes == codes[0]).all() else None


def read_model(fit: object, *, or_none: bool = False) -> Model:
    """Return the model of a fit, fresh or reopened, refusing anything else.

    Joined fits may have several, and this is then the first. ``map_models`` uses each cell's own.
    ``or_none`` lets through a direct contour, whose variables have no distributions.
    """
    model = _model_in_attrs(fit)
    assert isinstance(fit, xr.Dataset)
    if not or_none and model.chain[0].distribution == "none":
        raise XtcError("a direct contour has no distribution, which this needs. Use .joint.fit().")
    _require_variables(fit.variables, ["status"])
    if shared := _shared_codes(fit, model):  # a selection keeps the attributes of the first fit
        model = decode_model(model, shared)
    _require_variables(fit.variables, model.coefficients)
    return model


def _require_variables(present: Container[Hashable], names: Sequence[str]) -> None:
    if lacking := [name for name in names if name not in present]:
        raise XtcError(
            f"the fit has lost its variables {listing(lacking)}. Keep all of its variables."
        )


def model_variables(fit: xr.Dataset, model: Model) -> list[str]:
    """Name the variables that the model of any cell could need, with the codes last."""
    if not _has_codes(fit, model):
        return model.coefficients
    possible = (f"{n}_{p}{end}" for n in model.names for p in _PARAMETERS for end in _ENDINGS)
    others = [name for name in possible if name in fit.data_vars and name not in model.names]
    return list(dict.fromkeys([*model.coefficients, *others, *code_names(model)]))


def _stack(*blocks: np.ndarray) -> np.ndarray:
    return np.stack(blocks, axis=-1, dtype=np.float64)


def map_models(
    function: Callable[..., tuple[np.ndarray, ...]],
    fit: xr.Dataset,
    model: Model,
    inputs: Sequence[tuple[xr.Variable, Sequence[Hashable]]],
    outputs: Sequence[Output],
    **settings: Any,
) -> list[xr.Variable]:
    """Do what ``map_cells`` does, with the model of each cell of a fit or a contour.

    The function gets the coefficients that make a ``Fitted`` as its first block, and ``model=``.
    """
    names = model_variables(fit, model)
    columns = [(fit.variables[name], ()) for name in names]
    (table,) = map_cells(_stack, columns, [Output(np.float64, {SLOT: len(names)})])
    by_model = update_wrapper(partial(_call_for_each_model, function, names), function)
    return map_cells(by_model, [(table, [SLOT]), *inputs], outputs, model=model, **settings)


def _require_same_units(model: Model, other: Model) -> None:
    for ours, theirs in zip(model.parts, other.parts, strict=True):
        units = [ours.attrs.get("units"), theirs.attrs.get("units")]
        if all(map(unit_digit, units)) and units[0] != units[1]:
            raise XtcError(
                f"this joins fits of {ours.name!r} in {units[0]!r} and in {units[1]!r}. Select "
                "cells that share their units and call .compute() on them first, or fit data that "
                "are in one unit."
            )


def _call_for_each_model(
    function: Callable[..., tuple[np.ndarray, ...]],
    names: list[str],
    table: np.ndarray,
    /,
    *blocks: np.ndarray,
    model: Model,
    **settings: Any,
) -> tuple[np.ndarray, ...]:
    """Treat all cells as if they had ``model``, and then again those whose codes say otherwise."""
    results = function(table[..., : len(model.coefficients)], *blocks, model=model, **settings)
    if not is_code(names[-1]):
        return results
    codes = read_codes(table[..., -len(model.parts) :])
    is_other = (codes != codes_of(model)).any(-1) & codes.any(-1)
    for cell in np.unique(codes[is_other], axis=0):
        own = decode_model(model, cell.tolist())
        cells = (codes == cell).all(-1)
        _require_same_units(model, own)
        _require_variables(names, own.coefficients)
        coefficients = table[cells][:, [names.index(name) for name in own.coefficients]]
        found = function(coefficients, *(block[cells] for block in blocks), model=own, **settings)
        results = tuple(np.array(result) for result in results)
        for result, values in zip(results, found, strict=True):
            result[cells] = values
    return results


def several_models_error(what: str) -> XtcError:
    """Refuse what needs to know in full how each cell was fitted."""
    return XtcError(
        f"this comes from joined fits of different models, and {what} needs to know how each was "
        "fitted. Make it for each fit before you join them."
    )


def of_one_model(values: xr.Variable, result: xr.Dataset, model: Model, what: str) -> xr.Variable:
    """Pass on values of a fit or a contour, lazily, or refuse if a cell has another model."""
    if not _has_codes(result, model):
        return values
    inputs = [(values, ()), *((result.variables[name], ()) for name in code_names(model))]
    own = codes_of(model)
    return map_cells(_require_one_model, inputs, [Output(values.dtype)], own=own, what=what)[0]


def _require_one_model(
    values: np.ndarray, *cells: np.ndarray, own: list[int], what: str
) -> np.ndarray:
    for found, code in zip(cells, own, strict=True):
        if not np.isin(read_codes(found), (0, code)).all():
            raise several_models_error(what)
    return values
