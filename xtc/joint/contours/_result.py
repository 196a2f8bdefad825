"""The Dataset of a contour, whatever its method: labelling it, and reading it back."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import xarray as xr

from xtc.core.compute.reductions import SLOT
from xtc.core.errors import XtcError, listing
from xtc.core.labels import check_format, describe, status_attrs
from xtc.joint._status import Status
from xtc.joint.model._stored import read_model
from xtc.joint.model._structure import Model, Part

DIRECT = "direct_iform"
RESERVED = ("point", "return_period", "exceedance", "probability_outside", "log_density")

_MAKERS = ("joint.contour", "joint.direct_contour", "joint.bootstrap")


def part_attrs(part: Part, role: str) -> dict[str, Any]:
    """Label values of a fitted variable."""
    return {**part.attrs, "long_name": part.attrs.get("long_name", part.name), "comment": role}


def curve_variables(
    model: Model, points: xr.Variable, outside: xr.Variable, status: xr.Variable
) -> dict[Hashable, xr.Variable]:
    """Label what every contour holds. ``points`` has the variables along SLOT."""
    found = {
        part.name: (points.isel({SLOT: k}), part_attrs(part, "on the environmental contour"))
        for k, part in enumerate(model.parts)
    }
    found["status"] = status, status_attrs(Status, "status of the contour")
    found["probability_outside"] = outside, describe("probability of a state outside", "1")
    return {name: xr.Variable(v.dims, v.data, attrs) for name, (v, attrs) in found.items()}


def is_contour(obj: object) -> bool:
    """Tell whether an object says that it is a contour."""
    return isinstance(obj, xr.Dataset) and obj.attrs.get("xtc_method") in _MAKERS


def read_contour(contour: object) -> Model:
    """Return the model of a contour, fresh or reopened, refusing anything else."""
    if not is_contour(contour):
        raise XtcError(
            "this needs the Dataset that .joint.contour() returned, with its attributes. Make one "
            "first, as in fit.joint.contour(return_period=50, state_duration='1h')."
        )
    assert isinstance(contour, xr.Dataset)
    check_format(contour.attrs, "the contour")
    model = read_model(contour, or_none=True)
    needed = [*model.names, "probability_outside"]
    if contour.attrs["method"] == "highest_density":
        needed.append("log_density")
    if lacking := [name for name in needed if name not in contour.variables]:
        raise XtcError(
            f"the contour has lost its variables {listing(lacking)}. Keep all of its variables."
        )
    if contour.sizes.get("point") != contour.attrs["n_points"]:
        raise XtcError("the contour has lost some of its points. Keep all of 'point'.")
    return model
