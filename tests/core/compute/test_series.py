import gc
import shutil
import tempfile
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace
from unittest import mock

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import xtc
from xtc.core.compute import pieces, series

VALUES = xr.Variable(("time", "lat", "lon"), np.random.default_rng(0).random((12, 7, 5), "f4"))
BANDS = {"time": (12,), "lat": (2, 2, 3), "lon": (5,)}


@pytest.fixture(autouse=True)
def _everything_is_large(monkeypatch):
    monkeypatch.setattr(series, "HELD_BYTES", 0)


def cuts(size):
    return st.sets(st.integers(1, size - 1), max_size=3)


def lengths(edges, size):
    return tuple(np.diff([0, *sorted(edges), size]).tolist())


@given(st.permutations(VALUES.dims), cuts(12), cuts(7), cuts(7), cuts(5), cuts(5), st.booleans())
def test_any_chunks_become_whole_series(order, time, lat, more_lat, lon, more_lon, joins_lon):
    old = {"time": lengths(time, 12), "lat": lengths(lat, 7), "lon": lengths(lon, 5)}
    new = {"time": (12,), "lat": lengths(lat | more_lat, 7), "lon": lengths(lon | more_lon, 5)}
    new |= {"lon": (5,)} if joins_lon else {}
    plain = [VALUES.transpose(*order), VALUES > 0.5, VALUES[0]]
    lazy = [variable.chunk({dim: old[dim] for dim in variable.dims}) for variable in plain]
    for found, expected in zip(series.whole_series(lazy, new), plain, strict=True):
        assert found.chunksizes == {dim: new[dim] for dim in expected.dims}
        xr.testing.assert_identical(found.compute(), expected)


def test_every_chunk_is_written_once_before_any_piece_is_read_and_no_file_stays():
    events, files = [], []
    write, read = series._Scratch.write, series._Scratch.read

    def writing(scratch, *arguments):
        events.append("write")
        files.append(scratch._file)
        write(scratch, *arguments)

    def reading(*arguments):
        events.append("read")
        return read(*arguments)

    a, b = series.whole_series([VALUES.chunk({"time": 3}), (-VALUES).chunk({"time": 4})], BANDS)
    with mock.patch.multiple(series._Scratch, write=writing, read=reading):
        assert not (a + b).values.any()
    assert events == ["write"] * 7 + ["read"] * 6
    gc.collect()
    assert all(file.closed for file in files)


def test_whole_series_methods_give_the_same_through_a_scratch_file(monkeypatch):
    monkeypatch.setattr(pieces, "PIECE_BYTES", 20_000)
    ds = xtc.tutorial.grid().isel(time=slice(200)).compute()
    lazy = ds.chunk(time=30).tc.iterate()
    assert any(name.startswith("scratch") for name in lazy["rmse"].data.dask.layers)
    xr.testing.assert_allclose(lazy.compute(), ds.tc.iterate())


def test_other_processes_read_band_by_band_and_say_so():
    """Dask's scheduler for processes pickles each task and result, whatever its pool is."""
    (found,) = series.whole_series([VALUES.chunk({"time": 3})], BANDS)
    with ThreadPoolExecutor(1) as pool, pytest.warns(xtc.XtcWarning, match="once for each band"):
        xr.testing.assert_identical(found.compute(scheduler="processes", pool=pool), VALUES)


@pytest.mark.parametrize(("stack_bytes", "shuffles"), [(10**6, 2), (2 * 420, 3), (1, 4)])
def test_a_cluster_shuffles_like_variables_together(monkeypatch, stack_bytes, shuffles):
    """A chunk of the three floats has 420 bytes. The booleans never join them."""
    distributed = pytest.importorskip("distributed")
    monkeypatch.setattr(series, "_STACK_BYTES", stack_bytes)
    plain = [VALUES, VALUES > 0.5, -VALUES, 2 * VALUES]
    with distributed.Client(processes=False, n_workers=2, dashboard_address=None):
        found = series.whole_series([variable.chunk({"time": 3}) for variable in plain], BANDS)
        layers = {name for one in found for name in one.data.dask.layers if "p2p" in name}
        assert len(layers) == shuffles
        for one, expected in zip(found, plain, strict=True):
            assert one.chunksizes == BANDS
            xr.testing.assert_identical(one.compute(), expected)


def test_no_room_for_a_scratch_file_is_told(monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=0))
    with pytest.warns(xtc.XtcWarning, match="held in memory. Set TMPDIR"):
        (found,) = series.whole_series([VALUES.chunk({"time": 3})], BANDS)
    xr.testing.assert_identical(found.compute(), VALUES)


def test_a_full_disk_names_the_folder(monkeypatch):
    file = mock.Mock(**{"write.side_effect": OSError(28, "No space left on device")})
    monkeypatch.setattr(tempfile, "TemporaryFile", lambda **_: file)
    (found,) = series.whole_series([VALUES.chunk({"time": 3})], BANDS)
    with pytest.raises(xtc.XtcError, match=r"scratch file in .*No space left.*TMPDIR"):
        found.compute()
