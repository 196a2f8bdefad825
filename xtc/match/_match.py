"""Matchup in four steps: understand the sources, plan, search, and label the result."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping, Sequence

import xarray as xr

from xtc.core.arguments import require_dataset, require_numeric
from xtc.core.cf.durations import Duration
from xtc.core.cf.ragged import unpack_ragged
from xtc.core.compute.pieces import is_lazy, with_chunks
from xtc.core.counts import without_counts
from xtc.core.dims import as_names, is_numeric
from xtc.core.errors import XtcError
from xtc.core.labels import continued
from xtc.match._labels import (
    add_source,
    labels_to_carry,
    require_free_names,
    with_given_position,
    without_old_counts,
)
from xtc.match._options import (
    Names,
    Options,
    Source,
    for_those_that,
    holder_of,
    options_by_source,
    rule_of,
)
from xtc.match._source import Located, Selection
from xtc.match.plan._assembly import Outcome, execute
from xtc.match.plan._blocks import Reader, tiling_of
from xtc.match.search._rule import Method, Unique
from xtc.match.sources._counterparts import fullness
from xtc.match.sources._leads import Lead
from xtc.match.sources._levels import Level
from xtc.match.sources._locations import Holder, Position, locate, near_to


def _caller_of(
    ds: xr.Dataset, position: Position | None, options: Iterable[Options]
) -> tuple[Holder, list[Hashable]]:
    """Give the caller, and the dimensions of the variables that are compared, or else of all."""
    compared = [name for own in options if own.variables for name in as_names(own.variables)]
    require_numeric(ds, compared, "variables")
    caller = Holder(ds, next(iter(compared), None), None, {} if position is None else position)
    numeric = [name for name in compared or ds.data_vars if is_numeric(ds[name])]
    return caller, [dim for name in numeric for dim in ds[name].dims]


def _locate_all(
    caller: Holder,
    dims: Sequence[Hashable],
    holders: Mapping[str, Holder],
    options: Mapping[str, Options],
) -> dict[str, Located]:
    """Find where and when the samples of the caller, along ``dims``, and of each source are."""
    rules = {name: rule_of(holder, options[name]) for name, holder in holders.items()}
    calendars = {holder.calendar for holder in (caller, *holders.values())}
    calendar = calendars.pop() if len(calendars) == 1 else None
    ours, located = locate(caller, dims, calendar), {}
    for name, whole in holders.items():
        holder = near_to(ours, whole, rules[name].radius_km)
        theirs = locate(holder, holder.ds[holder.key].dims, calendar)
        located[name] = Located(caller.ds, ours, holder, theirs, rules[name], options[name])
    return located


def _select_all(
    sources: Mapping[str, Located], level: object, lead: object, *, details: bool
) -> list[Selection]:
    have_levels = {name: source.levels.exist for name, source in sources.items()}
    have_leads = {name: source.place.lead is not None for name, source in sources.items()}
    levels = for_those_that("level", level, have_levels)
    leads = for_those_that("lead", lead, have_leads)
    return [Selection(sources[k], levels[k], leads[k], details=details) for k in sources]


def _search_all(ds: xr.Dataset, selections: Sequence[Selection]) -> list[Outcome]:
    """Cut the caller into tiles that follow its chunks, and match every source on those."""
    caller = selections[0].source.caller
    lazy = [array.variable for array in without_counts(ds).values() if is_lazy(array)]
    positions = [caller.lat, caller.lon] if caller.is_lazy else []
    cost = max(selection.sample_bytes for selection in selections)
    tiles = tiling_of([*lazy, *positions], caller.sizes, cost)
    cuts = dict(zip(caller.sizes, tiles.chunks, strict=True))

    # Sources that are compared with the same variables share the work of finding their values.
    readers = {}
    for compared in dict.fromkeys(tuple(one.source.compared) for one in selections):
        full = fullness(ds, compared, caller)
        readers[compared] = Reader(with_chunks(full, cuts) if is_lazy(full) else full, tiles)
    requests = [
        one.request(tiles, readers[tuple(one.source.compared)], lazy=bool(lazy or positions))
        for one in selections
    ]
    return execute(requests)


def match(
    ds: xr.Dataset,
    others: Mapping[str, Source],
    *,
    radius_km: float | Mapping[str, float],
    window: Duration | Mapping[str, Duration],
    method: Method | Mapping[str, Method] = "nearest",
    details: bool = False,
    one_per_pass: bool | Mapping[str, bool] = True,
    pass_gap: Duration | Mapping[str, Duration] | None = None,
    unique: Unique | Mapping[str, Unique] = False,
    fallback: bool | Mapping[str, bool] = True,
    carry: Names | Mapping[str, Names] = (),
    variables: Names | Mapping[str, Names] | None = None,
    level: Level | Mapping[str, Level] | None = None,
    lead: Lead | Mapping[str, Lead] | None = None,
    position: Position | None = None,
    positions: Mapping[str, Position] | None = None,
    circular: bool | Mapping[str, bool] | None = None,
) -> xr.Dataset:
    r"""Find, for each sample of this Dataset, the value that other sources have there and then.

    The result holds the sources side by side, ready to be compared. The Dataset and each source
    may be a station, a set of stations, a track, a swath or a grid. The call reads only their
    coordinates. Lazy values are read on compute, and only from the chunks that are needed.

    A *candidate* is a value of the source that is not missing, and lies within ``radius_km`` and
    ``window`` of the sample. Every setting but ``details`` and ``position`` may be a dict that
    gives each source a value of its own.

    Parameters
    ----------
    others
        The sources, under the names that they get in the result. A source is a DataArray. Give
        ``(dataset, "variable")`` if its position or time is in other variables or in attributes.
    radius_km, window
        How far from the sample a candidate may be: along a great circle, and before or after it
        in time. A value at the limit is included.
    method
        ``"nearest"`` takes the candidate that is nearest in space, and of those the nearest in
        time. ``"mean"`` averages all candidates. ``"linear"`` interpolates in space and time. It
        needs a time step on each side within the window, and one surrounding grid point that has
        a value within the radius.
    details
        Also give ``NAME_distance`` in km, ``NAME_time_offset`` in seconds (the source's time minus
        the sample's), and ``NAME_count``, the number of values that were used.
    one_per_pass
        A *pass* is one visit of a moving source, such as a satellite, to a station or a grid point.
        By default it is paired with one sample only: the nearest in time that has a value.
    pass_gap
        A longer pause between a track's samples inside the radius starts a new pass. The default
        is ten of the track's own time steps, but at least a minute and at most an hour.
    unique
        With ``True``, each value of the source serves one sample only, and the others get NaN.
        With ``"time"``, it serves one sample of each *series*: the record of one station, one grid
        point or one moving platform. Neighbouring places may then share a value.
    fallback
        With ``False``, ``"nearest"`` keeps the nearest place of the source even if it has no value,
        and gives NaN. Of places that are equally near, it keeps the first. A station or a grid
        point is still searched through the whole window. The other methods ignore this.
    carry
        Coordinates or variables of the sources to bring along, such as the name of a mission. Each
        arrives as ``NAME_LABEL``, from the nearest candidate. Where nothing matched it is NaN, NaT
        or empty text. So integers become floats, and dates of a model's calendar become text.
    variables
        The variables of this Dataset that the source is compared with. They decide which samples
        have a value. The default is those with the source's standard name, or else its name, or
        else its units, or else all.
    level
        The height or depth to take, in the units of the source's coordinate. A list keeps several.
        The default is this Dataset's own level, or the only level of the source that has values.
    lead
        The lead of a forecast to take, such as ``"24h"``. A list keeps several. By default, if
        several runs are valid at the same time, the result gets a dimension of leads.
    position, positions
        The place of this Dataset, and of sources by name, as ``{"lat": ..., "lon": ...}``, for when
        xtc cannot find it. Each value is a number, a variable's name or a DataArray. The key
        ``"time"`` names the time stamps, and ``"start"`` the start times of a forecast's runs.
    circular
        Whether a source holds directions, which are averaged as unit vectors. By default xtc tells
        that from its name and attributes.

    Returns
    -------
    xarray.Dataset
        This Dataset with one more variable for each source, which is NaN where nothing matched.
        After those come counts, as variables with no dimension. ``NAME_reused`` counts the pairs
        that repeat a value of the source, among the samples where every source has one. If this
        Dataset has several series and ``unique`` is off, ``NAME_reused_in_time`` counts the repeats
        within a series. For a track and ``"nearest"``, ``NAME_passes_left_out`` counts the passes
        that go to the same sample as another. The counts describe the whole matchup, also after
        you select a part of it.

    Notes
    -----
    Distances are measured on a sphere of radius 6,371 km. ``"linear"`` gives

    .. math:: \hat{x} = \frac{\sum_i w_i x_i}{\sum_i w_i},

    where the sums run over the surrounding points that have a value, at the time steps before and
    after. Each weight is the product of the linear weights in space and in time.

    These rules are xtc's own: the default of ``pass_gap``, the choice of a pass's sample, the order
    in which ``unique`` serves samples, and the limits by which a mooring and its bad position fixes
    are recognised. The guides to matchup state them.

    Examples
    --------
    >>> buoy, track, model = xtc.tutorial.sources(days=20)
    >>> both = {"altimeter": track["hs"], "model": model["hs"]}
    >>> pairs = buoy.tc.match(both, radius_km=50, window="1h", unique=True)
    >>> [name for name in pairs if pairs[name].ndim]
    ['hs', 'altimeter', 'model']
    """
    require_dataset(ds, "match")
    if not isinstance(others, Mapping) or isinstance(others, xr.Dataset) or not others:
        raise XtcError(
            "others must be a dict of new names and sources, as in {'model': model['hs']}."
        )
    names = list(others)
    settings: dict[str, object]
    settings = {"radius_km": radius_km, "window": window, "method": method, "pass_gap": pass_gap}
    options = options_by_source(
        names,
        **settings,
        one_per_pass=one_per_pass,
        unique=unique,
        fallback=fallback,
        variables=variables,
        positions=positions,
        circular=circular,
    )
    ds = unpack_ragged(without_old_counts(ds, names))
    holders = {name: holder_of(name, others[name], options[name].positions) for name in names}
    carried = labels_to_carry(carry, holders)
    require_free_names(ds, carried, details=details)

    caller, sampled = _caller_of(ds, position, options.values())
    sources = _locate_all(caller, sampled or list(ds.dims), holders, options)
    selections = _select_all(sources, level, lead, details=details)
    outcomes = _search_all(ds, selections)

    result = with_given_position(ds, caller)
    counts: dict[Hashable, xr.Variable] = {}
    ours = selections[0].source.caller.sizes
    order = [dim for dim in dict.fromkeys([*sampled, *ds.dims]) if dim in ours]
    for name, selection, outcome in zip(names, selections, outcomes, strict=True):
        result, own = add_source(result, selection, outcome, order, carried[name], details=details)
        counts |= own
    # The history leaves out the options that are None.
    settings |= {"unique": unique or None, "fallback": None if fallback is True else fallback}
    settings |= {"variables": variables, "level": level, "lead": lead}
    return continued(result.assign(counts), "tc.match", {"others": names, **settings})
