import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

from tests.match.samples import HOURS, buoy, station


class Stored:
    """An array on disk that notes how many values are read from it."""

    def __init__(self, values):
        self.values, self.shape, self.dtype, self.ndim = values, values.shape, values.dtype, 3
        self.sizes = []

    def __getitem__(self, key):
        self.sizes.append(self.values[key].size)
        return self.values[key]


@pytest.mark.parametrize("method", ["nearest", "linear"])
def test_a_buoy_on_the_seam_reads_only_its_surroundings_from_joined_files(method):
    da = pytest.importorskip("dask.array")
    pytest.importorskip("dask", minversion="2025.3")
    field = np.arange(6.0)[:, None, None] + np.arange(90.0)[:, None] * np.ones(360)
    files = [Stored(field[:3]), Stored(field[3:])]
    data = da.concatenate([da.from_array(file, (2, 50, 200), name=False) for file in files])
    grid = xr.DataArray(data, {"time": HOURS, "lat": np.arange(90.0), "lon": np.arange(360.0)})
    ds = buoy(HOURS, lon=-0.4)
    found = ds.tc.match({"m": grid}, radius_km=60, window=0, method=method)
    assert_allclose(found.m, 60 + np.arange(6))
    assert sum(sum(file.sizes) for file in files) == 6 * 2


@pytest.mark.parametrize("method", ["nearest", "mean"])
def test_a_long_window_over_many_chunks_keeps_the_searches_few(method):
    time = pd.date_range("2020", periods=400, freq="1h")
    values = np.where(np.arange(400) % 100 == 0, np.arange(400.0), np.nan)
    source = station(values, time).chunk(1)
    found = buoy(time).tc.match({"m": source}, radius_km=1, window="900D", method=method)
    nearest = np.minimum((np.arange(400) + 49) // 100 * 100, 300)
    assert_allclose(found.m, nearest if method == "nearest" else 150)
    assert sum(str(key[0]).startswith("match-") for key in found.m.data.dask) < 40
