"""An estimate as a table of text."""

from __future__ import annotations

import numpy as np
import xarray as xr

from xtc.core.errors import check_integer
from xtc.core.meta import units_of
from xtc.core.text import Text, align
from xtc.tc._result import check_estimate
from xtc.tc._status import ADVICE, Status

_ROWS = (
    "error_variance",
    "rmse",
    "scatter_index",
    "rho2",
    "snr_db",
    "scale",
    "bias",
    "mean",
    "std",
)


def _numbers(values: np.ndarray, decimals: int) -> list[str]:
    largest = np.abs(values[np.isfinite(values)]).max(initial=0)
    style = "e" if 0 < largest < 10.0 ** (1 - decimals) else "f"  # never show a row of zeros
    return [f"{value:z.{decimals}{style}}" for value in values]


def _median(values: np.ndarray) -> float:
    values = values[~np.isnan(values)]
    return float(np.median(values)) if values.size else np.nan


def summary(estimate: xr.Dataset, *, decimals: int = 3) -> str:
    """Lay an estimate out as a table, with a column per system. This computes it.

    A grid shows the median over the cells whose status is ok, and counts the cells by status.

    Parameters
    ----------
    decimals
        Digits after the decimal point.

    Examples
    --------
    >>> table = xtc.tutorial.triplets().tc.estimate().tc.summary()
    >>> table.splitlines()[0].split()
    ['buoy', 'altimeter', 'model']
    """
    names = check_estimate(estimate, ("rmse", "n", "status"))
    check_integer("decimals", decimals, at_least=0, at_most=17)
    estimate = estimate.compute()
    status = estimate["status"].values.ravel()
    is_grid = status.size != 1
    shown = status == Status.OK if is_grid else np.ones(1, bool)

    rows = [["", *names]]
    for name in (name for name in _ROWS if name in estimate):
        values = estimate[name].transpose("system", *estimate["status"].dims, missing_dims="ignore")
        cells = values.values.reshape(len(names), status.size)[:, shown]
        units = units_of(values)
        title = name if units in (None, "1", "dB") else f"{name} [{units.replace('percent', '%')}]"
        rows.append([title, *_numbers(np.array([_median(cell) for cell in cells]), decimals)])

    counts = f"{np.nansum(estimate['n'].values):,.0f} triplets used"
    if "n_rejected" in estimate:
        counts += f", {np.nansum(estimate['n_rejected'].values):,.0f} rejected"
    reference = estimate.attrs.get("ref", names[0])
    lines = [*align(rows), "", f"Reference: {reference}. {counts}."]
    if is_grid:
        lines.append(f"Medians over the {shown.sum():,} of {status.size:,} cells that are ok.")
        for code in ADVICE:
            if count := int((status == code).sum()):
                lines.append(f"  {code.name.lower()}: {count:,}")
    elif status[0] in ADVICE:
        code = Status(int(status[0]))
        lines.append(f"Status {code.name.lower()}: {ADVICE[code]}.")
    return Text("\n".join(lines))
