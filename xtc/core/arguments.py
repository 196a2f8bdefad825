"""Checks of the Datasets, variable names and dimensions that a call is given."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable, Hashable, Iterable
from typing import Any, TypeVar, cast

import xarray as xr

from xtc.core.cf.axes import find_time_dim
from xtc.core.dims import Dims, Labelled, as_names, is_numeric
from xtc.core.errors import XtcError, either, listing, nearest

_Function = TypeVar("_Function", bound=Callable[..., Any])


def alias(other: str, *, of: str) -> Callable[[_Function], _Function]:
    """Let the keyword ``other`` stand for the argument ``of``. Both must default to None.

    The function lists both in its signature, for help() and type checkers, and reads only ``of``.
    """

    def decorate(function: _Function) -> _Function:
        position = list(inspect.signature(function).parameters).index(of)

        @functools.wraps(function)
        def call(*arguments: Any, **options: Any) -> Any:
            value = options.pop(other, None)
            if value is None:
                return function(*arguments, **options)
            if position < len(arguments):
                value = either(**{of: arguments[position], other: value})
                return function(*arguments[:position], value, *arguments[position + 1 :], **options)
            options[of] = either(**{of: options.get(of), other: value})
            return function(*arguments, **options)

        return cast(_Function, call)

    return decorate


def require_dataset(ds: object, function: str) -> None:
    """Refuse anything but a Dataset as the first argument of ``function``."""
    if not isinstance(ds, xr.Dataset):
        raise XtcError(
            f"{function} takes an xarray.Dataset; found {type(ds).__name__}. Build one with "
            "xr.Dataset({...}), DataArray.to_dataset() or DataFrame.to_xarray()."
        )


def require_numeric(ds: xr.Dataset, names: Iterable[Hashable], argument: str) -> None:
    """Refuse names that are not numeric variables of ``ds``, reporting all of them together."""
    problems = []
    for name in names:
        if not isinstance(name, Hashable) or name not in ds.variables:
            problems.append(f"there is no variable {name!r}.{nearest(name, ds.data_vars)}")
        elif not is_numeric(ds.variables[name]):
            problems.append(f"{name!r} holds {ds.variables[name].dtype}, not numbers.")
    if problems:
        usable = [name for name, values in ds.data_vars.items() if is_numeric(values)]
        raise XtcError(
            f"{argument}: {' Also, '.join(problems)} The numeric variables are {listing(usable)}."
        )


def resolve_dims(obj: Labelled, dim: Dims, among: Iterable[Hashable]) -> tuple[Hashable, ...]:
    """Settle a ``dim=`` argument: by default time, or else the only dimension in ``among``."""
    among = tuple(among)
    if dim is ...:
        return among
    if dim is None:
        found = among[0] if len(among) == 1 else find_time_dim(obj, among)
        if found is not None:
            return (found,)
        if not among:
            raise XtcError("the variables have no dimension to work along: each is one number.")
        raise XtcError(
            f"cannot tell which of the dimensions {listing(among)} is time. "
            f"Name the one to work along, as in dim={among[0]!r}."
        )
    dims = tuple(dict.fromkeys(as_names(dim)))
    if not dims:
        raise XtcError(f"dim is empty. Name one or more of {listing(among)}.")
    for name in dims:
        if name not in among:
            raise XtcError(
                f"dim={name!r} is not a dimension of these variables.{nearest(name, among)} "
                f"They have {listing(among)}."
            )
    return dims


def require_aligned(ds: Labelled, other: Labelled, argument: str) -> None:
    """Refuse ``other`` unless every dimension it shares with ``ds`` has the same labels."""
    for dim in other.dims:
        if dim not in ds.dims:
            continue
        ours, theirs = ds.indexes.get(dim), other.indexes.get(dim)
        if ds.sizes[dim] != other.sizes[dim]:
            found = f"has {other.sizes[dim]} values along {dim!r}, and the data {ds.sizes[dim]}"
        elif ours is not None and theirs is not None and not ours.equals(theirs):
            found = f"has other {dim!r} labels than the data"
        else:
            continue
        raise XtcError(
            f"{argument} {found}. Put both on the same coordinates first, with .sel(), "
            ".reindex_like() or .interp_like()."
        )


def require_free(needed: Iterable[Hashable], taken: Iterable[Hashable], result: str) -> None:
    """Refuse data that already uses a name that ``result``, such as "a contour", needs."""
    taken = set(taken)
    if clash := [name for name in needed if name in taken]:
        raise XtcError(
            f"{result} needs the name {listing(clash)}, which the data already uses. Rename that "
            f"first, as in .rename({{{clash[0]!r}: {f'my_{clash[0]}'!r}}})."
        )
