"""Errors in classes of the signal itself, under one calibration for all the samples.

A system's own value never decides the classes in which its error is measured. The errors of the
other two systems are measured in classes of the reference's value. The reference's error is
measured in classes of the calibrated value of the first of those two.
"""

from __future__ import annotations

from typing import Any

import numpy as np
import xarray as xr

from xtc.core.classes import bin_numbers, bin_values
from xtc.core.compute.cells import Output, map_cells
from xtc.core.compute.reductions import SLOT
from xtc.tc._status import Status
from xtc.tc._systems import Systems
from xtc.tc.grouping._classes import Grouping, summarise_classes
from xtc.tc.solver._layout import SOLVED, solved_fields
from xtc.tc.solver._models import Fit, Model

_WHOLE = f"{SLOT}whole"  # a solution has more slots than a summary


def classing_systems(ref: int) -> tuple[int, int]:
    """Return the systems whose values make the classes: for the others, and for the reference."""
    return ref, 1 if ref == 0 else 0


def by_signal(
    systems: Systems, whole: xr.Variable, grouping: Grouping, edges: np.ndarray, **settings: Any
) -> xr.Variable:
    """Solve in classes of the signal, given the solution ``whole`` for all the samples."""
    ref, other = classing_systems(systems.ref)
    reference, second = (systems.variables[i].to_base_variable() for i in (ref, other))
    fit = solved_fields(whole, 3, ("scale", "bias"))
    summaries = []
    for values in (reference, (second - fit["bias"][other]) / fit["scale"][other]):
        codes = bin_values(values, edges, systems.model.period)
        summaries.append((summarise_classes(systems, grouping, codes), [SLOT]))
    return map_cells(
        solve_classes,
        [*summaries, (xr.Variable((*whole.dims[:-1], _WHOLE), whole.data), [_WHOLE])],
        [Output(np.float64, {SLOT: SOLVED.width})],
        model=systems.model,
        ref=ref,
        **settings,
    )[0]


def codes_of(
    values: np.ndarray, fit: Fit, edges: np.ndarray, *, model: Model, ref: int
) -> list[np.ndarray]:
    """Class the triplets (3, ...) of one cell by each of the two classing systems."""
    calibrated = ((values[i] - fit["bias"][i]) / fit["scale"][i] for i in classing_systems(ref))
    return [bin_numbers(one, edges=edges, period=model.period) for one in calibrated]


def solve_cell(
    values: np.ndarray, whole: np.ndarray, edges: np.ndarray, *, model: Model, **settings: int
) -> np.ndarray:
    """Do for the triplets (3, ...) of one cell what ``by_signal`` does, into (classes, SOLVED)."""
    x, y, z = values.reshape(3, -1)
    on_ref, on_other = (
        np.stack(
            [
                model.summarise(x[inside], y[inside], z[inside], rank=1)
                for inside in (codes.ravel() == k for k in range(edges.size - 1))
            ]
        )
        for codes in codes_of(values, SOLVED.unpack(whole), edges, model=model, ref=settings["ref"])
    )
    return solve_classes(on_ref, on_other, whole, model=model, **settings)


def solve_classes(
    on_ref: np.ndarray,
    on_other: np.ndarray,
    whole: np.ndarray,
    *,
    model: Model,
    ref: int,
    ddof: int,
    min_samples: int,
) -> np.ndarray:
    """Solve the summaries of the two sets of classes, with the calibration of ``whole``."""
    fit = SOLVED.unpack(np.broadcast_to(whole, (*on_ref.shape[:-1], SOLVED.width)))
    error, common = model.split_variance(on_ref, fit["scale"], ref=ref, ddof=ddof)
    error[..., ref] = model.split_variance(on_other, fit["scale"], ref=ref, ddof=ddof)[0][..., ref]
    status = np.select(
        [
            np.isnan(fit["scale"][..., ref]),
            np.minimum(on_ref[..., 0], on_other[..., 0]) < max(min_samples, ddof + 1),
            fit["status"] == Status.NOT_CONVERGED,
            (error < 0).any(axis=-1),
        ],
        [fit["status"], Status.TOO_FEW_SAMPLES, fit["status"], Status.NEGATIVE_ERROR_VARIANCE],
        Status.OK,
    )
    return model.derive(
        on_ref,
        ref,
        scale=fit["scale"],
        bias=fit["bias"],
        error_variance=error,
        common_variance=np.where(common > 0, common, np.nan),
        status=status,
    )
