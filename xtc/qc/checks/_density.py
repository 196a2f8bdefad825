"""The check that water is denser further down."""

from __future__ import annotations

import re
from collections.abc import Hashable

import numpy as np
import xarray as xr

from xtc.core.arguments import require_dataset, require_numeric
from xtc.core.cf.flags import measurements
from xtc.core.cf.positions import find_levels
from xtc.core.dims import as_names
from xtc.core.errors import XtcError, check_number, listing
from xtc.qc.checks._bounds import format_levels
from xtc.qc.checks._flagging import Test, Verdicts, apply, warn_if_untested
from xtc.qc.flags._bits import Keys, select_along, variables_as_key, without_fill_values
from xtc.qc.flags._kinds import Kind, declare
from xtc.qc.samples._depth import cast_dim, depth_of
from xtc.qc.samples._neighbours import NO_OUTAGE, Neighbours, Spacing, row_numbers
from xtc.qc.samples._time_filter import TimeFilter

_STANDARD = re.compile(r"sea_water_((potential_|neutral_)?density|sigma_(t|theta))")


def _inversions(
    values: np.ndarray,
    density: np.ndarray,
    depth: np.ndarray,
    *,
    suspect: float,
    fail: float,
    spacing: Spacing,
    period: float,
) -> Verdicts:
    density, depth = np.broadcast_arrays(density, depth)
    known = np.isfinite(density) & np.isfinite(depth)
    spacing = spacing._replace(max_gap=NO_OUTAGE)
    rho, z = (Neighbours(np.where(known, side, np.nan), spacing) for side in (density, depth))
    drop = -np.sign(z.changes(0.0)) * rho.changes(0.0)
    *cells, second = np.nonzero(~np.isnan(drop))
    first = (*cells, rho.before[(*cells, second)])
    drop[first] = np.fmax(drop[first], drop[(*cells, second)])  # a pair shares its verdict
    return Verdicts(drop > fail, np.isnan(drop), drop > suspect)


def _find_density(ds: xr.Dataset, key: Keys, depth: object) -> Hashable:
    levels = [found.name for found in find_levels(ds)]
    names = measurements(ds) if key is None else as_names(key)
    require_numeric(ds, names, "key")
    names = [k for k in names if k not in levels and not (isinstance(depth, str) and k == depth)]
    labelled = [
        k for k in measurements(ds) if _STANDARD.fullmatch(str(ds[k].attrs.get("standard_name")))
    ]
    candidates = [k for k in names if k in labelled] or labelled or names
    if len(candidates) != 1:
        raise XtcError(
            f"cannot tell which of {listing(candidates)} is the density. Name it with density=."
        )
    return candidates[0]


@declare(Kind("density_inversion"))
@variables_as_key
def check_density_inversion(
    ds: xr.Dataset,
    key: Keys = None,
    *,
    variables: Keys = None,
    suspect: float | None = None,
    fail: float | None = None,
    density: Hashable | None = None,
    depth: Hashable | xr.DataArray | None = None,
    time_filter: TimeFilter = None,
    dim: Hashable | None = None,
    name: str | None = None,
) -> xr.Dataset:
    """Flag both of two neighbouring samples if the deeper one has the lower density.

    For neighbours 1 and 2 the decrease is ``-sign(z2 - z1) * (rho2 - rho1)``, so a cast may go
    down, up, or both. A sample that lacks a density or a depth is passed over.

    Parameters
    ----------
    key, variables
        The variables to flag, such as the temperature and salinity that gave the density. By
        default the density itself.
    suspect, fail
        The decrease above which a pair is suspect, and fails, in the units of the density. The
        sign is ignored, so ioos_qc's -0.03 means the same as 0.03.
    density
        The name of the potential density. By default the variable with such a standard name, or
        else the only one in ``variables``.
    depth
        The depth or pressure of the samples, or its name, if it cannot be found.
    dim
        The dimension along a cast. By default the one along which the depth varies.
    time_filter, name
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
    >>> rho = ("depth", [1025.0, 1026.0, 1025.9, 1027.0])
    >>> ds = xr.Dataset({"rho": rho}, {"depth": [0, 5, 10, 15]})
    >>> ds.qc.check_density_inversion(fail=0.03).qc.qartod().rho.values
    array([1, 4, 4, 1], dtype=int8)
    """
    require_dataset(ds, "quality control")
    density = _find_density(ds, key, depth) if density is None else density
    require_numeric(ds, [density], "density")
    level = depth_of(ds, density, depth)
    if not level.ndim:
        raise XtcError(f"{density!r} has only one depth, and an inversion needs a profile.")
    if dim is None:
        dim = cast_dim(ds, level.dims, default=level.dims[-1])
    names, dim = select_along(ds, density if key is None else key, dim)
    limits = {
        word: np.inf if limit is None else abs(check_number(word, limit))
        for word, limit in {"suspect": suspect, "fail": fail}.items()
    }
    test = Test(
        "density_inversion",
        format_levels(f"decrease of {density} with depth above", suspect, fail),
        _inversions,
        inputs=[("density", without_fill_values(ds, density).to_base_variable()), ("depth", level)],
        settings=limits,
        axis=row_numbers(ds, dim),
        reach=lambda search: (search, search),
        has_suspect=True,
        measure="number",
    )
    return warn_if_untested(ds, apply(ds, names, dim, test, time_filter=time_filter, name=name))
