"""The check of where a platform says that it is."""

from __future__ import annotations

import functools
import importlib
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import xarray as xr

from xtc.core.arguments import require_numeric
from xtc.core.cf.flags import CODES
from xtc.core.cf.positions import SHORT, Horizontal, find_position
from xtc.core.cf.units import angle_unit, units_of
from xtc.core.compute.windows import map_windows
from xtc.core.errors import XtcError, check_choice, check_number, missing_extra
from xtc.qc.checks import _criteria
from xtc.qc.checks._flagging import Test, apply, check
from xtc.qc.flags._bits import Keys, select_along
from xtc.qc.flags._kinds import Kind
from xtc.qc.samples._neighbours import NO_OUTAGE, Neighbours, Spacing, any_axis, search_rows
from xtc.qc.samples._time_filter import TimeFilter

_EARTH_METRES = 6_371_000.0


def _library(name: str) -> Any:
    try:
        return importlib.import_module(name)
    except ImportError:
        raise missing_extra("this location check", name, "geo") from None


@functools.cache
def _landmask() -> Any:
    return _library("roaring_landmask").RoaringLandmask.new()


def as_polygon(argument: str, given: Any) -> Any:
    """Read a shapely shape, or its corners."""
    if given is None or hasattr(given, "geom_type"):
        return given
    try:
        corners = np.array(given, np.float64)
    except (TypeError, ValueError):
        corners = np.empty(0)
    if corners.shape[1:] != (2,) or len(corners) < 3 or not np.isfinite(corners).all():
        raise XtcError(
            f"{argument} must list three or more (lon, lat) corners; found {given!r:.60}."
        )
    return _library("shapely").Polygon(corners)


def as_box(given: Any) -> tuple[float, ...] | None:
    """Read (west, south, east, north)."""
    if given is None:
        return None
    if isinstance(given, list | tuple | np.ndarray) and len(given) == 4:
        box = tuple(check_number("bbox", edge) for edge in given)
        if -90 <= box[1] <= box[3] <= 90:
            return box
    raise XtcError(f"bbox must be (west, south, east, north) in degrees; found {given!r:.60}.")


def _distance(start: Sequence[np.ndarray], end: Sequence[np.ndarray], method: str) -> np.ndarray:
    """Measure in metres between positions (lon, lat)."""
    if method == "wgs84":
        return np.asarray(_library("pyproj").Geod(ellps="WGS84").inv(*start, *end)[2])
    lon, lat, next_lon, next_lat = np.radians([*start, *end])
    across = np.cos(lat) * np.cos(next_lat) * np.sin((next_lon - lon) / 2) ** 2
    haversine = np.minimum(np.sin((next_lat - lat) / 2) ** 2 + across, 1)
    return np.asarray(2 * _EARTH_METRES * np.arcsin(np.sqrt(haversine)))


@dataclass(frozen=True)
class Area:
    """Where a platform may be, and how far it may move between two fixes."""

    bbox: tuple[float, ...] | None = None
    polygon: Any = None
    avoid: Any = None
    at_sea: bool = False
    range_max: float | None = None
    range_method: str = "haversine"
    as_written: bool = False  # as ioos_qc: no turn is added to a longitude, and no row passed over

    def __post_init__(self) -> None:
        check_choice("range_method", self.range_method, ("haversine", "wgs84"))
        if self.range_max is not None:
            check_number("range_max", self.range_max, at_least=0)
            if self.range_method == "wgs84":
                _library("pyproj")
        if self.at_sea:
            _library("roaring_landmask")

    def _within(self, shape: Any, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
        west = shape.bounds[0]
        lon = lon if self.as_written else lon - 360 * np.floor((lon - west) / 360)
        return np.asarray(_library("shapely").contains_xy(shape, lon, lat))

    def _is_off(self, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
        off = np.zeros(lon.shape, bool)
        if self.bbox is not None:
            west, south, east, north = self.bbox
            off |= (lat < south) | (lat > north)
            off |= (east - west < 360) & ((lon - west) % 360 > (east - west) % 360)
        if self.polygon is not None:
            off |= ~self._within(self.polygon, lon, lat)
        if self.avoid is not None:
            off |= self._within(self.avoid, lon, lat)
        if self.at_sea:
            off |= _landmask().contains_many((lon + 180) % 360 - 180, lat)
        return off

    def _judge_moves(
        self, lon: np.ndarray, lat: np.ndarray, usable: np.ndarray, spacing: Spacing
    ) -> np.ndarray:
        """Give the code of each ``usable`` fix by its distance from the one before."""
        codes = np.full(lon.shape, CODES["pass"], np.int8)
        if self.range_max is None:
            return codes
        neighbours = Neighbours(np.where(usable, lon, np.nan), spacing)
        before = neighbours.before
        if not self.as_written and lon.shape[-1] > 1:  # a fix with no neighbour on either side
            codes[neighbours.too_sparse(2)] = CODES["not_evaluated"]
        here = np.nonzero(before >= 0)
        there = (*here[:-1], before[here])
        moved = _distance((lon[there], lat[there]), (lon[here], lat[here]), self.range_method)
        codes[here] = np.where(moved > self.range_max, CODES["suspect"], CODES["pass"])
        return codes

    def codes(
        self, lon: np.ndarray, lat: np.ndarray, ticks: np.ndarray, *, search: int
    ) -> np.ndarray:
        """Give QARTOD's code for each position of a block, which has time last."""
        lon, lat = lon.astype(np.float64), lat.astype(np.float64)
        has_lon, has_lat = np.isfinite(lon), np.isfinite(lat)
        easternmost = 180 if self.as_written else 360
        possible = (np.abs(lat) <= 90) & (lon >= -180) & (lon <= easternmost)
        if self.as_written:
            usable, spacing = has_lon & has_lat, Spacing(ticks.ravel(), search, NO_OUTAGE)
        else:
            usable, spacing = possible, Spacing(ticks.ravel(), search)
        codes = self._judge_moves(lon, lat, usable, spacing)

        failed = ~possible
        failed[possible] = self._is_off(lon[possible], lat[possible])
        codes[failed] = CODES["fail"]

        needs_both = self.as_written and (self.polygon is not None or self.avoid is not None)
        is_present = has_lon & has_lat if needs_both else has_lon | has_lat
        codes[~is_present] = CODES["missing"]
        return codes


def _position(
    ds: xr.Dataset, key: Hashable, dim: Hashable, kind: Horizontal, given: Any
) -> xr.Variable:
    ask = f"{SHORT[kind]}='NAME'"
    if given is not None:
        require_numeric(ds, [given], SHORT[kind])
        variable = ds.variables[given]
    elif found := find_position(ds, kind, of=key, ask=ask):
        variable = found.variable
    else:
        raise XtcError(f"found no {kind} for {key!r}. Name its variable, as in {ask}.")
    data, dims = variable.to_base_variable().data, variable.dims
    if len(dims) == 1 and dims[0] not in ds.variables[key].dims:  # as in Copernicus's in situ files
        if variable.size == ds.sizes[dim]:
            dims = (dim,)
        elif variable.size == 1:
            data, dims = data[0], ()
    return xr.Variable(
        dims, np.degrees(data) if angle_unit(units_of(variable)) == "radian" else data
    )


def location_codes(
    ds: xr.Dataset, key: Hashable, dim: Hashable, area: Area, lon: Any = None, lat: Any = None
) -> xr.Variable:
    """Give QARTOD's codes for the positions of the variable ``key``."""
    pair = [_position(ds, key, dim, "longitude", lon), _position(ds, key, dim, "latitude", lat)]
    sizes = {**pair[0].sizes, **pair[1].sizes}
    is_fixed = dim not in sizes
    pair = [side.set_dims({dim: 1, **sizes}) for side in pair]
    ticks = xr.Variable((dim,), np.zeros(1, np.int64) if is_fixed else any_axis(ds, dim).ticks)
    search = 1 if area.as_written else search_rows(pair[0], dim)
    reach = (0, 0) if area.range_max is None else (search, search)
    codes = map_windows(area.codes, [*pair, ticks], dim, lambda: reach, np.int8, search=search)
    return codes.isel({dim: 0}) if is_fixed else codes


@check(
    Kind(
        "location",
        cf_test="location_test",
        why_untested="The others have no position, or no other position near them in time.",
    )
)
def check_location(
    ds: xr.Dataset,
    key: Keys = None,
    *,
    variables: Keys = None,
    bbox: Sequence[float] | None = None,
    polygon: Any = None,
    avoid: Any = None,
    at_sea: bool = False,
    range_max: float | None = None,
    range_method: Literal["haversine", "wgs84"] = "haversine",
    lon: Hashable | None = None,
    lat: Hashable | None = None,
    time_filter: TimeFilter = None,
    dim: Hashable | None = None,
    name: str | None = None,
) -> xr.Dataset:
    """Flag the values that were measured in the wrong place, as by a buoy that has broken loose.

    A position fails if it is impossible, or has only one of its two numbers. A value with no
    position is untested. Longitudes may run from -180 or from 0. ``polygon``, ``avoid``,
    ``at_sea`` and ``"wgs84"`` need ``pip install 'xtc[geo]'``.

    Parameters
    ----------
    bbox
        ``(west, south, east, north)`` in degrees. A position outside it fails. Its edges pass, and
        it may cross the date line.
    polygon, avoid
        An area outside which, and one inside which, a position fails. Each is a list of
        ``(lon, lat)`` corners, or a shapely shape. Its edge counts as outside.
    at_sea
        Fail positions on land, by the shorelines of the roaring-landmask library.
    range_max
        A position further than this from the one before, in metres, is suspect.
    range_method
        Measure that distance on a sphere of 6,371 km, or on the WGS 84 ellipsoid.
    lon, lat
        The names of the positions, if they cannot be found.
    key, variables, time_filter, dim, name
        As in ``check_missing``.

    Returns
    -------
    xarray.Dataset
        The data with new flags.

    References
    ----------
    ioos_qc, the reference library of QARTOD's tests, https://github.com/ioos/ioos_qc.

    Examples
    --------
    >>> track = {"lon": ("time", [2.0, 2.1, 9.0]), "lat": ("time", [60.0, 60.0, 60.0])}
    >>> ds = xr.Dataset({"hs": ("time", [1.0, 1.1, 1.2])}, track)
    >>> ds.qc.check_location(bbox=(0, 58, 4, 62), range_max=500).qc.qartod().hs.values
    array([1, 3, 4], dtype=int8)
    """
    names, dim = select_along(ds, key, dim)
    shapes = as_polygon("polygon", polygon), as_polygon("avoid", avoid)
    area = Area(as_box(bbox), *shapes, at_sea, range_max, range_method)
    faults = {
        "impossible": True,
        f"outside {area.bbox}": bbox is not None,
        "outside the polygon": polygon is not None,
        "in the area to avoid": avoid is not None,
        "on land": at_sea,
        f"over {range_max} m from the last (suspect)": range_max is not None,
    }
    reason = f"position {', or '.join(filter(faults.get, faults))}"

    def test_of(key: Hashable) -> Test:
        inputs = [("the position", location_codes(ds, key, dim, area, lon, lat))]
        return Test(
            "location",
            reason,
            _criteria.from_codes,
            inputs=inputs,
            has_suspect=True,
            measure="number",
        )

    tests = {key: test_of(key) for key in names}
    return apply(ds, names, dim, tests, time_filter=time_filter, name=name)
