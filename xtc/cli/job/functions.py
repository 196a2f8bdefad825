"""Everything that a job file can call. A name that is not listed here reaches nothing."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping
from typing import Any

import xarray as xr

from xtc import joint, qc, spec, tc, tutorial
from xtc.cli.overview import overview, plot_overview
from xtc.core.dims import as_names
from xtc.core.errors import XtcError, listing, nearest
from xtc.match import match

Function = Callable[..., Any]

_DATA_PARAMETERS = ("ds", "obj", "params", "fit", "contour", "estimate", "result")


def require_names(names: Any, known: Any, what: str = "variable") -> None:
    """Refuse names that are not among the known ones."""
    for name in names:
        if name not in known:
            raise XtcError(
                f"there is no {what} {name!r}.{nearest(name, known)} Choose from {listing(known)}."
            )


def _select(ds: xr.Dataset, *, variables: str | list[str]) -> xr.Dataset:
    require_names(as_names(variables), ds.variables)
    return ds[as_names(variables)]


def _rename(ds: xr.Dataset, *, names: Mapping[str, str]) -> xr.Dataset:
    if not isinstance(names, Mapping) or not all(isinstance(new, str) for new in names.values()):
        raise XtcError(f'write names = {{ old = "new" }}; found {names!r:.60}.')
    require_names(names, {*ds.variables, *ds.dims})
    return ds.rename(names)


def _assign(ds: xr.Dataset, /, **variables: Any) -> xr.Dataset:
    for name, value in variables.items():
        if not isinstance(value, xr.DataArray | int | float):
            raise XtcError(f'{name} must be a number or {{ from = "NAME", variable = "VAR" }}.')
    xr.align(ds, *(v for v in variables.values() if isinstance(v, xr.DataArray)), join="exact")
    return ds.assign(variables)


def _ends(dim: str, span: Mapping[str, Any]) -> tuple[Any, Any]:
    require_names(span, ("min", "max"), f"key of {dim} called")
    return span.get("min"), span.get("max")


def _sel(ds: xr.Dataset, /, **labels: Any) -> xr.Dataset:
    require_names(labels, ds.indexes, "axis")
    for dim, label in labels.items():
        wanted = label
        if isinstance(label, Mapping):
            ends = _ends(dim, label)
            is_rising = ds.indexes[dim].is_monotonic_increasing
            if not is_rising and not ds.indexes[dim].is_monotonic_decreasing:
                raise XtcError(f"{dim} is not in order, so it has no range. Sort it first.")
            wanted = slice(*(ends if is_rising else ends[::-1]))
        try:
            ds = ds.sel({dim: wanted})
        except KeyError:
            raise XtcError(f"{dim} has no {label!r}; it has {listing(ds.indexes[dim])}.") from None
        if ds.sizes.get(dim) == 0:
            raise XtcError(f"no value of {dim} lies in {label!r}.")
    return ds


def _isel(ds: xr.Dataset, /, **positions: int | list[int]) -> xr.Dataset:
    require_names(positions, ds.dims, "dimension")
    return ds.isel(positions)


def _named(domain: str, names: str) -> dict[str, Function]:
    module = {"tc": tc, "spec": spec, "qc": qc, "joint": joint}[domain]
    return {f"{domain}.{name}": getattr(module, name) for name in names.split()}


TUTORIALS: dict[str, Function] = {  # only synthetic data: a job never downloads
    "buoy": tutorial.buoy,
    "grid": tutorial.grid,
    "grid_errors": tutorial.grid_errors,
    "sea_states": tutorial.sea_states,
    "sources": tutorial.sources,
    "spectra": tutorial.spectra,
    "triplets": tutorial.triplets,
}
_STEPS: dict[str, Function] = {
    "select": _select,
    "rename": _rename,
    "assign": _assign,
    "sel": _sel,
    "isel": _isel,
    "match.match": match,
    "tc.match": match,
    **_named(
        "tc",
        "anomalies bootstrap calibrate diagnose estimate extended instrumental iterate merge "
        "outliers",
    ),
    **_named(
        "spec",
        "alpha crsd gamma hmax hrms mss "
        "bunney cartwright construct construct_partition dm donelan_banner dp dpm dpspr dspr "
        "energy_flux ewans fit fp gaussian goda gw hasselmann hs interp jonswap mitsuyasu momf "
        "oned partition pierson_moskowitz ptm1 ptm3 reconstruct rotate sel split spreading "
        "standardize stats steepness sw swe te tm01 tm02 tma tp uss uss_x uss_y wrapped_normal",
    ),
    **_named(
        "qc",
        "bias clean correlation false_alarm_rate inject mae mask probability_of_detection qartod "
        "qci rmse roc run scatter_index time_derivative time_integral",
    ),
    **{f"qc.check_{kind}": function for kind, function in qc.CHECKS.items()},
    **_named(
        "joint",
        "bootstrap cdf contour count_outside design_conditions direct_contour extremes fit "
        "from_parameters pdf ppf return_value sample",
    ),
}
_OUTPUTS: dict[str, dict[str, Function]] = {
    "picture": {
        "plot": plot_overview,
        **_named("tc", "plot_errors plot_map plot_matchup plot_scatter plot_series"),
        **_named("spec", "plot"),
        **_named("qc", "plot_roc plot_series"),
        **_named(
            "joint",
            "plot_contour plot_dependence plot_histograms plot_map plot_qq plot_return_levels "
            "plot_sample plot_threshold_stability",
        ),
    },
    "text": {
        "summary": overview,
        **_named("tc", "summary"),
        **_named("qc", "summary"),
        **_named("joint", "summary"),
    },
    "table": _named("qc", "events"),
    "report": _named("qc", "report"),
}
FUNCTIONS = _STEPS | {name: f for functions in _OUTPUTS.values() for name, f in functions.items()}


def output_kind(function: Function) -> str | None:
    """Say what a function makes, or None if that is data for a further step."""
    return next((kind for kind, made in _OUTPUTS.items() if function in made.values()), None)


def data_parameter(function: Function) -> str | None:
    """Name the parameter that takes the data, which shapes such as ``jonswap`` do not have."""
    first = next(iter(inspect.signature(function).parameters), None)
    return first if first in _DATA_PARAMETERS else None
