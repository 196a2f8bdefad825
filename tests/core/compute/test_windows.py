import numpy as np
import pytest
import xarray as xr

from xtc.core.compute import windows


def lagged(values, offset, ticks):
    padded = np.pad(values + offset + ticks, [(0, 0), (0, 0), (2, 1)])
    return padded[..., :-3] + 10 * padded[..., 3:]


@pytest.mark.parametrize("slab", [1, 20, 70, 10_000])
def test_slabs_and_chunks_change_nothing(monkeypatch, slab):
    monkeypatch.setattr(windows, "_SLAB_VALUES", slab)
    rng = np.random.default_rng(0)
    values = xr.Variable(("time", "y", "x"), rng.random((20, 5, 3)))
    offset, ticks = xr.Variable("y", rng.random(5)), xr.Variable("time", rng.random(20))
    cut = values.chunk({"time": (7, 1, 2, 9, 1), "y": 4})
    result = windows.map_windows(lagged, [cut, offset, ticks], "time", lambda: (2, 1), float)
    total = values + offset + ticks
    expected = total.shift(time=2, fill_value=0) + 10 * total.shift(time=-1, fill_value=0)
    np.testing.assert_allclose(result, expected)


def test_only_the_data_starts_a_task():
    """A cluster may put off small tasks with no inputs, and hold the whole record meanwhile."""
    values = xr.Variable(("time", "y", "x"), np.ones((20, 5, 3))).chunk({"time": 5})
    others = [xr.Variable((), 1.0), xr.Variable("time", np.arange(20.0))]
    result = windows.map_windows(lagged, [values, *others], "time", lambda: (2, 1), float)
    needs = result.data.dask.get_all_dependencies()
    assert {key[0] for key, inputs in needs.items() if not inputs} == {values.data.name}
