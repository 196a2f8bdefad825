"""Reading the arguments of a matchup, each of which may differ by source."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias, get_args

import xarray as xr

from xtc.core.arguments import require_numeric
from xtc.core.cf.directions import period_of
from xtc.core.cf.durations import Duration, nanoseconds
from xtc.core.cf.flags import is_flag
from xtc.core.cf.ragged import unpack_ragged
from xtc.core.errors import XtcError, check_choice, check_number, warn
from xtc.match.search._rule import Method, Rule, Unique
from xtc.match.sources._locations import Holder, Position
from xtc.match.sources._own_file import with_its_place

Source: TypeAlias = xr.DataArray | tuple[xr.Dataset, Hashable]
Names: TypeAlias = str | Sequence[Hashable]


class Options(NamedTuple):
    """The arguments for one source. The defaults are for a source that a dict leaves out."""

    radius_km: float | None = None
    window: Duration | None = None
    method: Method | None = None
    one_per_pass: bool = True
    pass_gap: Duration | None = None
    unique: Unique | None = None
    fallback: bool = True
    variables: Names | None = None
    positions: Position | None = None
    circular: bool | None = None


def for_each(argument: str, given: Any, names: list[str], default: Any = None) -> dict[str, Any]:
    """Spread a setting over the sources, unless it is a dict by source."""
    if not isinstance(given, Mapping):
        return dict.fromkeys(names, given)
    for name in given:
        check_choice(f"{argument}: source", name, names)
    return {name: given.get(name, default) for name in names}


def for_those_that(argument: str, given: Any, have: Mapping[str, bool]) -> dict[str, Any]:
    """Spread a level or a lead over the sources that have one. If none has, they all refuse it."""
    each = for_each(argument, given, list(have))
    if isinstance(given, Mapping) or not any(have.values()):
        return each
    return {name: given if has else None for name, has in have.items()}


def options_by_source(names: list[str], **arguments: Any) -> dict[str, Options]:
    """Give each source its own value of every argument."""
    defaults = Options._field_defaults
    each = {key: for_each(key, given, names, defaults[key]) for key, given in arguments.items()}
    return {name: Options(**{key: each[key][name] for key in each}) for name in names}


def holder_of(name: str, source: Source, position: Position | None) -> Holder:
    """Give a source as a Dataset that holds its place, with the name of its values."""
    position = {} if position is None else position
    if isinstance(source, xr.DataArray):
        key = "values" if source.name is None or source.name in source.coords else source.name
        bare = Holder(source.to_dataset(name=key), key, name, position)
        source = (with_its_place(source, bare), key)
    if not (isinstance(source, tuple) and len(source) == 2 and isinstance(source[0], xr.Dataset)):
        raise XtcError(
            f"others[{name!r}] must be a DataArray, such as ds['hs'], or a pair (ds, 'hs') if its "
            f"position is in other variables or attributes; found {type(source).__name__}."
        )
    require_numeric(source[0], [source[1]], f"others[{name!r}]")
    return Holder(unpack_ragged(source[0]), source[1], name, position)


def _microseconds(argument: str, duration: Duration) -> int:
    return nanoseconds(argument, duration, may_be_zero=True) // 1000


def rule_of(holder: Holder, options: Options) -> Rule:
    """Check the options of a source, and put them as the search takes them."""
    name, variable = str(holder.name), holder.ds.variables[holder.key]
    if options.radius_km is None or options.window is None:
        lacking = "radius_km" if options.radius_km is None else "window"
        raise XtcError(f"{lacking} has no value for {name!r}. Every source needs one.")
    method = "nearest" if options.method is None else options.method
    check_choice("method", method, get_args(Method))
    if options.unique not in (True, False, None, "time"):
        raise XtcError(f"unique must be True, False or 'time'; found {options.unique!r}.")
    if options.fallback not in (True, False):
        raise XtcError(f"fallback must be True or False; found {options.fallback!r}.")
    if method != "nearest" and is_flag(holder.key, variable):
        warn(
            f"{holder.who} holds flags, and an average of their codes is no flag. "
            f"To keep them, give method={{{name!r}: 'nearest'}}."
        )
    return Rule(
        name,
        method,
        check_number("radius_km", options.radius_km, at_least=0),
        _microseconds("window", options.window),
        bool(options.one_per_pass),
        None if options.pass_gap is None else _microseconds("pass_gap", options.pass_gap),
        unique="time" if options.unique == "time" else bool(options.unique),
        fallback=bool(options.fallback) or method != "nearest",
        turn=0.0 if method == "nearest" else period_of(holder.key, variable, options.circular),
    )
