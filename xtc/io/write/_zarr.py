"""Writing Zarr stores of format 2, which has a settled form for text and consolidated metadata.

zarr makes the metadata and the small arrays in memory, and the files are made here. zarr itself
creates any folder that is missing: a task that outlives a failed run would bring the draft back,
and a worker that cannot see the draft would fill its own disk without an error.
"""

from __future__ import annotations

import math
import os
import secrets
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from xtc.io.open._stores import ORDER
from xtc.io.write._chunks import Chunk, Encoder, lay_out
from xtc.io.write._stream import stream, write_outline

_CHUNK_BYTES = 32 * 2**20  # each chunk is a file


def write_zarr(ds: xr.Dataset, path: Path, *, compress: bool) -> None:
    """Write a Dataset whose variables are as they are to be stored."""
    import numcodecs  # type: ignore[import-untyped]
    import zarr

    codec = numcodecs.Blosc("zstd", clevel=1, shuffle=numcodecs.Blosc.SHUFFLE)
    lazy = {}
    for name, variable in ds.variables.items():
        if variable.size and variable.ndim:
            variable, shape = lay_out(variable, _CHUNK_BYTES)
            variable.encoding["chunks"] = shape
        variable.encoding.pop("shuffle", None)
        variable.encoding["compressors"] = [codec] if compress else None
        if variable.chunks:
            lazy[name] = variable
    ds = ds.assign(lazy)
    order = list(map(str, ds.data_vars))
    if order != sorted(order):  # a store lists them by name
        ds = ds.assign_attrs({ORDER: list(map(str, ds.variables))})
    files: dict[str, Any] = {}
    store = xr.backends.ZarrStore.open_group(
        zarr.storage.MemoryStore(files),
        mode="w-",
        zarr_format=2,
        consolidate_on_close=True,
        write_empty=True,  # without a fill value, a chunk that is left out has no defined values
    )
    left = write_outline(ds, store)
    for key, content in files.items():
        (path / key).parent.mkdir(parents=True, exist_ok=True)
        (path / key).write_bytes(content.to_bytes())
    encode = codec.encode if compress else np.ndarray.tobytes
    bulk = [
        (Encoder(target.path, target.chunks, encode), source.astype(target.dtype, copy=False))
        for source, target in left
    ]
    stream(bulk, partial(_put, path), workers_may_put=True)
    for _, target in left:
        found = sum(not name.startswith(".") for name in os.listdir(path / target.path))  # noqa: PTH208
        if found != math.prod(target.cdata_shape):
            raise OSError(
                f"chunks of {target.path!r} that workers wrote cannot be seen from here. "
                "Write to a folder that they share with this machine, or write NetCDF"
            )


def _put(path: Path, chunk: Chunk) -> None:
    """Add a chunk in one step. The draft's name is random, so whoever finds it shares it."""
    unfinished = path.with_name(secrets.token_hex(8))
    unfinished.write_bytes(chunk.data)
    unfinished.replace(path / chunk.name / (".".join(map(str, chunk.place)) or "0"))
