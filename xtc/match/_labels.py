"""Naming and describing what a matchup adds to the caller's Dataset."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

import xarray as xr

from xtc.core.arguments import require_aligned, require_free
from xtc.core.cf.axes import CARRIED_LABEL
from xtc.core.cf.directions import stated_period
from xtc.core.cf.flags import is_flag
from xtc.core.cf.positions import SHORT
from xtc.core.cf.valid import valid_values
from xtc.core.compute.pieces import is_lazy
from xtc.core.counts import count_attrs, is_count, tell_count
from xtc.core.dims import as_names, coords_within, is_numeric
from xtc.core.errors import XtcError, listing, nearest, warn
from xtc.core.labels import describe
from xtc.match._options import Names, for_each
from xtc.match._source import Selection
from xtc.match.plan._assembly import Outcome
from xtc.match.plan._carry import carry_label, in_numpy_type
from xtc.match.sources._locations import Holder

# For the ending of each name: the field of the search, the title, and the units.
_DETAILS = {
    "distance": ("distance", "distance to the match of {}", "km"),
    "time_offset": ("offset", "time of the match of {} minus the time of the sample", "s"),
    "count": ("number", "number of values in the match of {}", "1"),
}
_COUNTS = {
    "reused": "pairs reuse a value of {} that another pair has",
    "reused_in_time": "pairs reuse a value of {} that another pair has in the same series",
    "passes_left_out": "passes of {} are left out, as another pass has their sample",
}
_NOT_INDEPENDENT = "Such pairs are not independent, so n is too large and intervals are too narrow."


def without_old_counts(ds: xr.Dataset, names: Iterable[str]) -> xr.Dataset:
    """Drop the counts of an earlier matchup whose sources had the same names."""
    counts = [f"{name}_{kind}" for name in names for kind in _COUNTS]
    present = [name for name in counts if name in ds.variables]
    return ds.drop_vars([name for name in present if name in ds.coords or is_count(ds[name])])


def labels_to_carry(
    carry: Names | Mapping[str, Names], holders: Mapping[str, Holder]
) -> dict[str, list[Hashable]]:
    """List the labels of each source. Those not given by source go with every one that has them."""
    each = for_each("carry", carry, list(holders), ())
    result = {}
    for name, holder in holders.items():
        may_have_it = [holder] if isinstance(carry, Mapping) else list(holders.values())
        present = [key for other in may_have_it for key in other.ds.variables]
        lacking = [label for label in as_names(each[name]) if label not in present]
        if lacking:
            label = lacking[0]
            raise XtcError(
                f"carry names {label!r}, which is no variable or coordinate of "
                f"{' or '.join(other.who for other in may_have_it)}.{nearest(label, present)} "
                "A DataArray brings only its coordinates, so pass (dataset, name) for more."
            )
        result[name] = [k for k in dict.fromkeys(as_names(each[name])) if k in holder.ds.variables]
    return result


def require_free_names(
    ds: xr.Dataset, carried: Mapping[str, Sequence[Hashable]], *, details: bool
) -> None:
    """Refuse a call that would add a name twice. ``carried`` has the labels of each source."""
    taken = [*ds.variables, *ds.dims]
    endings = [*(_DETAILS if details else ()), *_COUNTS]
    added = [f"{name}_{end}" for name, own in carried.items() for end in (*endings, *own)]
    for name in (*carried, *added):
        require_free([name], taken, "the match")
        taken.append(name)


def with_given_position(ds: xr.Dataset, caller: Holder) -> xr.Dataset:
    """Note a position that was given as numbers, so that the result says where it is."""
    given = {kind: caller.given(kind, short) for kind, short in SHORT.items()}
    if {*SHORT, *SHORT.values()} & {*ds.variables, *ds.dims}:
        return ds
    units = {"latitude": "degrees_north", "longitude": "degrees_east"}
    return ds.assign_coords(
        {
            SHORT[kind]: ((), found.variable.values, describe(kind, units[kind], kind))
            for kind, found in given.items()
            if found and found.name is None and not (found.variable.ndim or found.variable.attrs)
        }
    )


def _flag_attrs(name: Hashable, variable: xr.Variable) -> dict[Any, Any]:
    own = variable.attrs if is_flag(name, variable) else {}
    return {key: value for key, value in own.items() if str(key).startswith("flag_")}


def _value_attrs(selection: Selection) -> dict[str, Any]:
    """Label matched values. Directions and flags must be known as such under their new name."""
    source = selection.source
    name, method, array = source.rule.name, source.rule.method, source.array
    kept = (array.attrs.get(label) for label in ("units", "standard_name"))
    attrs = describe(array.attrs.get("long_name", name), *kept, match_method=method)
    is_direction = stated_period(array.name, array.variable, source.options.circular)
    if is_direction and not stated_period(name, xr.Variable((), 0.0, attrs)):
        attrs["long_name"] = f"direction of {attrs['long_name']}"
    if method == "nearest":
        attrs |= _flag_attrs(array.name, array.variable)
    taken = {"match_level": source.levels.label, "match_lead": selection.leads.label}
    return attrs | {key: label for key, label in taken.items() if label}


def _gained_coords(selection: Selection) -> dict[Hashable, xr.Variable]:
    """Label the dimensions that the result gains."""
    levels, leads = selection.source.levels, selection.leads
    whole = [dim for dim in selection.extra if dim not in levels.dims_cut]
    coords = coords_within(selection.source.array, whole).variables
    lead = {} if leads.dim is None else {leads.dim: leads.coordinate()}
    return {name: coord for name, coord in coords.items() if coord.ndim} | levels.coords | lead


def _counts(outcome: Outcome, size: int) -> dict[Hashable, xr.Variable]:
    """Label what was reused or left out, and tell it at once if it is known."""
    name = outcome.request.rule.name
    titles = _COUNTS
    advice = {
        "reused": f"{_NOT_INDEPENDENT} To use each value once, give unique=True.",
        "reused_in_time": f"{_NOT_INDEPENDENT} To use each value once in each series, "
        "give unique='time'.",
        "passes_left_out": "To average such passes, give method='mean'.",
    }
    # Places that share a value do no harm to each other's series.
    if "reused_in_time" in outcome.counts:
        del advice["reused"]
    if outcome.request.rule.unique == "time":
        titles = titles | {"reused": titles["reused_in_time"]}
    counts: dict[Hashable, xr.Variable] = {}
    for kind, number in outcome.counts.items():
        attrs = count_attrs(titles[kind].format(repr(name)), advice.get(kind), size)
        counts[f"{name}_{kind}"] = count = xr.Variable((), number, attrs)
        if kind in advice and not is_lazy(count) and count > 0:
            warn(tell_count(count))
    return counts


def _carried(selection: Selection, outcome: Outcome, label: Hashable) -> tuple[Any, dict[str, Any]]:
    """Give the data and the attributes of a label of each match."""
    source = selection.source
    variable = source.holder.ds.variables[label].to_base_variable()
    others = [dim for dim in variable.dims if dim not in selection.place.sizes]
    if outside := [dim for dim in others if variable.sizes[dim] > 1]:
        raise XtcError(
            f"carry names {label!r}, which varies along {listing(outside)}. The time and the "
            f"position of {source.holder.who} do not. Select one index of that dimension first."
        )
    variable = in_numpy_type(variable.squeeze(others))
    values = valid_values(label, variable) if is_numeric(variable) else variable
    # With its standard name, a time or a position of the source would pass for the caller's.
    title = f"{variable.attrs.get('long_name', label)} at the match of {source.rule.name}"
    attrs = describe(title, variable.attrs.get("units")) | {CARRIED_LABEL: str(label)}
    more = tuple(selection.lead_sizes.values())
    return carry_label(values, outcome, more), attrs | _flag_attrs(label, variable)


def add_source(
    ds: xr.Dataset,
    selection: Selection,
    outcome: Outcome,
    order: Sequence[Hashable],
    carried: Sequence[Hashable],
    *,
    details: bool,
) -> tuple[xr.Dataset, dict[Hashable, xr.Variable]]:
    """Add the matches of a source, with the caller's dimensions in ``order``. Gives its counts."""
    source, coords = selection.source, _gained_coords(selection)
    name, leads, extra = source.rule.name, selection.lead_sizes, selection.extra
    if not outcome.has_overlap:
        warn(source.no_overlap())
    require_aligned(ds, xr.Dataset(coords=coords), source.holder.who)
    dims = (*source.caller.sizes, *leads)
    values = outcome.field("value", (*leads.values(), *extra.values()))
    new = {name: xr.Variable((*dims, *extra), values, _value_attrs(selection))}
    for ending, (field, title, units) in _DETAILS.items() if details else ():
        data = outcome.field(field, tuple(leads.values()))
        data = data / 1e6 if field == "offset" else data
        new[f"{name}_{ending}"] = xr.Variable(dims, data, describe(title.format(name), units))
    for label in carried:
        new[f"{name}_{label}"] = xr.Variable(dims, *_carried(selection, outcome, label))
    new = {key: variable.transpose(*order, ...) for key, variable in new.items()}
    return ds.assign_coords(coords).assign(new), _counts(outcome, new[name].size)
