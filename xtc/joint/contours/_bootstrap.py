"""The uncertainty of a contour, from records made of its own years drawn again."""

from __future__ import annotations

import contextlib
import dataclasses
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from xtc.core.arguments import require_aligned, require_dataset, require_free
from xtc.core.cf.axes import find_time_dim
from xtc.core.classes import UNKNOWN
from xtc.core.compute.cells import Output, map_cells
from xtc.core.compute.reductions import SLOT
from xtc.core.dims import dims_of
from xtc.core.errors import XtcError, check_integer, check_number, check_seed, listing
from xtc.core.labels import describe, record, status_attrs
from xtc.joint._groups import classify_like
from xtc.joint._status import FitError, Status
from xtc.joint.contours._direct_curves import DirectRequest, direct_curves, direct_request
from xtc.joint.contours._iform_isorm import Request, contour_block
from xtc.joint.contours._outside import sample_dims
from xtc.joint.contours._polygons import along_rays
from xtc.joint.contours._result import DIRECT, is_contour, part_attrs, read_contour
from xtc.joint.contours._steepness import limit_of
from xtc.joint.fitting._cell_fit import fit_sample, usable
from xtc.joint.model._codes import UNKNOWN_METHOD
from xtc.joint.model._inputs import series_of
from xtc.joint.model._stored import of_one_model, several_models_error
from xtc.joint.model._structure import Model
from xtc.joint.return_values._peaks import Timeline, timeline_of

_FEWEST_YEARS = 3  # that are over half as full as the fullest; two give only three records
_LEAST_SHARE = 0.8  # of the resamples must give a contour, or the band is of the tame ones only
_POINTS = 360  # of each resample's contour
_ANY_INTERVALS = 10_000  # a resample's intervals are not stored, so their number has no limit

# The endings of a band's variables, in the order in which ``_band_block`` packs them.
_SIDES = {"inner": "inner edge of the band", "outer": "outer edge of the band"}
_ENDS = {
    "highest_lower": "lower limit of the highest value",
    "highest_upper": "upper limit of the highest value",
}


@dataclass(frozen=True)
class _Resampling:
    model: Model
    request: Request | DirectRequest
    timeline: Timeline
    count: int
    confidence: float
    seed: int

    def _draws(self, members: list[np.ndarray]) -> np.ndarray:
        """Give ``(resample, year)``: positions in ``members``, the samples of each known year."""
        sizes = np.array([own.size for own in members])
        if np.count_nonzero(sizes > sizes.max(initial=0) / 2) < _FEWEST_YEARS:
            raise FitError(Status.TOO_FEW_YEARS)
        rng = np.random.default_rng(self.seed)
        return rng.integers(0, len(members), (self.count, len(members)))

    def curves(
        self, sample: np.ndarray, stamp: np.ndarray, whole: Timeline, alphas: np.ndarray
    ) -> np.ndarray:
        """Return ``(resample, period, 2, point)``.

        ``stamp`` places each sample on the timeline. ``whole`` has the times of all classes.
        """
        line, known = self.timeline, np.unique(whole.years)
        members = [np.flatnonzero(line.years[stamp] == year) for year in known]
        if isinstance(self.request, Request):
            request = dataclasses.replace(self.request, alphas=tuple(alphas))
            return self._refitted_curves(request, sample, members)
        lengths = np.bincount(whole.years, whole.durations)[known] / line.year
        return self._direct_curves(self.request, sample, members, line.times[stamp], lengths)

    def _refitted_curves(
        self, request: Request, sample: np.ndarray, members: list[np.ndarray]
    ) -> np.ndarray:
        """Fit the model to each resample, and draw all their contours at once."""
        model = self.model
        table = np.full((self.count, len(model.coefficients)), np.nan)
        status = np.full(self.count, Status.NOT_CONVERGED)
        for k, draw in enumerate(self._draws(members)):
            rows = np.concatenate([members[year] for year in draw])
            if not rows.size:
                continue
            drawn = {name: x[rows] for name, x in zip(model.names, sample, strict=True)}
            found: dict[str, float] = {}
            with contextlib.suppress(FitError):
                found |= fit_sample(model, drawn, _ANY_INTERVALS, found)
                table[k] = [found[name] for name in model.coefficients]
                status[k] = Status.OK
        points, *_ = contour_block(table, status, np.ones(self.count), model=model, request=request)
        return points

    def _direct_curves(
        self,
        request: DirectRequest,
        sample: np.ndarray,
        members: list[np.ndarray],
        times: np.ndarray,
        lengths: np.ndarray,
    ) -> np.ndarray:
        """Lay the years of each resample end to end. ``lengths`` is the share of each with data."""
        one_year = self.timeline.year
        stride = int(2 * one_year) + request.separation  # no storm spans two drawn years
        within_year = [times[own] - times[own[:1]] for own in members]
        curves = np.full((self.count, len(request.periods), 2, request.n_points), np.nan)
        for k, draw in enumerate(self._draws(members)):
            drawn = sample.take(np.concatenate([members[year] for year in draw]), axis=1)
            stamps = np.concatenate([within_year[year] + i * stride for i, year in enumerate(draw)])
            with contextlib.suppress(FitError):
                years = lengths[draw].sum()
                curves[k] = direct_curves(drawn, stamps, years, one_year, request).points
        return curves


def _band_block(
    x: np.ndarray,
    y: np.ndarray,
    alphas: np.ndarray,
    wanted: np.ndarray,
    codes: np.ndarray,
    *blocks: np.ndarray,
    how: _Resampling,
) -> tuple[np.ndarray, ...]:
    """Take the contour, and then the data, whose last axis is time."""
    band = np.full((*alphas.shape, 2 * len(_SIDES), x.shape[-1]), np.nan)
    ends = np.full((*alphas.shape, 2 * len(_ENDS)), np.nan)
    used, status = np.zeros(alphas.shape, np.int64), np.full(alphas.shape, Status.OK, np.int8)
    levels = [(1 - how.confidence) / 2, (1 + how.confidence) / 2]
    for cell in np.ndindex(wanted.shape):
        own = np.stack([x[cell], y[cell]], axis=1)
        if np.isnan(own).all():
            continue
        sample = np.array([block[cell].ravel() for block in blocks], np.float64)
        is_known = usable(how.model, list(sample)) & (codes[cell].ravel() != UNKNOWN)
        rows = np.flatnonzero(is_known & (codes[cell].ravel() == wanted[cell]))
        size = blocks[0].shape[-1]
        whole = how.timeline.where(is_known.reshape(-1, size).any(0))
        try:
            curves = how.curves(sample[:, rows], rows % size, whole, alphas[cell])
        except FitError as error:
            status[cell] = error.status
            continue
        centre = np.median(sample[:, rows], axis=1)[:, None]
        for k in np.flatnonzero(np.isfinite(own).all((1, 2))):
            good = curves[np.isfinite(curves[:, k]).all((1, 2)), k]
            used[cell][k] = len(good)
            if len(good) < _LEAST_SHARE * how.count:
                status[cell][k] = Status.NOT_CONVERGED
                continue
            rays = own[k] - centre
            ratios = np.quantile([along_rays(rays, curve - centre) for curve in good], levels, 0)
            band[cell][k] = (centre + ratios[:, None] * rays).reshape(-1, rays.shape[1])
            ends[cell][k] = np.quantile(good.max(-1), levels, axis=0).ravel()
    return band, ends, used, status


def _request(contour: xr.Dataset, model: Model) -> Request | DirectRequest:
    attrs = contour.attrs
    if attrs["method"] == DIRECT:
        return direct_request(model, contour["return_period"].values, attrs)
    return Request(
        method=attrs["method"],
        alphas=(),  # each cell brings its own
        n_points=_POINTS,
        n_samples=int(attrs.get("n_samples", 0)),
        seed=int(attrs.get("seed", 0)),
        limit=limit_of(attrs.get("max_steepness"), model),
    )


def _require_refittable(contour: xr.Dataset, model: Model) -> None:
    """Refuse a contour that is no curve, or whose fit cannot be made again."""
    if len(model.parts) != 2:
        raise XtcError(f"a band is for a curve, and this is a surface of {listing(model.names)}.")
    if contour.attrs.get("fit_method") == "joint.from_parameters":
        raise XtcError("a model from parameters has no record to resample. Use .joint.fit().")
    if any(part.method == UNKNOWN_METHOD for part in model.parts):
        raise several_models_error("a band")


def _band_labels(model: Model, endings: dict[str, str]) -> dict[str, dict[str, Any]]:
    """Give the name and the attributes of each slot of an output of ``_band_block``."""
    return {
        f"{part.name}_{ending}": part_attrs(part, meaning)
        for ending, meaning in endings.items()
        for part in model.parts
    }


def bootstrap(
    contour: xr.Dataset,
    data: xr.Dataset,
    *,
    n_resamples: int = 200,
    confidence: float = 0.95,
    seed: int | None = None,
) -> xr.Dataset:
    """Add a band to a contour, which shows how much it depends on the years that were observed.

    A resample is a new record, made by drawing calendar years from the real one, with replacement.
    Each resample has as many years as the record, and gets its own fit and contour. Along each ray
    from the median of the data, the band holds the share ``confidence`` of these contours.

    The band shows the effect of a short record. It does not show the effect of a wrong model.

    Parameters
    ----------
    contour, data
        A contour of two variables and the record that it came from, in either order.
    n_resamples
        How many records are drawn. Each costs as much as the fit and the contour.
    confidence
        The share of the resampled contours that lie within the band, along any one ray.
    seed
        The same seed gives the same band. By default a new seed is drawn, and it is kept in the
        attribute ``band_seed``.

    Returns
    -------
    xarray.Dataset
        The contour, whose plot shows the band. For each variable, ``NAME_inner`` and
        ``NAME_outer`` are the edges of the band, and ``NAME_highest_lower`` and
        ``NAME_highest_upper`` the interval of its highest value. ``n_resamples_used`` counts the
        resamples that gave a contour, and ``band_status`` says why a band is missing.

    Notes
    -----
    These choices are xtc's own. Whole years are drawn, so that storms and seasons stay intact. The
    band is measured along rays. It needs three years of data, and a contour from at least 80% of
    the resamples.

    Examples
    --------
    >>> ds = xtc.tutorial.sea_states(n=35_000)[["hs", "tz"]]
    >>> fit = ds.joint.fit("omae2020_hs_tz")
    >>> contour = fit.joint.contour(return_period=50, state_duration="1h")
    >>> banded = contour.joint.bootstrap(ds, n_resamples=20, seed=0)
    >>> bool(banded.hs_highest_lower < banded.hs_highest_upper)
    True
    """
    if is_contour(data) and not is_contour(contour):
        contour, data = data, contour
    model = read_contour(contour)
    require_dataset(data, "bootstrap")
    _require_refittable(contour, model)
    series = series_of(data, model)
    dims = sample_dims(contour, data, series, None)
    time = dims[0] if len(dims) == 1 else find_time_dim(data, dims)
    timeline = timeline_of(data, dims if time is None else (time,))
    dims = (*(name for name in dims if name != time), time)
    require_aligned(data[model.names], contour["status"], "the contour")
    groups, wanted = classify_like(contour, data, dims_of(series), dims)
    of_band, of_ends = _band_labels(model, _SIDES), _band_labels(model, _ENDS)
    require_free([*of_band, *of_ends], model.names, "a band")
    how = _Resampling(
        model,
        _request(contour, model),
        timeline,
        check_integer("n_resamples", n_resamples, at_least=10, at_most=100_000),
        check_number("confidence", confidence, above=0, below=1),
        check_seed(seed),
    )

    curves = [of_one_model(curve, contour, model, "a band") for curve in series_of(contour, model)]
    alphas = contour.variables.get("exceedance", contour.variables["return_period"])
    is_single = "return_period" not in contour.dims
    if is_single:
        alphas = alphas.set_dims({"return_period": 1, **alphas.sizes})
    each: dict[Hashable, int] = {"return_period": alphas.sizes["return_period"]}
    band, ends, used, status = map_cells(
        _band_block,
        [
            *((curve, ["return_period", "point"]) for curve in curves),
            (alphas, ["return_period"]),
            (wanted, ()),
            *((variable, dims) for variable in (groups.codes, *series)),
        ],
        [
            Output(np.float64, {**each, SLOT: len(of_band), "point": contour.sizes["point"]}),
            Output(np.float64, {**each, SLOT: len(of_ends)}),
            Output(np.int64, each),
            Output(np.int8, each),
        ],
        how=how,
    )
    own = contour.variables["status"]
    status = status.where(own == Status.OK, own).astype(np.int8)
    found = {
        "n_resamples_used": (used, describe("resamples that gave a contour", "1")),
        "band_status": (status, status_attrs(Status, "status of the band")),
    }
    for k, (edge, end) in enumerate(zip(of_band, of_ends, strict=True)):
        found[edge] = band.isel({SLOT: k}), of_band[edge]
        found[end] = ends.isel({SLOT: k}), of_ends[end]
    added = xr.Dataset({name: (v.dims, v.data, attrs) for name, (v, attrs) in found.items()})
    added = added.isel(return_period=0) if is_single else added
    settings = {"n_resamples": how.count, "confidence": how.confidence, "band_seed": how.seed}
    return record(contour.assign(added.variables), contour, "joint.bootstrap", settings)
