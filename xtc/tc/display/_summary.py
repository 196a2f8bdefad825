"""An estimate as a table of text."""

from __future__ import annotations

from collections.abc import Hashable, Iterable

import numpy as np
import xarray as xr

from xtc.core.cf.units import units_of
from xtc.core.classes import class_dim
from xtc.core.counts import is_count
from xtc.core.errors import check_integer
from xtc.core.text import Text, align, format_number, titled
from xtc.tc._result import check_estimate
from xtc.tc._status import ADVICE, IntervalStatus, Status
from xtc.tc.display._axes import in_calendar_order, labels_along, lead_dim
from xtc.tc.intervals._resampling import INTERVAL_ADVICE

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
_VERDICTS = {
    "curved": ("curvature", "transform the system, or narrow the range"),
    "heteroscedastic": ("error_growth", "estimate the errors by class, with by='signal'"),
    "weakly_correlated": ("correlation", "check the matchup, or replace the system"),
    "undersampled": ("n_effective", "pool cells, or use a longer record"),
}


def _numbers(values: Iterable[float], decimals: int) -> list[str]:
    return [format_number(value, decimals) for value in values]


def _median(values: np.ndarray) -> float:
    values = values[~np.isnan(values)]
    return float(np.median(values)) if values.size else np.nan


def _interval_notes(estimate: xr.Dataset) -> list[str]:
    status = estimate["interval_status"].values.ravel()
    lengths = estimate["block_length"].values.ravel()
    lines = []
    if (lengths > 0).any():
        level = estimate.attrs.get("confidence")
        kind = "Bootstrap" if level is None else f"{100 * level:g}% bootstrap"
        median = "" if status.size == 1 else " (median)"
        lines.append(
            f"{kind} intervals, from blocks of {_median(lengths[lengths > 0]):,.0f} time steps"
            f"{median}."
        )
    if status.size != 1:
        counts = {code: int((status == code).sum()) for code in INTERVAL_ADVICE}
        lines += [f"  {code.name.lower()}: {count:,}" for code, count in counts.items() if count]
    elif status[0] in INTERVAL_ADVICE:
        code = IntervalStatus(int(status[0]))
        lines.append(f"Interval status {code.name.lower()}: {INTERVAL_ADVICE[code]}.")
    return lines


def _diagnosis(found: xr.Dataset, names: list[str], decimals: int) -> str:
    """Lay out the result of ``diagnose``: each measure, its verdict, and what to do about it."""
    cells = found["status"].size
    rows, notes = [["", *names]], []
    for verdict, (measure, advice) in _VERDICTS.items():
        values, fired = (
            found[name]
            .transpose("system", ..., missing_dims="ignore")
            .values.reshape(len(names), -1)
            for name in (measure, verdict)
        )
        medians = np.array([_median(cell) for cell in values])
        rows.append([measure, *_numbers(medians, 0 if measure == "n_effective" else decimals)])
        counts = fired.sum(axis=1)
        if cells == 1:
            words = np.select([counts > 0, np.isnan(medians)], ["yes", "unknown"], "no").tolist()
        else:
            words = [f"{count:,}" for count in counts]
        rows.append([f"  {verdict}", *words])
        if counts.any():
            notes.append(f"{verdict}: {advice}.")
    lines = [*align(rows), "", f"{int(found['n'].sum()):,} triplets used."]
    if cells != 1:
        lines.append(
            f"Over {cells:,} cells: the median of each measure, and the cells with each verdict."
        )
    return "\n".join([*lines, *notes])


def summary(estimate: xr.Dataset, *, decimals: int = 3) -> str:
    """Write an estimate as a table of text, with a column for each system.

    The bounds from ``bootstrap`` stand under each estimate. Each class gets a table of its own, and
    each lead of a forecast gets a row with its ``rmse``. For a grid, the table shows the median
    over the cells whose status is ok, and counts the other cells by status. For the result of
    ``diagnose``, it shows each measure with its verdict. An estimate in dask chunks is computed.

    Parameters
    ----------
    decimals
        The digits after the decimal point. A small number gets more, so that it is not shown as 0.

    Returns
    -------
    str
        The table, followed by the number of triplets and the meaning of any status.

    Examples
    --------
    >>> table = xtc.tutorial.triplets().tc.estimate().tc.summary()
    >>> table.splitlines()[0].split()
    ['buoy', 'altimeter', 'model']
    """
    is_diagnosis = isinstance(estimate, xr.Dataset) and "curved" in estimate
    names = check_estimate(estimate, (*(_VERDICTS if is_diagnosis else ["rmse"]), "n", "status"))
    check_integer("decimals", decimals, at_least=0, at_most=17)
    estimate = estimate.compute()
    text = (_diagnosis if is_diagnosis else _tables)(estimate, names, decimals)
    counts = {name: count for name, count in estimate.variables.items() if is_count(count)}
    notes = [
        f"{int(count.sum()):,} {count.attrs.get('long_name', name)}."
        for name, count in counts.items()
        if count.sum() > 0
    ]
    return Text("\n".join([text, *notes]))


def _tables(estimate: xr.Dataset, names: list[str], decimals: int) -> str:
    dim: Hashable = class_dim(estimate)
    if dim in estimate.dims:
        estimate = in_calendar_order(estimate, dim)
        return "\n\n".join(
            f"{dim} {label}\n{_tables(estimate.isel({dim: k}), names, decimals)}"
            for k, label in enumerate(labels_along(estimate, dim))
        )
    lead = lead_dim(estimate)
    if lead is not None and estimate.sizes[lead] > 1:
        return _by_lead(estimate, lead, names, decimals)
    return _table(estimate, names, decimals)


def _medians(estimate: xr.Dataset, key: str) -> list[float]:
    """Return the value of each system: that of the only cell, or the median of those ok."""
    status = estimate["status"]
    values = estimate[key].transpose("system", *status.dims, missing_dims="ignore").values
    shown = (status.values.ravel() == Status.OK) | (status.size == 1)
    return [_median(cells[shown]) for cells in values.reshape(estimate["system"].size, status.size)]


def _by_lead(estimate: xr.Dataset, dim: Hashable, names: list[str], decimals: int) -> str:
    is_grid = estimate["status"].size > estimate.sizes[dim]
    rows = [[str(dim), *names, "n", "cells ok" if is_grid else "status"]]
    for k, label in enumerate(labels_along(estimate, dim)):
        one = estimate.isel({dim: k})
        cells = _numbers(_medians(one, "rmse"), decimals)
        if "rmse_lower" in one:
            ends = (_numbers(_medians(one, f"rmse_{s}"), decimals) for s in ("lower", "upper"))
            cells = ["{} ({} to {})".format(*each) for each in zip(cells, *ends, strict=True)]
        if is_grid:
            verdict = f"{int((one['status'] == Status.OK).sum()):,} of {one['status'].size:,}"
        else:
            interval = IntervalStatus(one["interval_status"].item() if "rmse_lower" in one else 0)
            verdict = (Status(one["status"].item()) or interval).name.lower()
        rows.append([label, *cells, f"{int(one['n'].sum()):,}", verdict])
    title = titled("rmse", units_of(estimate["rmse"]))
    if is_grid:
        title += ", median over the cells that are ok"
    lines = [title, *align(rows), "", f"Reference: {estimate.attrs.get('ref', names[0])}."]
    if "interval_status" in estimate and "block_length" in estimate:
        lines += _interval_notes(estimate)
    return "\n".join(lines)


def _table(estimate: xr.Dataset, names: list[str], decimals: int) -> str:
    status = estimate["status"].values.ravel()
    is_grid = status.size != 1
    skipped = ("scatter_index", "scale") if estimate.attrs.get("circular") else ()

    rows = [["", *names]]
    for name in (name for name in _ROWS if name in estimate and name not in skipped):
        units = units_of(estimate[name])
        title = titled(name, None if units == "dB" else units)
        titles = {name: title, f"{name}_lower": "  lower", f"{name}_upper": "  upper"}
        for key in (key for key in titles if key in estimate):
            rows.append([titles[key], *_numbers(_medians(estimate, key), decimals)])

    counts = (
        f"{np.nansum(estimate['n'].values):,.0f} {estimate['n'].attrs.get('long_name', 'used')}"
    )
    if "n_rejected" in estimate:
        counts += f", {np.nansum(estimate['n_rejected'].values):,.0f} rejected"
    reference = estimate.attrs.get("ref", names[0])
    lines = [*align(rows), "", f"Reference: {reference}. {counts}."]
    if is_grid:
        lines.append(
            f"Medians over the {(status == 0).sum():,} of {status.size:,} cells that are ok."
        )
        for code in ADVICE:
            if count := int((status == code).sum()):
                lines.append(f"  {code.name.lower()}: {count:,}")
    elif status[0] in ADVICE:
        code = Status(int(status[0]))
        lines.append(f"Status {code.name.lower()}: {ADVICE[code]}.")
    if "interval_status" in estimate and "block_length" in estimate:
        lines += _interval_notes(estimate)
    return "\n".join(lines)
