"""Where and when the values of a Dataset lie: station, track, swath or grid."""

from __future__ import annotations

import contextlib
from collections.abc import Hashable, Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from xtc.core.cf.axes import Found, find_time, link
from xtc.core.cf.grids import derived_position
from xtc.core.cf.positions import SHORT, find_levels, find_position, in_degrees
from xtc.core.cf.ragged import series_codes
from xtc.core.cf.sample_times import as_durations, find_lead, find_start, find_valid_time
from xtc.core.cf.series import find_series
from xtc.core.cf.times import epoch_microseconds, stamps_of
from xtc.core.cf.units import units_of
from xtc.core.errors import XtcError
from xtc.io.inspection._kinds import find_kind

Facts = dict[str, Any]

_GAP_STEPS = 1.5  # a step is a gap once it is nearer to two usual steps than to one
_MOST_LEVEL_BYTES = 2**24  # levels that vary with place and time are not worth reading
_POSITION = "position={'lat': 60.5, 'lon': 2.0}"
_AS_TIME, _AS_START = "position={'time': NAME}", "position={'start': NAME}"
_UNITS = {"d": 86_400e6, "h": 3600e6, "min": 60e6, "s": 1e6, "ms": 1e3}


@contextlib.contextmanager
def asking(questions: list[str]) -> Iterator[None]:
    """Note the error that a method would raise, and go on."""
    try:
        yield
    except XtcError as error:
        questions.append(str(error))


def _spell_duration(microseconds: float) -> str:
    """Write a step in the largest unit that makes it a short whole number, or else roughly."""
    for name, length in _UNITS.items():
        count = microseconds / length
        is_whole = count % 1 < 1e-6
        if 1 <= count < 1000 and (is_whole or name in ("s", "ms")):
            return f"{count:.4g} {name}"
    name, length = next((pair for pair in _UNITS.items() if microseconds >= pair[1]), ("ms", 1e3))
    return f"{microseconds / length:.3g} {name}"


def _spell_extent(values: np.ndarray, units: str | None = None) -> str:
    known = values[np.isfinite(values)]
    if not known.size:
        return "no values"
    low, high = (f"{float(end) + 0:.6g}" for end in (known.min(), known.max()))
    return (low if low == high else f"{low} to {high}") + (f" {units}" if units else "")


def _source_facts(found: Found) -> Facts:
    return {"variable": None if found.name is None else str(found.name), "evidence": found.evidence}


def _steps(ds: xr.Dataset, time: xr.Variable) -> np.ndarray:
    """Give the steps in microseconds from each stamp to the next of the same series."""
    calendar = time.values.flat[0].calendar if time.dtype == object else None
    counts, series = epoch_microseconds(time, calendar), find_series(ds)
    if series is not None and series.keys and time.dims == (series.sample,):
        codes = series_codes(ds, series.keys)
        order = np.argsort(codes, kind="stable")
        return np.diff(counts[order])[np.diff(codes[order]) == 0]
    if time.ndim == 1:
        return np.diff(counts[~np.isnan(counts)])
    if series is not None and series.sample in time.dims:
        steps = np.diff(counts, axis=time.dims.index(series.sample))
        return steps[~np.isnan(steps)]
    return np.diff(np.unique(counts[~np.isnan(counts)]))


def _time_facts(ds: xr.Dataset, found: Found) -> Facts:
    time = found.variable.compute()
    stamps = np.ravel(stamps_of(time))
    known = stamps[~pd.isna(stamps)]
    facts = _source_facts(found) | {"stamps": known.size, "missing": stamps.size - known.size}
    if find_series(ds) is not None and time.ndim > 1:
        facts["missing"] = 0  # padding
    if not known.size:
        return facts
    first, last = (str(end)[:19].replace("T", " ") for end in (known.min(), known.max()))
    facts |= {"start": first, "end": last}
    if time.dtype == object:
        facts["calendar"] = known[0].calendar
    steps = _steps(ds, time) if time.ndim else np.empty(0)
    moving = np.abs(steps[steps != 0])
    if moving.size:
        usual = float(np.quantile(moving, 0.5, method="lower"))
        facts |= {"step": _spell_duration(usual), "gaps": int(np.sum(moving > _GAP_STEPS * usual))}
    backward = int(np.sum(steps < 0))
    return facts | {"repeated": int(np.sum(steps == 0)), "out_of_order": backward}


def _find_place(ds: xr.Dataset, name: Hashable, facts: Facts) -> list[xr.Variable]:
    """Find the latitude and the longitude of a variable, in degrees, and note them."""
    if derived := derived_position(ds, ds.variables[name].dims, of=name):
        found = [Found(None, part, derived.evidence) for part in (derived.lat, derived.lon)]
    else:
        ask = "position={'lat': NAME, 'lon': NAME}"
        found = [one for kind in SHORT if (one := find_position(ds, kind, of=name, ask=ask))]
    if len(found) < 2:
        raise XtcError(f"Where were the values measured? To match them, give {_POSITION}.")
    place = []
    for kind, one in zip(SHORT, found, strict=True):
        place.append(in_degrees(one.variable, kind, repr(str(name)), _POSITION))
        facts[kind] = _source_facts(one) | {"extent": _spell_extent(place[-1].values)}
    return place


def _layout_facts(ds: xr.Dataset, name: Hashable, questions: list[str]) -> Facts:
    facts: Facts = {"kind": "series", "evidence": "it has no position that xtc can use"}
    likely = find_time(ds, of=name)  # tells the kind, even if one must ask which time is meant
    time = None if likely is None else likely.variable
    with asking(questions):
        found = find_valid_time(
            ds, of=name, ask=_AS_TIME, ask_start=f"{_AS_START} for starts, or {_AS_TIME} otherwise"
        )
        if found is not None:
            time, facts["time"] = found.variable, _time_facts(ds, found)
            if time.size > 1 and not set(time.dims) & set(ds.variables[name].dims):
                questions.append(
                    f"What is the time of {name!r}? It does not lie along {found.name!r}."
                )
        else:
            facts |= {"kind": "table", "evidence": "it has no dates and no position"}
            questions.append("When were the values measured? Matching and most checks need dates.")
    with asking(questions):
        lat, lon = _find_place(ds, name, facts)
        facts["kind"], facts["evidence"] = find_kind(ds, lat, lon, time)
    with asking(questions):
        lead = find_lead(ds, of=name)
        if lead and lead.variable.values.astype(float).any():
            hours = as_durations(lead).values / np.timedelta64(1, "h")
            facts["lead"] = _source_facts(lead) | {"extent": _spell_extent(hours, "h")}
            if start := find_start(ds, of=name):
                facts["runs"] = _source_facts(start) | {
                    "extent": f"{np.unique(start.variable).size:,}"
                }
    return facts


def _level_facts(ds: xr.Dataset, names: Sequence[Hashable], questions: list[str]) -> list[Facts]:
    levels: dict[Hashable, Facts] = {}
    for name in {ds.variables[name].dims: name for name in names}.values():
        for found in find_levels(ds, of=name)[:1]:
            if found.name not in levels and found.variable.nbytes < _MOST_LEVEL_BYTES:
                extent = _spell_extent(found.variable.values, units_of(found.variable))
                levels[found.name] = _source_facts(found) | {"extent": extent}
                if found.variable.dims == (found.name,) and found.variable.size > 1:
                    questions.append(
                        f"Which level of {found.name!r} is to be matched? Give level=, unless the "
                        "other data state their own height or depth."
                    )
    return list(levels.values())


def _placing_names(ds: xr.Dataset, name: Hashable) -> tuple[Hashable, ...] | None:
    """Name a variable's time and position. None if it does not lie along that position."""
    time = find_time(ds, of=name)
    position = [find_position(ds, kind, of=name) for kind in SHORT]
    dims = set(ds.variables[name].dims)
    if not all(set(found.variable.dims) <= dims for found in position if found):
        return None
    return tuple(found.name if found else None for found in (time, *position))


def layouts(ds: xr.Dataset, names: Sequence[Hashable], questions: list[str]) -> list[Facts]:
    """Describe each set of times and positions that variables lie on, the commonest first."""
    groups: dict[Any, list[Hashable]] = {}
    keys: dict[Any, Any] = {}
    for name in names:
        variable = ds.variables[name]
        alike = (variable.dims, link(variable, "coordinates"), link(variable, "grid_mapping"))
        if alike not in keys:
            keys[alike] = _placing_names(ds, name)
        groups.setdefault(keys[alike], []).append(name)
    if len(groups) > 1:
        groups.pop(None, None)  # constants, bounds and the like
    result = []
    for group in sorted(groups.values(), key=len, reverse=True):
        fullest = max(group, key=lambda name: ds.variables[name].size)
        facts = _layout_facts(ds, fullest, questions) | {
            "levels": _level_facts(ds, group, questions)
        }
        result.append(facts | {"variables": list(map(str, group))})
    return result
