"""One source on its way to the search: what is taken from it, and in which chunks."""

from __future__ import annotations

import math
from collections.abc import Hashable

import numpy as np
import xarray as xr

from xtc.core.cf.checked.usable import failures, usable_values
from xtc.core.cf.valid import valid_values
from xtc.core.compute.pieces import is_lazy, with_chunks
from xtc.core.errors import XtcError, listing, warn
from xtc.match._options import Options
from xtc.match.indexing._tiling import Tiling, without_empty
from xtc.match.plan._blocks import Blocks, Reader, tiling_of
from xtc.match.plan._crop import Crop
from xtc.match.plan._overlap import are_apart
from xtc.match.plan._request import Request
from xtc.match.search._found import Form
from xtc.match.search._rule import Rule
from xtc.match.search._targets import Targets
from xtc.match.sources._counterparts import counterparts
from xtc.match.sources._leads import Lead, choose_leads, lead_numbers
from xtc.match.sources._levels import Level, Levels
from xtc.match.sources._locations import Holder
from xtc.match.sources._place import Place
from xtc.match.sources._platforms import as_seen_within

# What a sample of the caller costs, in bytes, beside its matched values.
_ROW_BYTES = 200  # as rows of candidates, or as a position that is searched for
_DETAIL_BYTES = 20


class Located:
    """A source whose place is known, and the caller as it looks within that source's radius."""

    def __init__(
        self,
        ds: xr.Dataset,
        caller: Place,
        holder: Holder,
        place: Place,
        rule: Rule,
        options: Options,
    ) -> None:
        self.holder, self.rule, self.options = holder, rule, options
        self.caller = as_seen_within(caller, rule.radius_km)
        self.place = as_seen_within(place, rule.radius_km)
        self.array = holder.ds[holder.key]
        self.compared = counterparts(ds, self.caller, holder, options.variables)
        self.levels = Levels(holder, None, ds, self.compared)
        if rule.method == "linear" and place.platforms and place.platforms.is_swath:
            warn(
                f"{holder.who} is a swath. It passes a place in moments, so interpolation in time "
                f"finds few matches. Give method={{{rule.name!r}: 'nearest'}}, or 'mean'."
            )

    def no_overlap(self) -> str:
        name, radius, window = self.rule.name, self.rule.radius_km, self.options.window
        return (
            f"{name!r} has no overlap with the Dataset within radius_km={radius:g} and "
            f"window={window!r}. The Dataset spans {self.caller.span()}; {name} spans "
            f"{self.place.span()}."
        )


class Selection:
    """The levels, the leads and the part of a source that are matched."""

    def __init__(
        self, source: Located, level: Level | None, lead: Lead | None, *, details: bool
    ) -> None:
        if are_apart(source.caller, source.place, source.rule):
            raise XtcError(source.no_overlap())
        self.source = source
        source.levels.level = level
        place, self.leads = choose_leads(source.holder, source.place, lead)
        self.place = source.levels.among_samples(place)
        self._crop = Crop(source.caller, self.place, source.rule)
        self._values = self._take_values()
        sizes = self._values.sizes
        self.extra = {dim: size for dim, size in sizes.items() if dim not in self.place.sizes}
        if not math.prod(self.extra.values()):
            raise XtcError(f"{source.holder.who} has no values: its sizes are {dict(sizes)}.")
        self._keep_dims_apart()

        fits_int32 = self.place.size <= np.iinfo(np.int32).max
        self._form = Form(
            np.result_type(self._values.dtype, np.float32),
            math.prod(self.extra.values()),
            np.dtype(np.int32 if fits_int32 else np.int64),
            # The samples that want one value are ranked by their distance and offset.
            has_details=details or bool(source.rule.unique),
        )

    def _take_values(self) -> xr.Variable:
        """Give the cropped values, with the dimensions of their place first."""
        source, sizes = self.source, self.place.sizes
        lacking = {dim: size for dim, size in sizes.items() if dim not in source.array.dims}
        if math.prod(lacking.values()) > 1:
            raise XtcError(
                f"the position or the time of {source.holder.who} varies along {listing(lacking)}, "
                "and its values do not. Select one place or time along that dimension."
            )
        ds, key = source.holder.ds, source.holder.key
        # Values with no flags stay as they were read, so that cropping them spares the reading.
        values = ds.variables[key] if failures(ds, key) is None else usable_values(ds, key)
        values = values.to_base_variable()
        values = source.levels.along_axes(values, self.place, self._crop.cut)
        single = [dim for dim, size in source.array.sizes.items() if size == 1 and dim not in sizes]
        values = values.isel(dict.fromkeys(single, 0))
        values = values.set_dims(lacking | dict(values.sizes)) if lacking else values
        return values.transpose(*sizes, ...)

    def _keep_dims_apart(self) -> None:
        """See that the dimensions which the result gains are not the caller's."""
        ours = self.source.caller.sizes
        if clash := set(self.extra) & set(ours):
            raise XtcError(
                f"{self.source.holder.who} shares the dimension {listing(clash)} with the Dataset, "
                "but has no position or time along it. Select one index of it, or rename it."
            )
        if self.leads.dim in {*ours, *self.extra}:
            self.leads = self.leads._replace(dim=f"{self.source.rule.name}_lead")

    @property
    def lead_sizes(self) -> dict[Hashable, int]:
        return {} if self.leads.dim is None else {self.leads.dim: self.leads.size}

    @property
    def sample_bytes(self) -> int:
        """What one sample of the caller costs while its tile is matched."""
        form, source = self._form, self.source
        cost = form.others * form.dtype.itemsize + form.sample_dtype.itemsize
        if self.place.is_track or source.caller.is_track or source.rule.unique:
            cost += _ROW_BYTES
        if form.others > 1 or source.rule.turn:  # the kernels then work in float64
            cost += 16 * form.others
        return self.leads.size * (cost + form.has_details * _DETAIL_BYTES)

    def _reader(self, *, lazy: bool) -> Reader:
        """Cut the values into chunks, each of which has all of the other dimensions."""
        values, key, sizes = self._values, self.source.holder.key, self._crop.sizes
        if is_lazy(values):
            tiling = Tiling([without_empty(values.chunksizes[dim]) for dim in sizes])
        else:
            cost = values.dtype.itemsize * self._form.others + self.place.is_track * _ROW_BYTES
            tiling = tiling_of([], sizes, cost)
        if not (lazy or is_lazy(values)):
            return Reader(values, tiling, key)
        cuts = dict(zip(sizes, tiling.chunks, strict=True))
        cuts |= {dim: (size,) for dim, size in self.extra.items()}
        values = values if is_lazy(values) else with_chunks(values, cuts)
        return Reader(with_chunks(valid_values(key, values), cuts), tiling)

    def request(self, tiles: Tiling, full: Reader, *, lazy: bool) -> Request:
        """Describe the search. ``lazy`` makes it lazy although the source is not."""
        caller = self.source.caller
        series = None if caller.platforms is None else caller.platforms.series()
        layout = (caller.stamps, caller.per_stamp, caller.is_track, series, lead_numbers(caller))
        return Request(
            self.source.rule,
            self._form,
            Blocks(caller, tiles),
            Targets(tiles, *layout),
            full,
            self.place,
            self.leads.stamps(self.place),
            self._crop,
            self._reader(lazy=lazy),
        )
