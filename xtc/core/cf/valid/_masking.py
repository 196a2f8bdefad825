"""Holding values to the range that their variable states."""

from __future__ import annotations

from collections.abc import Hashable

import numpy as np
import xarray as xr

from xtc.core.cf.valid import _evidence as evidence
from xtc.core.cf.valid._packing import Limits
from xtc.core.cf.valid._stated import (
    UNWRITTEN_NOTE,
    VALID_RANGE,
    may_be_packed,
    numbers_in,
    unwritten_range,
    valid_range,
)
from xtc.core.compute.cells import Output, map_cells
from xtc.core.errors import listing, warn


def doubt_decoding(name: Hashable, variable: xr.Variable) -> None:
    """Warn of a variable that still has the attributes which decoding uses up."""
    idle = {"scale_factor": 1, "add_offset": 0, "_FillValue": None, "missing_value": None}
    for key, nothing in idle.items():
        if any(end not in (None, nothing) for end in numbers_in(variable.attrs.get(key, ()))):
            warn(
                f"{name!r} still has the attribute {key!r}, so it may not have been decoded, and "
                "xtc takes its numbers as they are. Open the file with xtc.open, or call "
                "xr.decode_cf(ds) first. If the values are right, delete the attribute."
            )
            return


def _lie_within(values: np.ndarray, limits: Limits) -> np.ndarray:
    return np.asarray((values >= limits[0]) & (values <= limits[1]))


def _warn_of_lost_packing(name: Hashable, limits: Limits) -> None:
    warn(
        f"{name!r} states the valid range {limits[0]:.12g} to {limits[1]:.12g}, which seems "
        "to be in packed units. xarray has dropped the packing, so invalid values may go unseen. "
        "Open the file with xtc.open, and give mask_invalid=False if you want to flag them. If "
        "the range is in the units of the values, state it in floats."
    )


def _mask_block(
    block: np.ndarray,
    *,
    name: Hashable,
    limits: Limits | None,
    unwritten: Limits | None,
    keys: tuple[str, ...],
    is_as_read: bool,
    is_in_doubt: bool,
) -> np.ndarray:
    values = block.astype(np.result_type(block, np.float32), copy=False)
    if unwritten:
        gaps = _lie_within(values, unwritten)
        if gaps.any():
            values = np.where(gaps, np.nan, values)
    if limits is None:
        return values

    outside, stated = evidence.lie_outside(values, limits), f"{limits[0]:g} to {limits[1]:g}"
    if outside.any():
        if is_as_read:
            evidence.doubt_range(name, values, outside, stated)
        elif not evidence.confirm_range(values, outside, limits):
            warn(
                f"{name!r} has values outside its stated valid range, {stated}. They were used, "
                "because an earlier step may have made that range untrue. To leave invalid values "
                "out, open the file with xtc.open. If the values are right, delete "
                f"{listing(keys)} from its attrs."
            )
            return values
        values = np.where(outside, np.nan, values)
    if is_in_doubt and evidence.may_hide_invalid(values, limits):
        _warn_of_lost_packing(name, limits)
    return values


def valid_values(name: Hashable, variable: xr.Variable) -> xr.Variable:
    """Make values missing that lie outside the stated range or were never written, lazily.

    A variable that can have neither comes back as it is. Arithmetic keeps a range that it makes
    untrue. So values that might be measurements are used, with a warning, unless the variable is
    still as it was read.
    """
    doubt_decoding(name, variable)
    limits, unwritten = valid_range(variable), unwritten_range(variable)
    if limits is None and unwritten is None:
        return variable
    (values,) = map_cells(
        _mask_block,
        [(variable, ())],
        [Output(np.result_type(variable.dtype, np.float32))],
        name=name,
        limits=limits,
        unwritten=unwritten,
        keys=tuple(key for key in VALID_RANGE if key in variable.attrs),
        is_as_read="dtype" in variable.encoding,
        is_in_doubt=may_be_packed(variable),
    )
    spent = (*VALID_RANGE, UNWRITTEN_NOTE)
    values.attrs = {key: value for key, value in variable.attrs.items() if key not in spent}
    return values


def _mark_block(
    block: np.ndarray, *, limits: Limits | None, unwritten: Limits | None
) -> np.ndarray:
    marked = np.zeros(block.shape, bool)
    if limits:
        marked |= evidence.lie_outside(block, limits)
    if unwritten:
        marked |= _lie_within(block, unwritten)
    return marked


def is_invalid(variable: xr.Variable) -> xr.Variable | None:
    """Mark values that are out of the stated range or unwritten, lazily. None if none can be."""
    limits, unwritten = valid_range(variable), unwritten_range(variable)
    if limits is None and unwritten is None:
        return None
    inputs = [(variable, ())]
    (marked,) = map_cells(_mark_block, inputs, [Output(bool)], limits=limits, unwritten=unwritten)
    return marked


def _judge_in_doubt(block: np.ndarray, *, name: Hashable, limits: Limits) -> np.ndarray:
    """Hold values to a range that may be in packed units, and say so if they suggest it."""
    outside = evidence.lie_outside(block, limits)
    if evidence.excludes_most(block, outside):
        _warn_of_lost_packing(name, limits)
        return np.full(block.shape, np.nan, np.float32)
    inside = np.where(outside, np.nan, block)
    if evidence.dwarfs_values(inside, limits) or evidence.may_hide_invalid(inside, limits):
        _warn_of_lost_packing(name, limits)
    return np.asarray(~outside, np.float32)


def validity(name: Hashable, variable: xr.Variable) -> xr.Variable | None:
    """Give 1 for a valid value, 0 for an invalid one, and NaN where the range cannot tell, lazily.

    The result is None for a variable that can have no invalid value.
    """
    limits = valid_range(variable)
    if limits and may_be_packed(variable):
        inputs, outputs = [(variable, ())], [Output(np.float32)]
        return map_cells(_judge_in_doubt, inputs, outputs, name=name, limits=limits)[0]
    if (invalid := is_invalid(variable)) is None:
        return None
    # A single chunk may well hold nothing but invalid values, so only a whole record is judged.
    is_whole = variable.chunks is None
    if limits and is_whole and evidence.excludes_most(variable.values, invalid.values, share=0.9):
        warn(
            f"nearly all values of {name!r} fail its stated valid range, {limits[0]:g} to "
            f"{limits[1]:g}. If an earlier step has made that range untrue, use check_range."
        )
    return ~invalid
