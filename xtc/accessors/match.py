"""``ds.tc.match``: matchup."""

from __future__ import annotations

from collections.abc import Mapping

import xarray as xr

from xtc import match
from xtc.accessors.docs import Methods, twin_of
from xtc.core.cf.durations import Duration
from xtc.match import Lead, Level, Method, Names, Position, Source, Unique


class Matchup(Methods):
    """The part of ``ds.tc`` that pairs sources."""

    _ds: xr.Dataset

    @twin_of(match.match)
    def match(
        self,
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
        return match.match(
            self._ds,
            others,
            radius_km=radius_km,
            window=window,
            method=method,
            details=details,
            one_per_pass=one_per_pass,
            pass_gap=pass_gap,
            unique=unique,
            fallback=fallback,
            carry=carry,
            variables=variables,
            level=level,
            lead=lead,
            position=position,
            positions=positions,
            circular=circular,
        )
