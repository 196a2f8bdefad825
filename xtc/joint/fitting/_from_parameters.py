"""A joint model from published numbers, with no data."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from xtc.core.errors import XtcError, check_number, listing
from xtc.core.labels import record
from xtc.joint.fitting._cell_fit import layout
from xtc.joint.fitting._fit import INTEGERS, labels_of
from xtc.joint.model._codes import with_model
from xtc.joint.model._dependence_functions import FUNCTIONS
from xtc.joint.model._description import by_parameter, read_description
from xtc.joint.model._distributions import is_valid
from xtc.joint.model._structure import Part

_LABELS = ("units", "long_name", "standard_name")
_EXAMPLE = "{'hs': {'name': 'Weibull_2p', 'parameters': {'scale': 2.8, 'shape': 1.5}}}"


def _numbers(part: Part, given: Any) -> dict[str, float]:
    where = f"parameters of {part.name!r}"
    values = part.fixed | by_parameter(where, given, part.family)
    if lacking := [name for name in part.family.parameters if name not in values]:
        raise XtcError(f"{where}: {listing(lacking)} must be given too, as in {_EXAMPLE}.")
    found = {}
    for name, value in values.items():
        keys = part.coefficients(name)
        if isinstance(value, Mapping) and set(value) == set("abcd"[: len(keys)]):
            value = [value[letter] for letter in sorted(value)]
        numbers = list(value) if isinstance(value, tuple | list | np.ndarray) else [value]
        if len(numbers) != len(keys):
            function = FUNCTIONS.get(part.functions.get(name, ""))
            wanted = function and f"({', '.join(function.coefficients)}) of {function.formula}"
            raise XtcError(
                f"{where}: {name} must be {wanted or 'one number, as it has no function'}; found "
                f"{value!r}."
            )
        for key, number in zip(keys, numbers, strict=True):
            found[key] = check_number(f"{where}: {name}", number)
        if name not in part.functions and not is_valid(name, numbers[0]):
            raise XtcError(f"{where}: {name} must be above 0; found {value!r}.")
    return found


def from_parameters(model: Mapping[str, Mapping[str, Any]]) -> xr.Dataset:
    """Make a fit from the numbers of a standard or a paper, with no data.

    Parameters
    ----------
    model
        A description of each variable as for ``fit``, in a dict by name, with the further key
        ``parameters``. That holds a number for each parameter, or the coefficients (a, b, ...) of
        its dependence function. ``units``, ``long_name`` and ``standard_name`` label the variable.

    Returns
    -------
    xarray.Dataset
        A fit, which gives contours and probabilities like one from :func:`fit`. The variables that
        need data, such as the goodness of fit, are NaN.

    References
    ----------
    The numbers of the example are those of Vanem and Bitner-Gregersen (2012), as the tests of
    virocon give them.

    Examples
    --------
    >>> hs = {"name": "Weibull_3p", "parameters": {"scale": 2.776, "shape": 1.471, "loc": 0.8888}}
    >>> tz = {"name": "Lognormal_SigmaMu", "given": "hs"}
    >>> tz["functions"] = {"mu": "power3", "sigma": "exp3"}
    >>> tz["parameters"] = {"mu": (0.1, 1.489, 0.1901), "sigma": (0.04, 0.1748, -0.2243)}
    >>> fit = xtc.joint.from_parameters({"hs": hs, "tz": tz})
    >>> round(float(fit.joint.contour(return_period=25, state_duration="3h").hs.max()), 2)
    15.23
    """
    if not isinstance(model, Mapping) or not all(isinstance(v, Mapping) for v in model.values()):
        raise XtcError(f"model must be a dict by variable, as in {_EXAMPLE}; found {model!r:.80}.")
    empty, described = xr.Dataset(), {}
    for name, entry in model.items():
        empty[name] = (), np.nan, {key: entry[key] for key in _LABELS if key in entry}
        described[name] = {k: v for k, v in entry.items() if k not in (*_LABELS, "parameters")}
    structure = read_description(empty, described, None, {})
    numbers: dict[str, float] = {}
    for part in structure.parts:
        numbers |= _numbers(part, model[part.name].get("parameters"))
        numbers |= {f"{part.name}_{name}_form": 0 for name in part.functions}
    per_cell, per_interval = layout(structure)
    labels = labels_of(structure)
    found: dict[str, Any] = {
        k: ((), INTEGERS[k](0) if k in INTEGERS else np.float64(numbers.get(k, np.nan)), labels[k])
        for k in per_cell
    }
    found |= {name: ("interval", [np.nan], labels[name]) for name in per_interval}
    settings = {"variables": structure.names}
    result = record(xr.Dataset(found), None, "joint.from_parameters", settings, reads_back=True)
    return with_model(result, structure)
