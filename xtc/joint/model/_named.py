"""The published models, and adapting them to the units of the data."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from typing import Any

from xtc.core.errors import XtcError, check_integer, warn
from xtc.joint.model._roles import SI, Attrs, Role, known_units, si_factor
from xtc.joint.model._structure import Model, Part, labels_kept

NAMED: dict[str, tuple[dict[str, Any], dict[str, Any]]] = {
    "dnv_hs_tz": (
        {"name": "Weibull_3p", "method": "moments", "width_of_intervals": 0.5},
        {
            "name": "Lognormal_SigmaMu",
            "given": 0,
            "functions": {"sigma": "exp3", "mu": "power3"},
            "min_datapoints_for_fit": 50,
        },
    ),
    "dnv_hs_u": (
        {"name": "Weibull_3p", "width_of_intervals": 0.5},
        {"name": "Weibull_2p", "given": 0, "functions": {"shape": "power3", "scale": "power3"}},
    ),
    "omae2020_hs_tz": (
        {"name": "Weibull_Exp", "width_of_intervals": 0.5},
        {
            "name": "Lognormal_SigmaMu",
            "given": 0,
            "functions": {"sigma": "asymdecrease3", "mu": "lnsquare2"},
            "min_datapoints_for_fit": 50,
        },
    ),
    "omae2020_v_hs": (
        {"name": "Weibull_Exp", "width_of_intervals": 2},
        {
            "name": "Weibull_Exp",
            "given": 0,
            "functions": {"shape": "logistics4", "scale": "alpha3"},
            "fixed_parameters": {"exponent": 5},
            "min_datapoints_for_fit": 50,
            "do_use_weights_for_dependence_function": True,
        },
    ),
    "pca": ({}, {}),  # see principal_components
}
ROLES: dict[str, tuple[Role, Role]] = {
    "dnv_hs_tz": ("height", "period"),
    "dnv_hs_u": ("height", "wind"),
    "omae2020_hs_tz": ("height", "period"),
    "omae2020_v_hs": ("wind", "height"),
    "pca": ("height", "period"),
}


def adapt_to_units(part: Part, model: str, role: Role, *, keeps_width: bool = False) -> Part:
    """Make a variable of a named model give the same answer in any units.

    A height or a speed keeps its units, and the width of its intervals is converted to them. A
    period becomes seconds, since the bounds on the coefficients of its logarithm are for those.
    Principal components depend on the units of both variables, so there a height becomes metres.
    """
    factor = si_factor(role, part.attrs)
    if factor is None:
        symbol = {"height": "hs", "period": "tz"}.get(role, role)
        raise XtcError(
            f"{model!r} takes {symbol} in {SI[role]!r} where it got {part.name!r}, which is in "
            f"{part.attrs['units']!r}. Name the variables in the model's order, correct "
            "attrs['units'], or describe a model of your own."
        )
    label = part.attrs.get("units", "").strip()
    if label and not known_units(part.attrs):
        warn(
            f"{part.name!r} is labelled {label!r}, which is no unit that xtc knows. {model!r} took "
            f"it to be in {SI[role]!r}. To confirm or convert it, put the true units in "
            "attrs['units']."
        )
    part = dataclasses.replace(part, role=role)
    if factor != 1 and (role == "period" or model == "pca"):
        return dataclasses.replace(part, attrs=part.attrs | {"units": SI[role]})
    if keeps_width or part.width is None:
        return part
    return dataclasses.replace(part, width=part.width / factor)


def principal_components(variables: Mapping[str, Attrs], options: Mapping[str, Any]) -> Model:
    """Set up the model "pca". Its intervals serve the plots: the fit has bins of equal count."""
    if "width_of_intervals" in options:
        raise XtcError(
            "the model 'pca' has bins of equal count, so it takes no width_of_intervals or "
            "number_of_intervals. Set their count with min_datapoints_for_fit, 250 by default."
        )
    count = options.get("min_datapoints_for_fit", 250)
    count = check_integer("min_datapoints_for_fit", count, at_least=3)
    parts = [
        adapt_to_units(Part(name, attrs=labels_kept(attrs)), "pca", role)
        for (name, attrs), role in zip(variables.items(), ROLES["pca"], strict=True)
    ]
    labels = [{"long_name": f"{k} principal component", "units": "1"} for k in ("first", "second")]
    first = Part("c1", "InverseGaussian", number=15, min_points=count, attrs=labels[0])
    functions = {"loc": "linear", "scale": "parabola"}
    second = Part("c2", "Normal", functions, given=dict.fromkeys(functions, "c1"), attrs=labels[1])
    return Model(tuple(parts), (first, second))
