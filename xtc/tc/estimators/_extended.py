"""Extended collocation: any number of systems, some of them with correlated errors.

With signals ``s_i = scale_i * truth``, two systems whose errors are independent have the covariance
``s_i s_j``. Along a walk of odd length through such pairs, multiplying and dividing by their
covariances in turn leaves ``s_first s_last``. Walks of three steps are the equations of Gruber et
al. (2016), and their mean is the least-squares solution. Every product has a walk exactly when
the independent pairs connect all systems and close a loop of odd length.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Hashable, Iterable, Sequence
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from xtc.core.arguments import require_free
from xtc.core.cf.units import squared
from xtc.core.compute.cells import Output, map_cells
from xtc.core.compute.moments import Summary, pairs
from xtc.core.compute.reductions import SLOT
from xtc.core.dims import Dims, as_names
from xtc.core.errors import XtcError, either, listing, nearest
from xtc.core.labels import describe
from xtc.tc._result import label
from xtc.tc._systems import Count, Names, Systems, select, solver_settings
from xtc.tc.solver import _directions
from xtc.tc.solver._blocks import solve_given
from xtc.tc.solver._layout import solved_layout

Pairs = Iterable[Sequence[Hashable]]
_Pair = tuple[int, int]
_Walks = list[tuple[int, ...]]

_COUNT = Count("extended collocation", "three or more", 3, or_more=True)


def extended(
    ds: xr.Dataset,
    systems: Names = None,
    *,
    variables: Names = None,
    correlated: Pairs = (),
    dim: Dims = None,
    ref: Hashable | None = None,
    ddof: int = 1,
    min_samples: int = 10,
    circular: bool | None = None,
) -> xr.Dataset:
    r"""Estimate the errors of three or more systems, and the error covariance of named pairs.

    Use it when two systems may share an error, as a nested model and its parent do. With the
    covariances :math:`C`, the error variance of system :math:`i` in its own units is

    .. math::

        C_{ii} - \mathrm{mean} \left( \frac{C_{ij} C_{ik}}{C_{jk}} \right)

    The mean runs over all sets of three systems with independent errors. This is the least-squares
    solution of Gruber et al. (2016), and for three systems it equals ``estimate``. A sample counts
    only if every system has a finite value.

    If a system is in no such set, xtc uses a longer chain of independent pairs. That step, and the
    treatment of directions, are xtc's own choices.

    Parameters
    ----------
    systems, variables
        The names of three or more variables. By default the numeric data variables, except flags,
        positions and the details of a matchup.
    correlated
        Pairs of systems whose errors may be correlated, as in ``[("era5", "hindcast")]``. If the
        other pairs are too few to determine the errors, the call is refused.
    dim, ref, ddof, min_samples, circular
        As in ``estimate``.

    Returns
    -------
    xarray.Dataset
        All that ``estimate`` returns. For each ``pair`` in ``correlated``, also the
        ``error_correlation`` and the ``error_covariance`` of the calibrated systems, which is in
        the reference's units squared.

    References
    ----------
    Gruber, Su, Crow, Zwieback, Dorigo and Wagner (2016), Estimating error cross-correlations in
    soil moisture data sets using extended collocation analysis. J. Geophys. Res. Atmos. 121,
    1208-1219.

    Examples
    --------
    >>> ds = xtc.tutorial.triplets(n=50_000)  # synthetic, with errors of 0.1, 0.2 and 0.3 m
    >>> ds["nested"] = ds.model + np.random.default_rng(7).normal(0, 0.3, 50_000)
    >>> errors = ds.tc.extended(correlated=[("model", "nested")])
    >>> errors.error_covariance.values.round(2)
    array([0.09])
    """
    chosen = select(ds, either(systems=systems, variables=variables), dim, ref, circular, _COUNT)
    settings = solver_settings(ddof, min_samples)
    named = _named_pairs(correlated, chosen)
    walks = _plan(chosen, named)
    count = len(chosen.names)
    per_pair = Output(np.float64, {"pair": len(named)})
    solved, *of_pairs = map_cells(
        _solve_directions if chosen.circular else _solve_extended,
        [(chosen.summary_of(chosen.variables), [SLOT])],
        [
            Output(np.float64, {SLOT: solved_layout(count).width}),
            *([per_pair] * 2 if named else []),
        ],
        named=named,
        walks=walks,
        ref=chosen.ref,
        **settings,
    )
    names = chosen.settings["systems"]
    labels = [f"{names[i]}:{names[j]}" for i, j in named]
    result = label(solved, chosen, None, "extended", {"correlated": labels or None, **settings})
    if not named:
        return result

    covariance, correlation = (variable.transpose("pair", ...) for variable in of_pairs)
    covariance.attrs = describe("error covariance", squared(chosen.units))
    correlation.attrs = describe("error correlation", "1")
    coords = {
        "pair": (labels, "systems with correlated errors"),
        "system_a": ([names[i] for i, _ in named], "first system of the pair"),
        "system_b": ([names[j] for _, j in named], "second system of the pair"),
    }
    return result.assign(error_covariance=covariance, error_correlation=correlation).assign_coords(
        {k: ("pair", np.array(v, object), describe(text)) for k, (v, text) in coords.items()}
    )


def _named_pairs(correlated: Pairs, systems: Systems) -> list[_Pair]:
    """Check ``correlated``. A pair counts once, however often it is named, in either order."""
    names = systems.names
    items = as_names(correlated) if correlated is not None else []  # type: ignore[arg-type]
    if len(items) == 2 and all(isinstance(item, str) for item in items):
        items = [tuple(items)]
    found: dict[frozenset[int], _Pair] = {}
    for item in items:
        pair = as_names(item)
        if len(pair) != 2 or pair[0] == pair[1]:
            raise XtcError(
                f"correlated must hold pairs of two different systems, as in "
                f"correlated={[names[-2:]]}; found {item!r}."
            )
        for name in pair:
            if name not in names:
                raise XtcError(
                    f"correlated: {name!r} is not one of the systems.{nearest(name, names)} "
                    f"Choose from {listing(names)}."
                )
        i, j = (names.index(name) for name in pair)
        found.setdefault(frozenset((i, j)), (i, j))
    require_free(["pair"] if found else [], systems.cells, "the result")
    return list(found.values())


def _shortest_walks(start: int, neighbours: list[list[int]]) -> dict[_Pair, _Walks]:
    """Find all shortest walks from ``start``, by their last system and their length modulo 2."""
    found: dict[_Pair, _Walks] = {}
    front: dict[_Pair, _Walks] = {(start, 0): [(start,)]}
    while front:
        found |= front
        previous, front = front, {}
        for (last, odd), walks in previous.items():
            for step in neighbours[last]:
                if (step, 1 - odd) not in found:
                    front.setdefault((step, 1 - odd), []).extend((*walk, step) for walk in walks)
    return found


def _plan(systems: Systems, named: list[_Pair]) -> dict[_Pair, _Walks]:
    """Give the walks to each product of signals that the solution needs, or say why none exist."""
    every = range(len(systems.names))
    neighbours = [
        [j for j in every if i != j and (i, j) not in named and (j, i) not in named] for i in every
    ]
    walks = [_shortest_walks(i, neighbours) for i in every]

    def refusal(reason: str) -> XtcError:
        return XtcError(
            f"correlated: the errors cannot be identified, because {reason}. "
            "Name fewer pairs, or add a system whose errors are independent of the others'."
        )

    def name_sides(group: set[int]) -> tuple[str, str]:
        inside = [systems.names[i] for i in every if i in group]
        outside = [systems.names[i] for i in every if i not in group]
        return listing(inside), listing(outside)

    reached = {last for last, _ in walks[0]}
    if len(reached) < len(every):
        one, other = name_sides(reached)
        raise refusal(
            f"every pair between ({one}) and ({other}) is correlated, so nothing tells the signal "
            "that the two sides share from the error that they share"
        )
    if (0, 1) not in walks[0]:
        one, other = name_sides({last for last, odd in walks[0] if not odd})
        raise refusal(
            f"no three systems have mutually independent errors: independent pairs only join "
            f"({one}) to ({other}), which leaves the scale between the two sides open"
        )
    needed = itertools.chain(((i, i) for i in every), ((systems.ref, i) for i in every), named)
    return {(i, j): walks[i][j, 1] for i, j in needed}


def _mean_over_walks(
    along: Callable[[tuple[int, ...]], np.ndarray],
    walks: dict[_Pair, _Walks],
    wanted: Iterable[_Pair],
) -> np.ndarray:
    """Average what ``along`` gives over the walks of each pair. The pairs are the last axis."""
    return np.stack([sum(map(along, walks[pair])) / len(walks[pair]) for pair in wanted], axis=-1)


def _solve_extended(
    block: np.ndarray,
    *,
    named: list[_Pair],
    walks: dict[_Pair, _Walks],
    ref: int,
    ddof: int,
    min_samples: int,
) -> np.ndarray | tuple[np.ndarray, ...]:
    """Solve summaries. With named pairs, their error covariances and correlations follow."""
    summary = Summary(block)
    count, covariances = summary.count, summary.products / (summary.n[..., None] - ddof)
    place = {key: k for k, pair in enumerate(pairs(count)) for key in (pair, pair[::-1])}

    def along(walk: tuple[int, ...]) -> np.ndarray:
        steps = covariances[..., [place[step] for step in itertools.pairwise(walk)]]
        return (steps[..., :-1:2] / steps[..., 1::2]).prod(axis=-1) * steps[..., -1]

    mean_over = partial(_mean_over_walks, along, walks)
    signal = mean_over((i, i) for i in range(count))
    common = signal[..., ref]
    scale = np.sign(mean_over((ref, i) for i in range(count))) * np.sqrt(signal / common[..., None])
    solved = solve_given(summary, scale, common, ref=ref, ddof=ddof, min_samples=min_samples)
    if not named:
        return solved
    first, second = np.transpose(named)
    found = solved_layout(count).unpack(solved)
    scale, rmse = found["scale"], found["rmse"]
    native = covariances[..., [place[pair] for pair in named]] - mean_over(named)
    covariance = native / (scale[..., first] * scale[..., second])
    return solved, covariance, _correlation(covariance, rmse, named)


def _correlation(covariance: np.ndarray, rmse: np.ndarray, named: list[_Pair]) -> np.ndarray:
    first, second = np.transpose(named)
    spread = rmse[..., first] * rmse[..., second]
    return np.where(spread > 0, covariance / spread, np.nan)


def _solve_directions(
    block: np.ndarray, *, named: list[_Pair], walks: dict[_Pair, _Walks], **settings: Any
) -> np.ndarray | tuple[np.ndarray, ...]:
    """Do the same for directions, where a step of a walk is the sum of two error variances."""
    vectors, ddof = _directions.Vectors(block), settings["ddof"]

    def along(walk: tuple[int, ...]) -> np.ndarray:
        steps = [vectors.variance(i, j, ddof) for i, j in itertools.pairwise(walk)]
        return np.asarray(sum(steps[::2]) - sum(steps[1::2]))

    mean_over = partial(_mean_over_walks, along, walks)
    error = mean_over((i, i) for i in range(vectors.count)) / 2
    solved = _directions.solve_given(block, error, **settings)
    if not named:
        return solved
    found = solved_layout(vectors.count).unpack(solved)
    apart = np.stack([vectors.variance(i, j, ddof) for i, j in named], axis=-1)
    covariance = (mean_over(named) - apart) / 2 * found["scale"][..., :1]  # NaN where unsolved
    return solved, covariance, _correlation(covariance, found["rmse"], named)
