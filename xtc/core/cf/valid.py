"""Which values of a variable are valid, by its own attributes."""

from __future__ import annotations

import math
import re
from collections.abc import Container, Hashable
from typing import Any

import numpy as np
import xarray as xr

from xtc.core.compute.cells import Output, map_cells
from xtc.core.errors import warn

VALID_RANGE = ("valid_min", "valid_max", "valid_range")
"""Attributes by which readers mask values. In a packed variable they are in packed units."""

SAMPLE = 2**14
"""About this many values of a block are enough to tell how they are spread."""

_DEFAULT_FILLS = {
    "i2": -32767,
    "u2": 65535,
    "i4": -2147483647,
    "u4": 4294967295,
    "i8": -9223372036854775806,
    "u8": 18446744073709551614,
    "f4": 9.969209968386869e36,
    "f8": 9.969209968386869e36,
}
_LOGARITHM = re.compile(r"\b(log(10)?|lg|ln) ?\(|logarithm")
_CODE = re.compile(r"-?9{2,}(\.9+)?|-9\.9{2,}|-?(3276[78]|6553[45]|8888+)")
_HUGE = 1e19  # nothing is measured to be so large
_FEWEST_STEPS = 100  # nobody packs into 16 bits to use fewer


def is_packed(variable: xr.Variable) -> bool:
    """Tell whether a variable was read from scaled integers."""
    return "scale_factor" in variable.encoding or "add_offset" in variable.encoding


def inherited(variable: xr.Variable) -> dict[Hashable, Any]:
    """Return the attributes that still hold for an unpacked copy with some values replaced."""
    stale = ("actual_range", *(VALID_RANGE if is_packed(variable) else ()))
    return {key: value for key, value in variable.attrs.items() if key not in stale}


def packing_with_gaps(variable: xr.Variable) -> dict[Hashable, Any]:
    """Return the encoding that can store a copy with more gaps, so that it takes no more room."""
    keys = ("dtype", "scale_factor", "add_offset", "_Unsigned", "_FillValue", "missing_value")
    packing = {key: value for key, value in variable.encoding.items() if key in keys}
    has_fill = any(packing.get(key) is not None for key in keys[-2:])
    return packing if has_fill else {}


def default_fill(variable: xr.Variable) -> np.generic | None:
    """Return the stored value that NetCDF leaves where nothing was written, if none is declared.

    Bytes have none, since every one of their few values may be in use.
    """
    labels = {*variable.encoding, *variable.attrs}
    if "dtype" not in variable.encoding or "_FillValue" in labels:
        return None
    stored = np.dtype(variable.encoding["dtype"])
    fill = _DEFAULT_FILLS.get(f"{stored.kind}{stored.itemsize}")
    return None if fill is None or "_Unsigned" in labels else stored.type(fill)


def _ends(value: Any) -> list[Any]:
    """Read the numbers of an attribute, also from text, with None for what is no finite number."""
    items = list(np.ravel(value))
    if isinstance(value, str):
        texts = re.findall(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?", value)
        items = [np.array(int(t) if t.lstrip("+-").isdigit() else float(t))[()] for t in texts]
    return [e if isinstance(e, np.number) and np.isfinite(e) else None for e in items]


def _stated(variable: xr.Variable) -> list[Any]:
    """Return the two ends as the attributes have them, with None for one that is not a number."""
    if not any(key in variable.attrs for key in VALID_RANGE):
        return [None, None]
    low, high, both = (_ends(variable.attrs.get(key, ())) for key in VALID_RANGE)
    return both if len(both) == 2 else [end[0] if len(end) == 1 else None for end in (low, high)]


def _packing(variable: xr.Variable) -> tuple[float, float]:
    scale, offset = (
        variable.encoding.get(*key) for key in (("scale_factor", 1), ("add_offset", 0))
    )
    return float(np.ravel(scale)[0]), float(np.ravel(offset)[0])


def _is_unpacked(ends: list[Any], stored: np.dtype, scale: float, offset: float) -> bool:
    """Tell whether the range of packed integers was written, against CF, in unpacked units."""
    given, limits = [float(end) for end in ends if end is not None], np.iinfo(stored)
    are_floats = any(isinstance(end, np.floating) for end in ends)
    if not all(end.is_integer() and limits.min <= end <= limits.max for end in given):
        return are_floats
    is_narrow = len(given) == 2 and given[1] - given[0] < _FEWEST_STEPS and abs(scale) < 1
    # A tool that fits the packing to the data, and so finds an odd scale, leaves the range alone.
    is_fitted = not math.isclose(scale, float(f"{scale:.3g}"), rel_tol=1e-6)
    if are_floats and (is_narrow or is_fitted) and max(map(abs, given)) < limits.max - 2:
        return True
    reach = 2 if are_floats else 1  # 0 to 360 is stated for steps of 0.01, which end at 327.67
    if not all(abs(end - offset) <= abs(scale) * (limits.max + 1) * reach for end in given):
        return False
    return are_floats or (is_narrow and stored.itemsize > 1)


def valid_range(variable: xr.Variable) -> tuple[float, float] | None:
    """Return the stated range in the units of the decoded values, ends included, or None.

    CF gives it in packed units, but providers also write it unpacked. It is read so if its ends
    are floats, or span very few steps, and the packing can hold them. A range with its ends
    swapped or equal is no range, and a logarithm has no lower end at zero.
    """
    ends, encoding = _stated(variable), variable.encoding
    if variable.dtype.kind not in "fiu" or all(end is None for end in ends):
        return None
    stored = np.dtype(encoding.get("dtype", variable.dtype))
    if str(encoding.get("_Unsigned")).lower() == "true":
        stored = np.dtype(f"u{stored.itemsize}")
        ends = [e.astype(stored) if isinstance(e, np.integer) else e for e in ends]
    low, high = (
        no if e is None else float(e) for e, no in zip(ends, (-math.inf, math.inf), strict=True)
    )
    if not low < high:
        return None
    if stored == np.float64:  # an end of 0.7 in single precision is less than 0.7
        typed = [e if e is None else float(str(e)) for e in ends]
        low, high = min(low, typed[0] or low), max(high, typed[1] or high)
    labels = " ".join(str(variable.attrs.get(key, "")) for key in ("units", "standard_name"))
    if low == 0 and _LOGARITHM.search(labels):
        low = -math.inf
    scale, offset = _packing(variable)
    if scale == 0 or (stored.kind == "f" and (scale, offset) == (1, 0)) or not is_packed(variable):
        return (low, high) if math.isfinite(low) or math.isfinite(high) else None
    if stored.kind == "f" or not _is_unpacked(ends, stored, scale, offset):
        if stored.kind != "f":
            # An end that excludes no value must not bind files joined later, with other packings.
            limits, fill = np.iinfo(stored), encoding.get("_FillValue")
            if low <= limits.min or (low <= limits.min + 2 and fill == low - 1):
                low = -math.inf
            if high >= limits.max or (high >= limits.max - 2 and fill == high + 1):
                high = math.inf
        low, high = sorted((low * scale + offset, high * scale + offset))
    if math.isinf(low) and math.isinf(high):
        return None
    if stored.kind == "f":  # unpacking rounds
        return low - 2e-7 * (abs(low) + abs(offset)), high + 2e-7 * (abs(high) + abs(offset))
    return low - abs(scale) / 2, high + abs(scale) / 2


def doubt_range(name: Hashable, values: np.ndarray, outside: np.ndarray, stated: str) -> None:
    """Warn if a range excludes all the values, or so many different ones that they are no codes."""
    excluded = values[outside]
    share = excluded.size / max(1, values.size - np.count_nonzero(np.isnan(values)))
    if share <= 0.01:
        return
    kinds = np.unique(excluded[:: excluded.size // 2000 + 1]).size
    if share == 1 or kinds > (2 if share > 0.5 else 10):
        warn(
            f"many or all values of {name!r} lie outside its stated valid range, {stated}, and so "
            "are missing. If that range is wrong, open the file with "
            f"ignore_range=[{name!r}]. To look at the values, open it with mask_invalid=False."
        )


def extremes(values: np.ndarray) -> tuple[float, float]:
    """Give the least and the greatest value that is not NaN. ``values`` must not be empty."""
    return float(np.fmin.reduce(values, axis=None)), float(np.fmax.reduce(values, axis=None))


def looks_like_code(value: float, suspects: Container[float] = ()) -> bool:
    """Tell whether providers use such a number to mark gaps, or it is one of ``suspects``."""
    return bool(_CODE.fullmatch(f"{value:.7g}")) or abs(value) >= _HUGE or value in suspects


def doubt_codes(name: Hashable, values: np.ndarray, suspects: Container[float] = ()) -> None:
    """Warn of a number such as -999 or 99.9 that lies far from all other values, as gaps do.

    ``suspects`` are further numbers that may be codes, such as a stored -32768 once unpacked.
    """
    if values.dtype.kind not in "fiu":
        return
    values, codes = values[np.isfinite(values)], []
    for sign in (1, -1, 1, -1):
        if not values.size:
            break
        end = float(values.max() if sign > 0 else values.min())
        if end * sign > 0 and looks_like_code(end, suspects):
            rest = values[values != end]
            is_apart = abs(end) >= 99
            if rest.size:
                # Quartiles, so that a second code does not pass for the spread of the values.
                low, high = np.percentile(rest[:: rest.size // SAMPLE | 1], [25, 75])
                closest = abs(float(rest.max() if sign > 0 else rest.min()) - end)
                is_apart = closest > max(abs(end) / 2, min(2 * (high - low), 0.9 * abs(end)))
            if is_apart:
                codes.append(f"{end:.7g}")
                values = rest
    if codes:
        warn(
            f"{name!r} holds {' and '.join(codes)}, far from its other values, and nothing says "
            f"that this marks a gap. If it does, read the file with missing=[{', '.join(codes)}]."
        )


def doubt_decoding(name: Hashable, variable: xr.Variable) -> None:
    """Warn of a variable that still has the attributes which decoding uses up."""
    idle = {"scale_factor": 1, "add_offset": 0, "_FillValue": None, "missing_value": None}
    for key, nothing in idle.items():
        if any(end not in (None, nothing) for end in _ends(variable.attrs.get(key, ()))):
            warn(
                f"{name!r} still has the attribute {key!r}, so it may not have been decoded, and "
                "xtc takes its numbers as they are. Open the file with xtc.open, or call "
                "xr.decode_cf(ds) first. If the values are right, delete the attribute."
            )
            return


def _within(
    block: np.ndarray,
    *,
    limits: tuple[float, float] | None,
    unwritten: tuple[float, float] | None,
    name: Hashable,
    masks: bool,
) -> Any:
    values = block.astype(np.result_type(block, np.float32), copy=False)
    if unwritten and (gaps := (values >= unwritten[0]) & (values <= unwritten[1])).any():
        values = np.where(gaps, np.nan, values)
    if limits is None or not (outside := (values < limits[0]) | (values > limits[1])).any():
        return values
    stated = f"{limits[0]:g} to {limits[1]:g}"
    if not masks:
        warn(
            f"{name!r} has values outside its stated valid range, {stated}. They were used, "
            "because the variable does not come straight from a file. Mask them with .where(), or "
            "delete the stale attributes."
        )
        return values
    doubt_range(name, values, outside, stated)
    return np.where(outside, np.nan, values)


def unwritten_range(variable: xr.Variable) -> tuple[float, float] | None:
    """Bracket what the default fill has become by unpacking."""
    if variable.dtype.kind not in "fiu" or (fill := default_fill(variable)) is None:
        return None
    scale, offset = _packing(variable)
    value = float(fill) * scale + offset
    slack = abs(value) * 1e-6 if fill.dtype.kind == "f" else abs(scale) / 2
    return value - slack, value + slack


def _marked(block: np.ndarray, *, limits: Any, unwritten: Any) -> np.ndarray:
    marked = np.zeros(block.shape, bool)
    if limits:
        marked |= (block < limits[0]) | (block > limits[1])
    if unwritten:
        marked |= (block >= unwritten[0]) & (block <= unwritten[1])
    return marked


def is_invalid(variable: xr.Variable) -> xr.Variable | None:
    """Mark values that are out of the stated range or unwritten, lazily. None if none can be."""
    limits, unwritten = valid_range(variable), unwritten_range(variable)
    if limits is None and unwritten is None:
        return None
    return map_cells(_marked, [(variable, ())], [Output(bool)], limits=limits, unwritten=unwritten)[
        0
    ]


def valid_values(name: Hashable, variable: xr.Variable) -> xr.Variable:
    """Make values missing that lie outside the stated range or were never written, lazily.

    A variable that can have neither comes back as it is. Arithmetic keeps attributes that it makes
    untrue, and drops the encoding. So only a variable that still has its file's encoding is
    masked, and any other gets a warning.
    """
    doubt_decoding(name, variable)
    limits, unwritten = valid_range(variable), unwritten_range(variable)
    if limits is None and unwritten is None:
        return variable
    (values,) = map_cells(
        _within,
        [(variable, ())],
        [Output(np.result_type(variable.dtype, np.float32))],
        limits=limits,
        unwritten=unwritten,
        name=name,
        masks="dtype" in variable.encoding,
    )
    values.attrs = {k: v for k, v in variable.attrs.items() if k not in VALID_RANGE}
    return values
