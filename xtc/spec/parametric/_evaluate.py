"""Evaluating a shape, a spreading or their product over labelled parameters, lazily."""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from xtc.core.arguments import require_aligned
from xtc.core.compute.cells import Output, map_cells
from xtc.core.errors import XtcError
from xtc.core.labels import describe, record
from xtc.spec._grid import check_size, dir_widths, efth_attrs, hs_weights
from xtc.spec.conventions._buoy import with_buoy_labels
from xtc.spec.parametric._parameters import MEAN, Model, Parameter, Term, mask_impossible
from xtc.spec.parametric._shape_formulas import shape_rows
from xtc.spec.parametric._spreading_formulas import BUNNEY, spread_energy

OWN = "values"
"""The parameter that holds what a user's own function returned."""

_CACHED = 2**16  # numbers in a temporary array that stays in the processor's cache
_AXES = ("freq", "dir")
_ROUNDING = 5e-7  # by which equal periods may differ in float32


class _Slot(NamedTuple):
    """What one input of a block is."""

    role: str  # "shape" or "spread"
    name: str
    rank: int  # how many of the axes of frequency and direction it has


def _scaled_shape(model: Model, freq: np.ndarray, p: Mapping[str, np.ndarray]) -> np.ndarray:
    density = shape_rows(model, freq, p)
    if "hs" not in p:
        return density
    total = (density @ hs_weights(freq))[:, None]
    density *= (p["hs"] / 4) ** 2 / np.where(total > 1e-200, total, np.nan)
    density[p["hs"][:, 0] == 0] = 0
    return density


def _spectra_per_step(spread: Model | None, has_axes: bool, freqs: int, dirs: int) -> int:
    """Say for how many spectra the temporary arrays of a spreading stay in the cache."""
    if spread == BUNNEY and not has_axes:
        numbers = freqs * dirs // 8  # only its few distinct distributions are held
    elif spread is not None and (spread.by_frequency or has_axes):
        numbers = freqs * dirs // 2
    else:
        numbers = max(freqs, dirs)
    return max(1, _CACHED // (numbers + 1))


def _spectra(
    *blocks: np.ndarray,
    models: tuple[Model | None, Model | None],
    slots: Sequence[_Slot],
    freq: np.ndarray,
    dir: np.ndarray,
    sizes: tuple[int, ...],
) -> np.ndarray:
    """Fill one block, a few spectra at a time."""
    shape, spread = models
    cells = blocks[0].shape[: blocks[0].ndim - slots[0].rank]
    count = math.prod(cells)
    columns: dict[str, dict[str, np.ndarray]] = {"shape": {}, "spread": {}}
    for block, (role, name, rank) in zip(blocks, slots, strict=True):
        core = block.shape[len(cells) :] if rank else (1,)
        columns[role][name] = block.reshape(count, *core).astype(np.float64, copy=False)
    of_shape, of_spread = mask_impossible(columns["shape"]), mask_impossible(columns["spread"])

    result = np.empty((count, freq.size, dir.size))
    widths = dir_widths(dir)
    step = _spectra_per_step(spread, any(slot.rank for slot in slots), freq.size, dir.size)
    stride = step * max(1, _CACHED // freq.size // step)
    for first in range(0, count, stride):
        out = result[first : first + stride]
        if shape is None:
            energy = np.ones(out.shape[:2])
        else:
            part = {name: values[first : first + stride] for name, values in of_shape.items()}
            energy = _scaled_shape(shape, freq, part)
        if spread is None:
            out[..., 0] = energy
            continue
        for start in range(0, len(out), step):
            rows = slice(start, start + step)
            part = {name: values[first:][rows] for name, values in of_spread.items()}
            spread_energy(spread, dir, widths, freq, part, energy[rows], out[rows])
    return result.reshape(*cells, *sizes)


def _own_axes(role: str, name: str, value: Parameter) -> list[Hashable]:
    """List the axes of a spectrum along which a parameter varies, if it may."""
    allowed: Sequence[str]
    if name == OWN:
        allowed = ["freq"] if role == "shape" else _AXES
    else:
        allowed = [] if role == "shape" else ["freq"]
    axes = [axis for axis in _AXES if axis in getattr(value, "dims", ())]
    for axis in axes:
        if axis not in allowed:
            raise XtcError(
                f"{name} varies along {axis!r}, which the result needs for its own axis. "
                f"Give one {name} per spectrum, or rename that dimension."
            )
    return list(axes)


def shared_coords(values: Sequence[tuple[str, Any]], grid: Mapping[str, xr.DataArray]) -> Any:
    """Gather the coordinates of the parameters and the grid, refusing any that do not line up."""
    arrays = [(name, value) for name, value in values if isinstance(value, xr.DataArray)]
    coords: dict[Hashable, xr.Variable] = {}
    merged = xr.Dataset({axis: values.variable for axis, values in grid.items()})
    for k, (name, array) in enumerate(arrays):
        for other in [*grid.values(), *(other for _, other in arrays[:k])]:
            require_aligned(other, array, name)
        coords = {**array.coords.variables, **coords}
        indexed = array.coords.to_dataset().reset_coords(drop=True)
        fresh = [key for key in indexed.coords if key not in merged.coords]
        if fresh:
            merged = merged.assign_coords(indexed[fresh].coords)
    dims = {dim for _, array in arrays for dim in array.dims}
    rest = {
        key: variable
        for key, variable in coords.items()
        if key not in merged.coords and key not in dims and key not in _AXES
    }
    return merged.assign_coords(rest).coords


def _check_width(term: Term) -> None:
    values = term.values
    if "tm02" in values and not any(name in values for name in MEAN):
        raise XtcError("gaussian needs tm01 as well as tm02 for its width. Pass tm01=, or gw=.")
    tm01, tm02 = values.get("tm01"), values.get("tm02")
    if isinstance(tm01, float) and isinstance(tm02, float) and tm02 > tm01 * (1 + _ROUNDING):
        raise XtcError(f"tm02 cannot exceed tm01; found tm02={tm02:g} and tm01={tm01:g}.")


def _check_on_grid(shape: Term, freq: np.ndarray) -> None:
    """Refuse plain numbers that describe no spectrum on these frequencies."""
    numbers = {k: v for k, v in shape.values.items() if isinstance(v, float) and not math.isnan(v)}
    if len(numbers) < len(shape.values):
        return
    with np.errstate(all="ignore"):
        p = mask_impossible({name: np.array([[value]]) for name, value in numbers.items()})
        if np.isnan(_scaled_shape(shape.model, freq, p)).any():
            found = ", ".join(f"{name}={value:g}" for name, value in numbers.items())
            raise XtcError(
                f"no {shape.model.name} spectrum with {found} fits on freq from {freq[0]:g} to "
                f"{freq[-1]:g} Hz. Periods are in seconds and frequencies in Hz; or widen freq."
            )


def evaluate(
    method: str,
    *,
    shape: Term | None = None,
    spread: Term | None = None,
    freq: xr.DataArray | None = None,
    dir: xr.DataArray | None = None,
    source: xr.Dataset | None = None,
) -> xr.DataArray:
    """Return a shape, a spreading or their product, with freq and dir as the last dimensions."""
    grid = {name: axis for name, axis in (("freq", freq), ("dir", dir)) if axis is not None}
    frequencies, directions = (np.zeros(1) if axis is None else axis.values for axis in (freq, dir))
    check_size(frequencies.size, directions.size)
    if shape is not None:
        if shape.model.name == "gaussian":
            _check_width(shape)
        _check_on_grid(shape, frequencies)

    inputs, slots, named = [], [], []
    settings: dict[str, Any] = {}
    for role, term in (("shape", shape), ("spread", spread)):
        if term is None:
            continue
        settings[role] = term.model.name
        for name, value in term.values.items():
            axes = [axis for axis in _own_axes(role, name, value) if axis in grid]
            variable = value.variable if isinstance(value, xr.DataArray) else xr.Variable((), value)
            inputs.append((variable, axes))
            slots.append(_Slot(role, name, len(axes)))
            named.append((name, value))
            if name != OWN:
                settings[name] = value
    coords = shared_coords(named, grid)

    sizes: dict[Hashable, int] = {name: axis.size for name, axis in grid.items()}
    (result,) = map_cells(
        _spectra,
        inputs,
        [Output(np.float64, sizes)],
        models=(shape and shape.model, spread and spread.model),
        slots=tuple(slots),
        freq=frequencies,
        dir=directions,
        sizes=tuple(sizes.values()),
    )
    if shape is None:
        label, attrs = "gth", describe("directional distribution", "degree-1")
    else:
        label, attrs = "efth", efth_attrs(directional=directions.size > 1)
    array = xr.DataArray(result, coords, name=label, attrs=attrs)
    return record(with_buoy_labels(array), source, f"spec.{method}", settings)
