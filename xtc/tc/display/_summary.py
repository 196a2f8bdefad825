"""An estimate as a table of text."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from typing import NamedTuple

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
_NOT_FOR_DIRECTIONS = ("scatter_index", "scale")


class _Verdict(NamedTuple):
    """What a verdict of ``diagnose`` rests on, and what to do about it."""

    measure: str
    advice: str


_VERDICTS = {
    "curved": _Verdict("curvature", "transform the system, or narrow the range"),
    "heteroscedastic": _Verdict("error_growth", "estimate the errors by class, with by='signal'"),
    "weakly_correlated": _Verdict("correlation", "check the matchup, or replace the system"),
    "undersampled": _Verdict("n_effective", "pool cells, or use a longer record"),
}


def _format_numbers(values: Iterable[float], decimals: int) -> list[str]:
    return [format_number(value, decimals) for value in values]


def _median(values: np.ndarray) -> float:
    values = values[~np.isnan(values)]
    return float(np.median(values)) if values.size else np.nan


def _interval_notes(estimate: xr.Dataset) -> list[str]:
    """Say how the intervals were made, if there are any, and which of them are in doubt."""
    if "interval_status" not in estimate or "block_length" not in estimate:
        return []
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


def _diagnosis_table(found: xr.Dataset, names: list[str], decimals: int) -> str:
    """Lay out the result of ``diagnose``: each measure, its verdict, and what to do about it."""
    cells = found["status"].size

    def by_system_and_cell(name: str) -> np.ndarray:
        ordered = found[name].transpose("system", ..., missing_dims="ignore")
        return ordered.values.reshape(len(names), -1)

    rows, notes = [["", *names]], []
    for verdict, (measure, advice) in _VERDICTS.items():
        medians = np.array([_median(values) for values in by_system_and_cell(measure)])
        rows.append(
            [measure, *_format_numbers(medians, 0 if measure == "n_effective" else decimals)]
        )
        counts = by_system_and_cell(verdict).sum(axis=1)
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
    required = list(_VERDICTS) if is_diagnosis else ["rmse"]
    names = check_estimate(estimate, (*required, "n", "status"))
    check_integer("decimals", decimals, at_least=0, at_most=17)
    estimate = estimate.compute()
    lay_out = _diagnosis_table if is_diagnosis else _tables_by_class
    text = lay_out(estimate, names, decimals)
    counts = {name: count for name, count in estimate.variables.items() if is_count(count)}
    notes = [
        f"{int(count.sum()):,} {count.attrs.get('long_name', name)}."
        for name, count in counts.items()
        if count.sum() > 0
    ]
    return Text("\n".join([text, *notes]))


def _tables_by_class(estimate: xr.Dataset, names: list[str], decimals: int) -> str:
    """Lay out a table for each class, or a single one if there are no classes."""
    dim: Hashable = class_dim(estimate)
    if dim in estimate.dims:
        estimate = in_calendar_order(estimate, dim)
        return "\n\n".join(
            f"{dim} {label}\n{_tables_by_class(estimate.isel({dim: k}), names, decimals)}"
            for k, label in enumerate(labels_along(estimate, dim))
        )
    lead = lead_dim(estimate)
    if lead is not None and estimate.sizes[lead] > 1:
        return _table_by_lead(estimate, lead, names, decimals)
    return _table_of_variables(estimate, names, decimals)


def _value_per_system(estimate: xr.Dataset, key: str) -> list[float]:
    """Return the value of each system: that of the only cell, or the median of those ok."""
    status = estimate["status"]
    values = estimate[key].transpose("system", *status.dims, missing_dims="ignore").values
    shown = (status.values.ravel() == Status.OK) | (status.size == 1)
    return [_median(cells[shown]) for cells in values.reshape(estimate["system"].size, status.size)]


def _rmse_with_bounds(estimate: xr.Dataset, decimals: int) -> list[str]:
    """Write the ``rmse`` of each system, with its interval if it has one."""

    def written(key: str) -> list[str]:
        return _format_numbers(_value_per_system(estimate, key), decimals)

    if "rmse_lower" not in estimate:
        return written("rmse")
    columns = zip(written("rmse"), written("rmse_lower"), written("rmse_upper"), strict=True)
    return [f"{rmse} ({lower} to {upper})" for rmse, lower, upper in columns]


def _status_word(cell: xr.Dataset) -> str:
    """Name the status of one cell or, if that is ok, the status of its interval."""
    status = Status(cell["status"].item())
    if status is Status.OK and "rmse_lower" in cell:
        return IntervalStatus(cell["interval_status"].item()).name.lower()
    return status.name.lower()


def _table_by_lead(estimate: xr.Dataset, dim: Hashable, names: list[str], decimals: int) -> str:
    """Lay out the ``rmse`` of a forecast, with a row for each lead."""
    is_grid = estimate["status"].size > estimate.sizes[dim]
    rows = [[str(dim), *names, "n", "cells ok" if is_grid else "status"]]
    for k, label in enumerate(labels_along(estimate, dim)):
        one = estimate.isel({dim: k})
        if is_grid:
            verdict = f"{int((one['status'] == Status.OK).sum()):,} of {one['status'].size:,}"
        else:
            verdict = _status_word(one)
        rows.append([label, *_rmse_with_bounds(one, decimals), f"{int(one['n'].sum()):,}", verdict])
    title = titled("rmse", units_of(estimate["rmse"]))
    if is_grid:
        title += ", median over the cells that are ok"
    lines = [title, *align(rows), "", f"Reference: {estimate.attrs.get('ref', names[0])}."]
    return "\n".join([*lines, *_interval_notes(estimate)])


def _status_notes(estimate: xr.Dataset) -> list[str]:
    """Count the cells of a grid by status, or explain the status of a single cell."""
    status = estimate["status"].values.ravel()
    if status.size != 1:
        counts = {code: int((status == code).sum()) for code in ADVICE}
        ok = (status == Status.OK).sum()
        return [
            f"Medians over the {ok:,} of {status.size:,} cells that are ok.",
            *(f"  {code.name.lower()}: {count:,}" for code, count in counts.items() if count),
        ]
    if status[0] not in ADVICE:
        return []
    code = Status(int(status[0]))
    return [f"Status {code.name.lower()}: {ADVICE[code]}."]


def _table_of_variables(estimate: xr.Dataset, names: list[str], decimals: int) -> str:
    """Lay out a row for each variable, with its bounds under it."""
    skipped = _NOT_FOR_DIRECTIONS if estimate.attrs.get("circular") else ()
    rows = [["", *names]]
    for name in _ROWS:
        if name not in estimate or name in skipped:
            continue
        units = units_of(estimate[name])
        title = titled(name, None if units == "dB" else units)  # "snr_db" says so itself
        titles = {name: title, f"{name}_lower": "  lower", f"{name}_upper": "  upper"}
        for key, heading in titles.items():
            if key in estimate:
                values = _value_per_system(estimate, key)
                rows.append([heading, *_format_numbers(values, decimals)])

    used = estimate["n"]
    counts = f"{np.nansum(used.values):,.0f} {used.attrs.get('long_name', 'used')}"
    if "n_rejected" in estimate:
        counts += f", {np.nansum(estimate['n_rejected'].values):,.0f} rejected"
    reference = estimate.attrs.get("ref", names[0])
    lines = [*align(rows), "", f"Reference: {reference}. {counts}."]
    return "\n".join([*lines, *_status_notes(estimate), *_interval_notes(estimate)])
