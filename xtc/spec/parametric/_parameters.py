"""The parameters of shapes and spreadings: their ranges, and finding them among a user's names."""

from __future__ import annotations

import math
import numbers
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np
import xarray as xr

from xtc.core.errors import XtcError, check_number, listing, nearest
from xtc.spec.conventions._quantities import in_own_units

Parameter: TypeAlias = float | xr.DataArray
Values: TypeAlias = Mapping[str, np.ndarray]

WIDEST = 81.03
"""The circular spread of a uniform distribution, √2 radians, in degrees and rounded up."""

_RANGES: dict[str, dict[str, Any]] = {
    **{name: {"at_least": 0} for name in ("hs", "gw", "smax", "wspd")},
    **{name: {"above": 0} for name in ("fp", "tp", "fm", "tm01", "tm02", "te")},
    **{name: {"above": 0} for name in ("gamma", "sigma_a", "sigma_b")},
    **{name: {"above": 0, "finite": False} for name in ("dep", "dpt", "depth")},
    **{name: {"at_least": 0, "at_most": WIDEST} for name in ("dspr", "dpspr")},
}
_RECIPROCALS = {"tp": "fp", "tm01": "fm"}
_SYNONYMS = {"dpt": "dep", "depth": "dep"}

PEAK = ("fp", "tp")
MEAN = ("fm", "tm01")
DEPTH = ("dep", "dpt", "depth")


@dataclass(frozen=True)
class Model:
    """A shape or a spreading.

    Each item of ``needs`` and ``takes`` lists names that stand in for each other, the preferred
    one first. ``formula`` receives tp as fp, tm01 as fm, and any depth as dep.
    """

    name: str
    formula: Callable[..., np.ndarray]
    needs: tuple[tuple[str, ...], ...]
    takes: tuple[tuple[str, ...], ...] = ()
    by_frequency: bool = True

    @property
    def names(self) -> list[str]:
        return list(dict.fromkeys(name for group in self.needs + self.takes for name in group))


@dataclass(frozen=True)
class Term:
    """A model with values for its parameters."""

    model: Model
    values: Mapping[str, Parameter] = field(default_factory=dict)


def check_parameter(name: str, value: Any) -> Parameter:
    """Convert an array's units, or refuse an impossible number. NaN is a missing value."""
    if isinstance(value, xr.DataArray):
        return in_own_units(name, value)
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, list | tuple) or getattr(value, "ndim", 0) > 0:
        raise XtcError(
            f"{name} must be a number or a DataArray; found {type(value).__name__}. "
            f"Name its dimensions, as in xr.DataArray({name}, dims='time')."
        )
    if isinstance(value, numbers.Real) and math.isnan(value):
        return math.nan
    return check_number(name, value, **_RANGES.get(name, {}))


def mask_impossible(values: Values) -> dict[str, np.ndarray]:
    """Put NaN in place of impossible values, and use the names that the formulas know."""
    result = {}
    for name, array in values.items():
        limits = _RANGES.get(name, {})
        possible = (
            (array > limits.get("above", -np.inf))
            & (array >= limits.get("at_least", -np.inf))
            & (array <= limits.get("at_most", np.inf))
        )
        if limits.get("finite", True):
            possible &= np.isfinite(array)
        kept = np.where(possible, array, np.nan)
        if name in _RECIPROCALS:
            result[_RECIPROCALS[name]] = 1 / kept
        else:
            result[_SYNONYMS.get(name, name)] = kept
    return result


def without_none(keywords: Mapping[str, Any]) -> dict[str, Any]:
    """Leave out the keywords that are None."""
    return {name: value for name, value in keywords.items() if value is not None}


def refuse_unknown(keywords: Mapping[str, Any], known: Sequence[str], owner: str) -> None:
    """Refuse a keyword that nothing would read, and one quantity under two names."""
    for name in keywords:
        if name not in known:
            raise XtcError(
                f"{name!r} is not a parameter of {owner}.{nearest(name, known)} "
                f"The parameters are {listing(dict.fromkeys(known))}."
            )
    for same in (PEAK, MEAN, DEPTH):
        _refuse_several([name for name in same if name in keywords], owner)


def _refuse_several(names: Sequence[str], owner: str) -> None:
    if len(names) > 1:
        raise XtcError(f"{owner} takes only one of {listing(names)}. Leave out the rest.")


def bind(model: Model, *sources: Mapping[Any, Any]) -> Term:
    """Take each parameter of ``model`` from the first source that has it under any of its names."""
    values: dict[str, Parameter] = {}
    missing = []
    for group in model.needs + model.takes:
        found = [(name, source) for source in sources for name in group if name in source]
        if found:
            name, source = found[0]
            values[name] = check_parameter(name, source[name])
        elif group in model.needs:
            missing.append(group)
    if missing:
        have: list[Hashable] = [name for source in sources for name in source]
        raise XtcError(
            f"{model.name} needs {', and '.join(' or '.join(group) for group in missing)}; "
            f"found {listing(have)}. Pass it by name, as in {missing[0][0]}=..."
        )
    return Term(model, values)


def bind_exactly(model: Model, keywords: Mapping[str, Any]) -> Term:
    """Bind keywords that are all meant for ``model``, refusing any that it would ignore."""
    keywords = without_none(keywords)
    refuse_unknown(keywords, model.names, model.name)
    term = bind(model, keywords)
    for group in model.needs + model.takes:
        both = [name for name in group if name in keywords]
        if any(name not in term.values for name in both):
            _refuse_several(both, model.name)
    return term
