"""Changing which bits a check holds, without changing any verdict."""

from __future__ import annotations

import numpy as np
import xarray as xr

from xtc.core.cf.checked.bits import Flags
from xtc.core.cf.checked.reading import read_flags
from xtc.core.compute.cells import Output, map_cells
from xtc.qc.flags._bits import axis_of, checked_names, under_own_names, with_flags


def _move_bits_to_top(bits: np.ndarray, *, start: int, count: int, width: int) -> np.ndarray:
    """Move ``count`` bits from ``start`` to the top, and those above them down."""
    below, moved = bits & (2**start - 1), (bits >> start) & (2**count - 1)
    return below | (bits >> (start + count) << start) | (moved << (width - count))


def with_last_bits(ds: xr.Dataset, kind: str) -> xr.Dataset:
    """Give the highest bits to the latest check of a kind, as if it had run last."""
    ds = under_own_names(ds)
    for name in checked_names(ds):
        old = read_flags(ds, name)
        moved = next((check for check in reversed(old.checks) if check.kind == kind), None)
        if moved is None or old.bits is None:
            continue
        new = Flags(None, ())
        for check in sorted(old.checks, key=lambda check: check is moved):
            new = new.with_check(check.kind, check.reason, list(check.masks), check.name)
        (bits,) = map_cells(
            _move_bits_to_top,
            [(old.bits, ())],
            [Output(old.bits.dtype)],
            start=min(moved.masks.values()).bit_length() - 1,
            count=len(moved.masks),
            width=old.width,
        )
        ds = ds.assign(with_flags(ds, name, new, bits, axis_of(ds, name, None)))
    return ds
