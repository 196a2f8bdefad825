"""Turning solved cells into a labelled estimate, and checking one that comes back."""

from __future__ import annotations

import itertools
import json
from collections.abc import Callable, Hashable, Iterable
from typing import Any, TypeAlias

import numpy as np
import xarray as xr

from xtc.core.cf.units import same_units, squared, units_of
from xtc.core.classes import CLASS_DIM
from xtc.core.counts import counts_that_hold
from xtc.core.dims import coords_within
from xtc.core.errors import XtcError, listing
from xtc.core.labels import check_format, describe, record, status_attrs
from xtc.tc._cell_settings import with_cell_settings
from xtc.tc._status import Status
from xtc.tc._systems import Systems
from xtc.tc.grouping._classes import Grouping
from xtc.tc.solver._layout import solved_fields

_AttrsByName: TypeAlias = dict[str, dict[str, Any]]

_COUNTS = {"n": np.int64, "status": np.int8, "n_rejected": np.int64, "iterations": np.int32}


def system_coordinate(names: list[str]) -> xr.Variable:
    """Label the ``system`` dimension. Python strings suit both NetCDF and Zarr."""
    return xr.Variable("system", np.array(names, object), describe("measuring system"))


def _units_note(systems: Systems) -> dict[str, str]:
    """Give a comment that lists the units of each system, if those that are stated differ."""
    all_units = [units_of(variable) for variable in systems.variables]
    stated = [one for one in all_units if one is not None]
    if all(same_units(stated[0], other) for other in stated):
        return {}
    each = (f"{n}: {u or 'not stated'}" for n, u in zip(systems.names, all_units, strict=True))
    return {"comment": f"units follow the system ({', '.join(each)})"}


def _attrs_per_system(systems: Systems) -> _AttrsByName:
    """Describe the variables that have a value for each system."""
    kind = "circular " if systems.circular else ""
    units = systems.units
    # A variable has one units attribute. Where systems need several, the note stands in for it.
    note = _units_note(systems)
    ratio = None if note else "1"
    own = None if note else units
    return {
        "scale": describe("calibration scale", ratio, **note),
        "bias": describe("calibration bias", own, **note),
        "error_variance": describe("error variance", squared(units)),
        "rmse": describe("root-mean-square error", units),
        "error_variance_native": describe(
            "error variance in the system's own units", squared(own), **note
        ),
        "scatter_index": describe("scatter index", "percent"),
        "rho2": describe("squared correlation with the truth", "1"),
        "snr_db": describe("signal-to-noise ratio", "dB"),
        "mean": describe(f"{kind}mean of the calibrated series", units),
        "std": describe(f"{kind}standard deviation of the calibrated series", units),
    }


def label(
    solved: xr.Variable,
    systems: Systems,
    repr_err: xr.DataArray | None,
    method: str,
    settings: dict[str, Any],
    grouping: Grouping | None = None,
    more: Callable[[_AttrsByName], dict[Hashable, xr.Variable]] | None = None,
) -> xr.Dataset:
    """Unpack solved cells into the Dataset that ``estimate`` and ``iterate`` return.

    ``more`` makes further variables from the attributes of these. Adding them afterwards would
    take longer than resampling a short series does.
    """
    cells, count = solved.dims[:-1], len(systems.names)
    used = "triplets used" if count == 3 else "samples used"
    variance_units = squared(systems.units)
    labels = _attrs_per_system(systems) | {
        "common_variance": describe("variance of the common signal", variance_units),
        "n": describe(used, "1"),
        "status": status_attrs(Status, "triple collocation status"),
    }
    if method == "iterate":
        labels["n_rejected"] = describe("triplets rejected", "1")
        labels["iterations"] = describe("passes of the sigma test", "1")
    variables: dict[Hashable, xr.Variable] = {}
    for name, values in solved_fields(solved, count, labels).items():
        variables[name] = values.astype(_COUNTS[name]) if name in _COUNTS else values
        variables[name].attrs = labels[name]

    takes_repr_err = repr_err is not None
    repr_err = xr.DataArray(0.0) if repr_err is None else repr_err
    is_number = not repr_err.ndim and repr_err.chunks is None
    if not is_number:
        attrs = describe("representativeness error variance", variance_units)
        variables["repr_err"] = xr.Variable(repr_err.dims, repr_err.data, attrs)
    if more is not None:
        variables |= more(labels)

    coords = {**repr_err.coords.variables, **coords_within(systems.ds, cells).variables}
    coords = {name: coord for name, coord in coords.items() if name not in variables}
    if grouping is not None:
        coords = coords | grouping.classes.coords
        settings = settings | grouping.settings
    result = xr.Dataset(
        variables, {**coords, "system": system_coordinate(systems.settings["systems"])}
    )
    if takes_repr_err:
        settings = {"repr_err": float(repr_err) if is_number else repr_err, **settings}
    settings = {**systems.settings, **settings}
    result = record(result, systems.ds, f"tc.{method}", settings, reads_back=True)
    own_units = zip(settings["systems"], map(units_of, systems.variables), strict=True)
    result.attrs["system_units"] = json.dumps(dict(own_units))
    if grouping is not None:
        result.attrs[CLASS_DIM] = grouping.classes.dim
    return with_cell_settings(result).assign(counts_that_hold(systems.ds, systems.names))


def recorded_names(estimate: xr.Dataset, key: str, known: Iterable[Hashable]) -> list[str]:
    """Read back a list of names that was joined with commas, which a ``known`` name may hold."""
    words = str(estimate.attrs.get(key, "")).split(", ")
    known_names = set(map(str, known))
    names = []
    while words:
        # Take the longest run of words that is a known name, or else a single word.
        heads = list(itertools.accumulate(words, "{}, {}".format))
        last = max((k for k, head in enumerate(heads) if head in known_names), default=0)
        names.append(heads[last])
        words = words[last + 1 :]
    return names


def system_units(estimate: xr.Dataset) -> dict[str, str | None]:
    """Return the systems that an estimate was made from, in their order, each with its units."""
    if "system_units" in estimate.attrs:
        return dict(json.loads(estimate.attrs["system_units"]))
    names = recorded_names(estimate, "systems", np.atleast_1d(estimate["system"].values))
    return dict.fromkeys(names, units_of(estimate["bias"]))


def check_estimate(estimate: object, needs: tuple[str, ...]) -> list[str]:
    """Refuse what is no estimate with the variables ``needs``. Returns the names of its systems."""
    if not isinstance(estimate, xr.Dataset):
        raise XtcError(
            f"estimate must be the Dataset that estimate() or iterate() returned; found "
            f"{type(estimate).__name__}. Open a saved one with xr.open_dataset(path)."
        )
    check_format(estimate.attrs, "estimate")
    if lacking := [name for name in ("system", *needs) if name not in estimate.variables]:
        raise XtcError(
            f"this is no triple collocation estimate: it lacks {listing(lacking)}. "
            "Make one with ds.tc.estimate() or ds.tc.iterate()."
        )
    if estimate["system"].dims not in ((), ("system",)):
        raise XtcError(
            "this estimate is a table of rows, which does not keep the settings that made it. "
            "Save an estimate as NetCDF or Zarr to use it again."
        )
    return [str(name) for name in np.atleast_1d(estimate["system"].values)]
