import dask
import dask.array as da
import numpy as np
import pytest
import xarray as xr

from xtc.core.compute.cells import Output, map_cells

VALUES = xr.Variable(("time", "site"), np.arange(12.0).reshape(3, 4))


def scaled_sum(series, factor):
    return series.sum(-1) * factor


@pytest.mark.parametrize("chunks", [{"site": 2}, {"time": 1, "site": 3}])
def test_a_single_number_is_no_task_of_its_own(chunks):
    """Such a task lies on every worker, and so misleads the scheduler about where the data is."""
    lazy, two = VALUES.chunk(chunks), xr.Variable((), 2.0)
    (plain,) = map_cells(lambda series: series.sum(-1), [(lazy, ["time"])], [Output()])
    (found,) = map_cells(scaled_sum, [(lazy, ["time"]), (two, [])], [Output()])
    assert len(dict(found.data.dask)) == len(dict(plain.data.dask))
    np.testing.assert_array_equal(found, [24, 30, 36, 42])


def test_a_lazy_single_number_stays_lazy_beside_data_in_memory():
    two = xr.Variable((), 2.0).chunk()
    (found,) = map_cells(scaled_sum, [(VALUES, ["time"]), (two, [])], [Output()])
    assert found.chunks is not None
    np.testing.assert_array_equal(found, [24, 30, 36, 42])


def test_a_chunk_that_holds_whole_series_is_not_copied():
    blocks = []

    def noting(series):
        blocks.append(series)
        return series.sum(-1)

    lazy = xr.Variable(
        VALUES.dims, da.from_delayed(dask.delayed(lambda: VALUES.data)(), (3, 4), float)
    )
    (found,) = map_cells(noting, [(lazy, ["time"])], [Output()])
    np.testing.assert_array_equal(found.compute(scheduler="synchronous"), [12, 15, 18, 21])
    assert np.shares_memory(blocks[-1], VALUES.data)
