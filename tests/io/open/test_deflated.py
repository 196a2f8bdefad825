"""The fast reader gives exactly what the NetCDF library gives, or leaves the read to it."""

import contextlib
import warnings
import zlib
from unittest import mock

import h5py
import netCDF4
import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import xtc
from xtc.io.open import _chunks, _deflated, _netcdf

SHAPE = (5, 11, 13)


@contextlib.contextmanager
def reading(*, fast=True):
    """Let small files be read as large ones are. Yields the mock of the library's open."""
    with (
        mock.patch.object(_chunks, "CHUNK_BYTES", 1024),
        mock.patch.object(_deflated, "SMALLEST_CHUNK", 0 if fast else np.inf),
        mock.patch.object(_netcdf, "_open_locked", wraps=_netcdf._open_locked) as library,
        warnings.catch_warnings(action="ignore"),  # random bits look like undeclared codes
    ):
        yield library


def write(path, values, *, steps=None, attrs=None, dims="tyx", **storage):
    with netCDF4.Dataset(path, "w") as file:
        for dim, size in zip(dims, [*values.shape, 2], strict=False):
            file.createDimension(dim, size)
        endian = {">": "big", "<": "little"}.get(values.dtype.byteorder, "native")
        storage = {"compression": "zlib", "chunksizes": (1, *values.shape[1:])} | storage
        variable = file.createVariable("hs", values.dtype, tuple("tyx"), endian=endian, **storage)
        variable.setncatts(attrs or {})
        variable.set_auto_maskandscale(False)
        variable[:steps] = values[:steps]
    return path


@st.composite
def variables(draw):
    kind = draw(st.sampled_from(["i2", "i2", "u2", "i1", "u1", "i4", "f4", "f4", "f8"]))
    rng = np.random.default_rng(draw(st.integers(0, 99)))
    if kind[0] == "f":
        values = rng.normal(0, 50, SHAPE).astype(kind)
    else:
        values = rng.integers(np.iinfo(kind).min, np.iinfo(kind).max, SHAPE, kind, endpoint=True)
    attrs, real = {}, draw(st.sampled_from([np.float32, np.float64]))
    if draw(st.booleans()):
        attrs |= {"scale_factor": real(0.013), "add_offset": real(draw(st.sampled_from([0, 7.7])))}
    if kind[0] == "i" and draw(st.booleans()):
        attrs["_Unsigned"] = "true"
    elif draw(st.booleans()):
        attrs["missing_value"] = values[1, 1, 1]
    if draw(st.booleans()):
        attrs["valid_min"] = np.sort(values, axis=None)[5]
    whole = st.just((1, *SHAPE[1:]))
    storage = {
        "fill_value": draw(st.sampled_from([None, values[0, 2, 3]])),
        "shuffle": draw(st.sampled_from([True, True, False])),
        "fletcher32": draw(st.sampled_from([False] * 5 + [True])),
        "chunksizes": draw(whole | st.tuples(*(st.integers(2, n) for n in SHAPE))),
        "steps": draw(st.sampled_from([None] * 5 + [2])),
    }
    return values.astype(draw(st.sampled_from("=>")) + kind), attrs, storage


@settings(max_examples=40)
@given(variables(), st.sampled_from([(), (3,), (slice(1, 4), 7), (..., slice(2, 12, 3))]))
def test_the_values_are_those_of_the_library(tmp_path_factory, variable, part):
    values, attrs, storage = variable
    path = write(tmp_path_factory.mktemp("any") / "a.nc", values, attrs=attrs, **storage)
    # xarray misses the fill of a big-endian variable that is _Unsigned, so it reads a native twin.
    native = values.astype(values.dtype.newbyteorder("="))
    twin = write(path.with_name("twin.nc"), native, attrs=attrs, **storage)
    with reading(fast=False):
        masked = xtc.open(path)["hs"][part].values
        plain = xr.load_dataset(twin, engine="netcdf4")["hs"][part].values
    with reading() as library:
        ds, unmasked = xtc.open(path), xtc.open(path, mask_invalid=False)
        library.reset_mock()
        np.testing.assert_array_equal(ds["hs"].values[part], masked, strict=True)
        is_left = storage["fletcher32"] or (storage["steps"] and storage["chunksizes"][0] < 5)
        assert library.called == bool(is_left)
        np.testing.assert_array_equal(ds["hs"][part].values, masked, strict=True)
        np.testing.assert_array_equal(unmasked["hs"][part].values, plain)


@pytest.fixture
def counts():
    return np.random.default_rng(0).integers(0, 3000, SHAPE, "i2")


@pytest.mark.parametrize("checksum", [False, True])
def test_a_damaged_chunk_names_the_file(tmp_path, counts, checksum):
    path = write(tmp_path / "broken.nc", counts, fletcher32=checksum)
    with h5py.File(path) as file:
        chunk = file["hs"].id.get_chunk_info(3)
    with path.open("r+b") as file:
        file.seek(chunk.byte_offset + chunk.size // 2)
        file.write(b"\x55\xaa\x55")
    with reading():
        hs = xtc.open(path)["hs"]
        np.testing.assert_array_equal(hs[0], counts[0])
        with pytest.raises(xtc.XtcError, match=r"Cannot read 'hs' from .*broken\.nc"):
            hs.compute()


def test_a_chunk_that_skipped_a_filter_is_left_to_the_library(tmp_path, counts):
    path = write(tmp_path / "a.nc", counts)
    with h5py.File(path, "r+") as file:  # deflated, but not shuffled
        file["hs"].id.write_direct_chunk((2, 0, 0), zlib.compress(counts[2].tobytes()), 0b01)
    with reading():
        np.testing.assert_array_equal(xtc.open(path)["hs"], counts)


def test_a_variable_is_not_taken_for_the_dimension_of_its_name(tmp_path, counts):
    with reading():
        ds = xtc.open(write(tmp_path / "a.nc", counts, dims=[*"tyx", "hs"]))
        np.testing.assert_array_equal(ds["hs"], counts)


def test_a_file_written_again_is_indexed_again(tmp_path, counts):
    for values in (counts, counts // 1000):
        with reading():
            np.testing.assert_array_equal(xtc.open(write(tmp_path / "a.nc", values))["hs"], values)


@pytest.mark.parametrize("kind", ["i2", "f4"])
def test_a_wrong_range_is_doubted_on_the_fast_path_too(tmp_path, counts, kind):
    attrs = {"units": "m", "valid_range": np.array([4000, 5000], kind)}
    path = write(tmp_path / "a.nc", counts.astype(kind), attrs=attrs)
    with reading() as library:
        ds = xtc.open(path)
        library.reset_mock()
        with pytest.warns(xtc.XtcWarning, match="outside its stated valid range"):
            assert ds["hs"].isnull().all()
        assert not library.called
