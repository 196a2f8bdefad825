"""Writing NetCDF4. Only the caller's process writes, since HDF5 survives no killed writer."""

from __future__ import annotations

import contextlib
import os
import unicodedata
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from xtc.core.compute.internals import NETCDF_LOCK
from xtc.io.write._chunks import Chunk, Encoder, lay_out
from xtc.io.write._signals import uninterrupted
from xtc.io.write._stream import stream, write_outline

_CHUNK_BYTES = 4 * 2**20  # a reader must inflate a whole chunk for any value in it
_WORTH_CHUNKING = 4096  # bytes; the index of a variable's chunks takes about as much
_LEVEL = 1  # for measurements, higher levels take twice the time to save a few percent
_LEVEL_OF_CODES = 6  # for flags and other unsigned numbers, it saves a third and costs no more


@contextlib.contextmanager
def _hdf5() -> Iterator[None]:
    """Hold the lock that xarray's reads hold: HDF5 allows one thread in at a time."""
    with uninterrupted(), NETCDF_LOCK:
        try:
            yield
        except (RuntimeError, OSError) as error:
            if number := max(getattr(error, "errno", None) or 0, 0):
                raise OSError(number, os.strerror(number)) from error
            raise OSError(f"{str(error)[:60]} (is the disk full?)") from error


def write_netcdf(ds: xr.Dataset, path: Path, *, compress: bool) -> None:
    """Write a Dataset whose variables are as they are to be stored."""
    variables = {}
    for name, variable in ds.variables.items():
        is_bulky = variable.chunks or variable.nbytes > _WORTH_CHUNKING
        if is_bulky and variable.size and variable.dtype.kind in "fiubMm":
            variable, shape = lay_out(variable, _CHUNK_BYTES)
            shuffle = compress and variable.encoding.get("shuffle", True)
            variable.encoding |= {"chunksizes": shape, "shuffle": shuffle}
            variable.encoding |= {"zlib": True, "complevel": _LEVEL} if compress else {}
        elif variable.nbytes > _WORTH_CHUNKING and variable.dtype.kind == "S" and compress:
            variable.encoding |= {"zlib": True, "complevel": _LEVEL}
        variables[name] = variable
    ds = ds.assign({name: v for name, v in variables.items() if v.chunks})
    with _hdf5():
        left = write_outline(ds, xr.backends.NetCDF4DataStore.open(path, mode="w", lock=False))
    if left:
        _fill(path, {target.variable_name: source for source, target in left})


def netcdf_attributes(path: Path) -> dict[str, Any]:
    """Read the global attributes of a file."""
    import netCDF4

    with _hdf5(), netCDF4.Dataset(path) as file:
        return {name: file.getncattr(name) for name in file.ncattrs()}


def _deflate_chunk(values: np.ndarray, *, shuffle: bool) -> Any:
    """Apply HDF5's filters: the bytes of all values by their place, and then zlib."""
    import deflate

    planes = values.reshape(-1).view(np.uint8).reshape(-1, values.itemsize)
    if shuffle:
        planes = np.stack([planes[:, place] for place in range(values.itemsize)])
    is_codes = values.dtype.kind == "u" or values.itemsize == 1
    return deflate.zlib_compress(planes.reshape(-1), _LEVEL_OF_CODES if is_codes else _LEVEL)


def _fill(path: Path, arrays: dict[str, Any]) -> None:
    """Put chunks that are compressed already into the variables of a file."""
    import h5py

    def put(chunk: Chunk) -> None:
        stored, shape = targets[chunk.name]
        with _hdf5():
            if shape:
                stored.id.write_direct_chunk(tuple(np.multiply(chunk.place, shape)), chunk.data)
            else:
                stored[()] = np.frombuffer(chunk.data, stored.dtype)[0]

    targets: dict[str, tuple[Any, tuple[int, ...]]] = {}
    bulk = []
    with contextlib.ExitStack() as stack:
        with _hdf5():
            file = h5py.File(path, "r+")
            stack.callback(_close, file)
            for name, array in arrays.items():
                key = unicodedata.normalize("NFC", name)
                # NetCDF's name for a variable that is called like a dimension but is not its axis.
                hidden = f"_nc4_non_coord_{key}"
                stored = file[hidden if hidden in file else key]
                targets[name] = stored, stored.chunks or ()
                deflate = partial(_deflate_chunk, shuffle=stored.shuffle)
                compress = deflate if stored.compression else np.ndarray.tobytes
                bulk.append((Encoder(name, targets[name][1], compress), array))
        stream(bulk, put, workers_may_put=False)


def _close(file: Any) -> None:
    with _hdf5():
        file.close()
