"""Telling the formats of spectra apart by their content, and giving each file to its reader."""

from __future__ import annotations

import functools
import os
import re
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import xarray as xr

from xtc.core.errors import XtcError
from xtc.io._compression import UNPACKING_ERRORS, open_unpacked
from xtc.io.spectra import _labels
from xtc.io.spectra._lines import BYTE_ORDER_MARK
from xtc.io.spectra.joined_grids import grids_of, with_grids
from xtc.io.spectra.providers import PROVIDERS

_START_BYTES = 16_384
_BLOCK_BYTES = 512  # small, so that a damaged file still gives its start
_FORMATS = {name: entry for provider in PROVIDERS for name, entry in provider.text_formats.items()}
_CHECKS = {name: check for provider in PROVIDERS for name, check in provider.format_checks.items()}


def spectral_format(path: str | os.PathLike[str]) -> str | None:
    """Name the format of a text file of spectra from how it starts, or return None.

    Examples
    --------
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = Path(folder, "a.txt").write_text("'WAVEWATCH III SPECTRA' 25 24 1 'coast'")
    ...     spectral_format(Path(folder, "a.txt"))
    'WAVEWATCH III'
    """
    if not Path(path).is_file():  # a pipe can be read only once
        return None
    start = b""
    try:
        with open_unpacked(Path(path)) as file:
            while block := file.read(_BLOCK_BYTES):
                start += block
                if len(start) >= _START_BYTES:
                    break
    except UNPACKING_ERRORS:
        pass  # the reader of the format says what is wrong
    start = start.removeprefix(BYTE_ORDER_MARK)
    name = next((name for name, (sign, _) in _FORMATS.items() if re.match(sign, start)), None)
    if name is None or name not in _CHECKS:
        return name
    return name if _CHECKS[name](Path(path)) else None


def read_spectra(paths: Iterable[str | os.PathLike[str]]) -> list[tuple[Path, xr.Dataset]]:
    """Read text files of spectra as pieces that join by their coordinates.

    Files that belong together, such as NDBC's five, make one piece. Pieces with different
    frequencies are put on all of them, with NaN at those that a spectrum does not have.
    """
    groups = defaultdict(list)
    for path in map(Path, paths):
        if (name := spectral_format(path)) is None:
            raise XtcError(f"{path} is in none of the text formats of spectra that xtc knows.")
        groups[name].append(path)
    pieces = [piece for name, group in groups.items() for piece in _FORMATS[name][1](group)]
    grids = {ds["freq"].values.tobytes(): ds["freq"].values for _, ds in pieces if "freq" in ds}
    if len(grids) < 2:
        return pieces
    every = functools.reduce(np.union1d, grids.values())
    each = [grid for _, ds in pieces if "freq" in ds for grid in grids_of(ds["freq"])]
    return [(path, _widen(ds, every, each) if "freq" in ds else ds) for path, ds in pieces]


def _widen(ds: xr.Dataset, freq: np.ndarray, grids: list[np.ndarray]) -> xr.Dataset:
    ds = with_grids(ds.reindex(freq=freq), "freq", grids)
    return ds.assign(efth=ds["efth"].assign_attrs(_labels.JOINED))
