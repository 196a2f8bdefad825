"""Graphs grow in proportion to the chunks, whichever way the data is cut."""

import pickle

import dask
import dask.array as da
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import xtc

STEPS, SITES = 48, 2  # in one chunk
SPECTRUM = {"freq": 0.04 * 1.3 ** np.arange(8), "dir": np.arange(0.0, 360, 45)}


def record(along, across):
    """Lazy series and spectra, each in ``along`` chunks of time by ``across`` chunks of sites."""
    shape = (STEPS * along, SITES * across)

    def field(*extra):
        full = (*shape, *(len(SPECTRUM[dim]) for dim in extra))
        data = da.full(full, next(levels), chunks=(STEPS, SITES, *[-1] * len(extra)))
        return ("time", "site", *extra), data

    levels = iter([1.0, 2.0, 3.0, 4.0])
    return xr.Dataset(
        {"hs": field(), "tz": field(), "model": field(), "efth": field(*SPECTRUM)},
        {"time": pd.date_range("1700", periods=shape[0], freq="30min"), **SPECTRUM},
    )


def checks(ds):
    ds = xtc.qc.check_range(ds[["hs"]], (0, 25))
    ds = xtc.qc.check_spike(ds, fail=2)
    ds = xtc.qc.check_flat_line(ds, fail="3h")
    return xtc.qc.check_outlier(ds, (-4, 4), "6h")


METHODS = {
    "tc.estimate": lambda ds: xtc.tc.estimate(ds, ["hs", "tz", "model"]),
    "tc.iterate": lambda ds: xtc.tc.iterate(ds, ["hs", "tz", "model"]),
    "spec.stats": lambda ds: xtc.spec.stats(ds[["efth"]]),
    "qc": checks,
    "joint.fit": lambda ds: xtc.joint.fit(ds[["hs", "tz"]], "omae2020_hs_tz"),
}


def graph_size(result):
    """Count the tasks, the links between them, and their bytes."""
    graph = dict(result.__dask_graph__())
    links = sum(len(dask.core.get_dependencies(graph, key)) for key in graph)
    return np.array([len(graph), links, len(pickle.dumps(graph))])


@pytest.mark.parametrize("name", METHODS)
@pytest.mark.parametrize(
    ("few", "many"),
    [((16, 1), (256, 1)), ((1, 16), (1, 256)), ((8, 2), (32, 8))],
    ids=["time", "space", "both"],
)
def test_graph_grows_linearly(name, few, many):
    small, large = (graph_size(METHODS[name](record(*chunks))) for chunks in (few, many))
    # Sixteen times the chunks. The margin is for the ends of a series, which need fewer tasks.
    assert (large <= 16 * 1.15 * small).all(), large / small
    assert large[0] >= 256
