"""Keeping the leads of a forecast apart, or choosing among them."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from xtc.core.cf.durations import Duration, nanoseconds
from xtc.core.cf.sample_times import MATCHED_LEAD, as_durations
from xtc.core.errors import XtcError, listing
from xtc.core.labels import describe
from xtc.match.sources._locations import Holder
from xtc.match.sources._place import Place, flat

Lead: TypeAlias = Duration | Sequence[Duration] | np.ndarray | xr.DataArray


class Leads(NamedTuple):
    """The leads that are matched each by itself, in microseconds, and the dimension they get."""

    values: np.ndarray
    dim: Hashable | None = None
    label: str | None = None  # of a single lead that was chosen

    @property
    def size(self) -> int:
        return 1 if self.dim is None else self.values.size

    def stamps(self, place: Place) -> list[np.ndarray]:
        """Give the stamps of a source once for each lead, with those of the others unknown."""
        if self.dim is None or place.lead is None:
            return [place.stamps]
        leads = flat(place.lead, place.time.sizes)
        return [np.where(leads == value, place.stamps, np.nan) for value in self.values]

    def coordinate(self) -> xr.Variable:
        attrs = describe("lead of the forecast", None, "forecast_period", **{MATCHED_LEAD: 1})
        return xr.Variable((self.dim,), self.values.astype("m8[us]").astype("m8[ns]"), attrs)


_NO_LEAD = Leads(np.zeros(1))


def _in_words(microseconds: float) -> str:
    seconds = round(microseconds / 1e6)
    unit, length = next(one for one in (("h", 3600), ("min", 60), ("s", 1)) if not seconds % one[1])
    return f"{seconds // length}{unit}"


def lead_numbers(place: Place) -> np.ndarray | None:
    """Number the lead of each of ``place.stamps``, if several leads are valid at the same time."""
    if place.lead is None or not set(place.lead.dims) <= set(place.time.dims):
        return None
    numbers = pd.factorize(flat(place.lead, place.time.sizes), use_na_sentinel=False)[0]
    times, leads = place.sorted_stamps, numbers[place.stamp_order]
    return numbers if np.any((np.diff(times) == 0) & (np.diff(leads) != 0)) else None


def _read_leads(holder: Holder, lead: Any) -> np.ndarray:
    """Read ``lead=``. A plain number is in the units of a lead that is stored as numbers."""
    stated, asked = holder.lead, np.ravel(np.asarray(lead))
    if stated is not None and stated.variable.dtype.kind != "m" and asked.dtype.kind in "fiu":
        numbers = xr.Variable("lead", asked, stated.variable.attrs)
        asked = as_durations(stated._replace(variable=numbers)).values
    seconds = [round(nanoseconds("lead", one, may_be_zero=True) / 1e9) for one in asked]
    return pd.unique(1e6 * np.array(seconds))


def _take_asked(holder: Holder, lead: Lead, present: np.ndarray, dim: Hashable) -> Leads:
    """Give the leads that ``lead=`` names, and refuse those that the source lacks."""
    asked = _read_leads(holder, lead)
    lacking = [_in_words(value) for value in asked if value not in present]
    if lacking or not asked.size:
        raise XtcError(
            f"{holder.who} has no lead {listing(lacking)}. Choose from "
            f"{listing(map(_in_words, present))}, as in lead={{{holder.name!r}: "
            f"{_in_words(present.max(initial=0))!r}}}."
        )
    is_list = np.asarray(lead).ndim > 0
    return Leads(asked, dim) if is_list else Leads(asked, label=_in_words(asked[0]))


def choose_leads(holder: Holder, place: Place, lead: Lead | None) -> tuple[Place, Leads]:
    """Settle which leads of a source are matched.

    Leads that are valid at the same times get a dimension. Others make one series, as one run does.
    """
    if place.lead is None:
        if lead is not None:
            raise XtcError(
                f"lead={lead!r} was given for {holder.who}, which has no lead and no start time. "
                f"Give it a coordinate 'forecast_reference_time'{holder.or_pair}."
            )
        return place, _NO_LEAD

    # A source may have a dimension of leads beside that of its valid times.
    stated, leads = holder.lead, place.lead
    beside = {dim: size for dim, size in leads.sizes.items() if dim not in place.time.dims}
    if beside:
        can_join_time = not place.is_track and not set(beside) & set(place.sizes)
        if lead is None and not (can_join_time and stated):
            return replace(place, lead=None), _NO_LEAD  # that dimension comes along as any other
        if not can_join_time:
            raise XtcError(
                f"the lead of {holder.who} varies along {listing(beside)}, and its times do "
                "not. Select the lead with .sel() instead of lead=."
            )
        place = replace(place, time=place.time.set_dims(dict(place.time.sizes) | beside))

    own = place.by_time(leads)
    present = np.unique(own[~np.isnan(own + place.times)])
    dim = stated.name if stated and stated.variable.dims == (stated.name,) else "lead"
    if lead is None:
        do_overlap = bool(beside) or lead_numbers(place) is not None
        return place, Leads(present, dim if do_overlap else None)
    chosen = _take_asked(holder, lead, present, dim)
    return place.only(np.isin(own, chosen.values)), chosen
