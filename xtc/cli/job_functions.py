"""Everything that a job file can call. A name that is not listed here reaches nothing."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping
from typing import Any

import xarray as xr

from xtc import joint, qc, spec, tc, tutorial
from xtc.cli.overview import overview, plot_overview
from xtc.core.coords import as_names
from xtc.core.errors import XtcError, listing, nearest
from xtc.match import match

Function = Callable[..., Any]

_DATA_PARAMETERS = ("ds", "obj", "params", "fit", "contour", "estimate", "result")
_OUTPUT_KINDS = {"Figure": "picture", "str": "text", "Path": "report", "pd.DataFrame": "table"}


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


def _public(module: Any) -> dict[str, Function]:
    members = {name: getattr(module, name) for name in module.__all__}
    return {name: member for name, member in members.items() if inspect.isfunction(member)}


def output_kind(function: Function) -> str | None:
    """Say what a function makes, or None if that is data for a further step."""
    return _OUTPUT_KINDS.get(str(inspect.signature(function).return_annotation))


def data_parameter(function: Function) -> str | None:
    """Name the parameter that takes the data, which shapes such as ``jonswap`` do not have."""
    first = next(iter(inspect.signature(function).parameters), None)
    return first if first in _DATA_PARAMETERS else None


TUTORIALS = _public(tutorial)
FUNCTIONS: dict[str, Function] = {
    "select": _select,
    "rename": _rename,
    "assign": _assign,
    "sel": _sel,
    "isel": _isel,
    "summary": overview,
    "plot": plot_overview,
    "match.match": match,
    "tc.match": match,
}
FUNCTIONS |= {
    f"{module.__name__.removeprefix('xtc.')}.{name}": function
    for module in (tc, spec, qc, joint)
    for name, function in _public(module).items()
    if function is not tc.do_tc  # reads a file and prints: that is xtc tripcol
}
