"""Triple collocation within classes of the samples.

Classes of a variable are known beforehand, so each sample has a code. Classes of the signal are
not: only their edges are known, and the function that solves a cell forms them.
"""

from __future__ import annotations

import numbers
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from xtc.core.classes import Bins, By, Classes, classify, edges_of, intervals
from xtc.core.compute.cells import Output, map_cells
from xtc.core.compute.cubes import cell_slabs
from xtc.core.compute.reductions import reduce_cells
from xtc.core.dims import dims_of
from xtc.core.errors import XtcError, check_integer, warn
from xtc.tc._systems import Systems
from xtc.tc.solver._layout import SOLVED
from xtc.tc.solver._models import CIRCULAR, LINEAR, Model

_TAKEN = {"system", "repr_err", *SOLVED.places}  # names in the result, which no class may have


@dataclass(frozen=True)
class Grouping:
    """Classes, with each sample's ``codes``. Those of the signal have ``edges`` instead."""

    classes: Classes
    settings: dict[str, Any]
    codes: xr.Variable | None = None
    edges: np.ndarray | None = None

    @property
    def every_code(self) -> xr.Variable:
        return xr.Variable(self.classes.dim, np.arange(self.classes.size))


def group(systems: Systems, by: By, bins: Bins, repr_err: object) -> Grouping | None:
    """Check ``by`` and ``bins``."""
    ds = systems.ds
    if by is None:
        if bins is not None:
            raise XtcError(
                "bins needs by, which names what to divide into bins, as in by='signal'."
            )
        return None
    if isinstance(by, str) and by in systems.cells and bins is None:
        return None  # each label of that dimension gets its own estimate anyway
    # A variable that is called "signal" is classified like any other.
    is_by_signal = isinstance(by, str) and by == "signal" and by not in ds.variables
    if not is_by_signal:
        if isinstance(by, str) and by in systems.names:
            warn(
                f"by={by!r} is one of the systems. Its own error then decides the class of a "
                "sample, which biases the estimate. "
                "Use by='signal' for classes of sea state."
            )
        dims = dims_of(systems.variables)
        classes, codes = classify(ds, by, bins, dims=dims, along=systems.dims, taken=_TAKEN)
        return Grouping(classes, _settings_to_record(by, bins), codes=codes)
    if isinstance(repr_err, xr.DataArray) or repr_err:
        raise XtcError(
            "by='signal' needs three independent errors, and repr_err is one that two systems "
            "share. Leave repr_err out, or name a fourth variable in by."
        )
    if systems.circular and isinstance(bins, numbers.Integral):
        count = check_integer("bins", bins, at_least=2, at_most=360)
        # Equal sectors, the first of them centred on zero.
        bins = (np.arange(count + 1) - 0.5) * systems.model.period / count
    edges = edges_of(bins)
    classes = intervals("signal", edges, systems.units, {*_TAKEN, *ds.dims})
    return Grouping(classes, _settings_to_record(by, bins), edges=edges)


def _settings_to_record(by: By, bins: Bins) -> dict[str, Any]:
    is_plain = bins is None or isinstance(bins, numbers.Integral)
    return {"by": by, "bins": bins if is_plain else np.asarray(bins, float).tolist()}


def summarise_classes(systems: Systems, grouping: Grouping, codes: xr.Variable) -> xr.Variable:
    """Summarise the triplets of each class, given the code of each sample."""
    model, variables = systems.model, [*systems.variables, codes, grouping.every_code]
    summarise = _summarise_class_of_directions if systems.circular else _summarise_class
    summary = reduce_cells(summarise, model.merge, variables, systems.dims, model.width)
    return summary.transpose(grouping.classes.dim, ...)


def _summarise_class(*blocks: np.ndarray, rank: int, model: Model = LINEAR) -> np.ndarray:
    return np.asarray(_in_class(*blocks, per_class=model.summarise, rank=rank))


def _summarise_class_of_directions(*blocks: np.ndarray, rank: int) -> np.ndarray:
    return _summarise_class(*blocks, rank=rank, model=CIRCULAR)


def _in_class(
    *blocks: np.ndarray, per_class: Callable[..., Any], rank: int, **settings: Any
) -> np.ndarray | tuple[np.ndarray, ...]:
    """Call ``per_class`` on a few cells at a time, with the samples of other classes left out."""
    x, y, z, codes, wanted, *others = blocks  # ``wanted`` is the code of each cell's class
    cells = x.shape[: x.ndim - rank]
    wanted = wanted.reshape(*cells, *[1] * rank) if wanted.shape == cells else wanted
    outs: list[np.ndarray] = []
    for slab in cell_slabs((x, y, z), rank, copying=True) if x.size else [(...,)]:
        # A gap in one system is enough to leave a triplet out.
        inside = np.where(codes[slab] == wanted[slab], x[slab], np.nan)
        found = per_class(inside, *(b[slab] for b in (y, z, *others)), rank=rank, **settings)
        parts = found if isinstance(found, tuple) else (found,)
        if not outs:  # the first slab shows the shapes and types of the results
            outs = [np.empty(cells + part.shape[len(cells) :], part.dtype) for part in parts]
        for out, part in zip(outs, parts, strict=True):
            out[slab] = part
    return tuple(outs) if len(outs) > 1 else outs[0]


def over_series(
    function: Callable[..., Any],
    systems: Systems,
    repr_err: xr.DataArray,
    grouping: Grouping | None,
    outputs: Sequence[Output],
    *,
    in_sequence: Sequence[Hashable] | None = None,
    **settings: Any,
) -> list[xr.Variable]:
    """Apply a function of three whole series and ``repr_err`` to each cell, and each class of it.

    For classes of the signal the function gets their ``edges``, and itself adds an axis for them
    to each output that is not per sample. ``in_sequence`` orders the dimensions of the samples,
    and the last of them is then put in time order.
    """
    dims = systems.dims if in_sequence is None else in_sequence
    codes = [] if grouping is None or grouping.codes is None else [grouping.codes]
    series = systems.in_time_order(dims[-1], *codes) if in_sequence else systems.variables + codes
    inputs = [*((variable, dims) for variable in series), (repr_err.variable, ())]
    settings |= {"rank": len(dims), "model": systems.model, "ref": systems.ref}
    if grouping is None:
        return map_cells(function, inputs, outputs, edges=None, **settings)
    if codes:
        inputs.insert(-1, (grouping.every_code, ()))  # before repr_err, where _in_class takes it
        found = map_cells(_in_class, inputs, outputs, per_class=function, edges=None, **settings)
    else:
        classes = grouping.every_code.sizes
        outputs = [
            out if dims[0] in out.sizes else Output(out.dtype, {**classes, **out.sizes})
            for out in outputs
        ]
        found = map_cells(function, inputs, outputs, edges=grouping.edges, **settings)
    return [one.transpose(grouping.classes.dim, ..., missing_dims="ignore") for one in found]
