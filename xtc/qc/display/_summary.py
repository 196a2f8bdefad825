"""The verdicts of checked data as a table of text."""

from __future__ import annotations

from collections.abc import Hashable

import xarray as xr

from xtc.core.cf.units import units_of
from xtc.core.labels import describe
from xtc.core.text import Text, align, titled
from xtc.qc.display._notes import notes_on
from xtc.qc.display._tally import checked_or_all, format_qci, tally_variables
from xtc.qc.flags._bits import Keys, variables_as_key
from xtc.qc.samples._time_filter import TimeFilter

_VERDICTS = ("failed", "suspect", "untested")


@variables_as_key
def summary(
    ds: xr.Dataset,
    key: Keys = None,
    *,
    variables: Keys = None,
    reject_suspect: bool = False,
    time_filter: TimeFilter = None,
    dim: Hashable | None = None,
) -> str:
    """Count the verdicts of each variable, and of each of its checks. This computes.

    Stations, levels and grid points that never have a value, such as land, are left out.

    Parameters
    ----------
    key, variables
        A variable's name, or a list. By default every variable that was checked.
    reject_suspect, dim
        As in ``mask``.
    time_filter
        The samples to count, as in ``check_missing``.

    Returns
    -------
    str
        A table with a row for each variable, and below it a row for each check, in which
        "untested" counts only samples that have a value. Notes follow on checks that could test
        fewer than half of the values, on a QCI that is low because many rows are empty, and on rows
        that were dropped.

    Examples
    --------
    >>> ds = xr.Dataset({"hs": ("time", [1.0, 40.0, np.nan, 2.0], {"units": "m"})})
    >>> ds.qc.check_range((0, 25)).qc.summary()
                 QCI   samples   missing   failed   suspect   untested
    hs [m]    0.5000         4         1        1         0
      range                                     1                    0
    """
    key = checked_or_all(ds, key)
    rows = [["", "QCI", "samples", "missing", *_VERDICTS]]
    ds, tallies = tally_variables(ds, key, dim, reject_suspect, time_filter)
    for tally in tallies:
        title = titled(tally.name, units_of(ds.variables[tally.name]))
        totals = (tally.samples, tally.missing, tally.failed, tally.suspect)
        rows.append([title, format_qci(tally.qci), *(f"{count:,}" for count in totals)])
        for check, counts, given, tested in tally.checks:
            counts = counts | {"untested": given - tested} if "untested" in counts else counts
            cells = [f"{counts[verdict]:,}" if verdict in counts else "" for verdict in _VERDICTS]
            rows.append([f"  {check.name}", "", "", "", *cells])
    return Text("\n".join([*align(rows), *notes_on(ds, tallies)]))


def outcome(ds: xr.Dataset, time_filter: TimeFilter) -> tuple[xr.Dataset, str, list[str]]:
    """Give the report's QCI of each checked variable, as numbers and as a table, and its notes."""
    ds, tallies = tally_variables(ds, checked_or_all(ds, None), None, False, time_filter)
    shares = {
        t.name: ((), t.qci, describe(f"quality control index of {t.name}", "1")) for t in tallies
    }
    table = align([["", "QCI"], *([str(tally.name), format_qci(tally.qci)] for tally in tallies)])
    return xr.Dataset(shares), "\n".join(table), notes_on(ds, tallies)
