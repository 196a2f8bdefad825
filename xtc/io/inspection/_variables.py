"""What each variable is taken to mean: its units, direction, flags and valid range."""

from __future__ import annotations

import math
import re
from collections.abc import Hashable, Sequence

import numpy as np
import xarray as xr

from xtc.core.cf.directions import sense_of, stated_period
from xtc.core.cf.flags import flag_names, is_flag, legend, verdict_of
from xtc.core.cf.units import units_of
from xtc.core.cf.valid import VALID_RANGE, valid_range
from xtc.core.dims import is_packed
from xtc.core.errors import listing
from xtc.io.inspection._layout import Facts

_EVIDENCE = ("standard_name", "units", "long_name")


def _range(
    name: Hashable, variable: xr.Variable, questions: list[str]
) -> list[float | None] | None:
    """Give the valid range in the units of the values, without the allowance for rounding."""
    stated = {k: v for k, v in (variable.encoding | variable.attrs).items() if k in VALID_RANGE}
    variable = variable.copy(deep=False)
    variable.attrs = variable.attrs | stated
    if (limits := valid_range(variable)) is None:
        return None
    actual = np.ravel(variable.attrs.get("actual_range", ()))
    if actual.dtype.kind == "f" and ((actual < limits[0]) | (actual > limits[1])).any():
        questions.append(
            f"Is the valid range of {name!r} right? Its actual_range reaches outside it, and those "
            f"values count as missing. If it is wrong, give ignore_range=[{name!r}]."
        )
    is_stepped = is_packed(variable) and np.dtype(variable.encoding.get("dtype")).kind != "f"
    half = abs(float(variable.encoding.get("scale_factor", 1))) / 2 if is_stepped else 0
    ends = (limits[0] + half, limits[1] - half)
    return [float(f"{round(end, 9):.6g}") if math.isfinite(end) else None for end in ends]


def _direction(variable: xr.Variable) -> Facts:
    for label in _EVIDENCE:
        if sense := sense_of(xr.Variable((), 0, {label: variable.attrs.get(label, "")})):
            return {"sense": sense, "evidence": f"its {label}"}
    return {"sense": None, "evidence": None}


def describe_measurements(
    ds: xr.Dataset, names: Sequence[Hashable], questions: list[str]
) -> dict[str, Facts]:
    """Describe measurements."""
    flags = {str(k).casefold(): str(k) for k, v in ds.variables.items() if is_flag(k, v)}
    result: dict[str, Facts] = {}
    for name in names:
        variable = ds.variables[name]
        linked = re.split(r"[\s,]+", str(variable.attrs.get("ancillary_variables", "")))
        usual = [*flag_names(name), f"{name}_flags"]
        own = (flags[key] for key in map(str.casefold, (*linked, *usual)) if key in flags)
        result[str(name)] = {
            "dims": list(map(str, variable.dims)),
            "units": units_of(variable),
            "valid_range": _range(name, variable, questions),
            "direction": _direction(variable) if stated_period(name, variable) else None,
            "flags": list(dict.fromkeys(own)),
        }
    if untold := [k for k, v in result.items() if v["direction"] and not v["direction"]["sense"]]:
        questions.append(
            f"Nothing says whether {listing(untold)} is a direction 'from' or 'to'. "
            "Before you compare directions, set a standard_name such as 'wind_from_direction'."
        )
    return result


def describe_flags(ds: xr.Dataset, linked: Sequence[str], questions: list[str]) -> dict[str, Facts]:
    """Describe flags: the codes of each verdict, or else the names of their bits."""
    result, unknown, bare = {}, {}, []
    for name, variable in ds.variables.items():
        if not is_flag(name, variable):
            continue
        facts: Facts = {}
        if "flag_masks" in variable.attrs:
            facts["bits"] = str(variable.attrs.get("flag_meanings", "")).split()
        for code, meaning in legend(variable).items():
            verdict = verdict_of(meaning)
            facts.setdefault(verdict or "other", []).append(
                code if verdict else f"{code}={meaning}"
            )
            if verdict is None and name in linked:
                unknown[meaning] = name
        if name in linked and not facts:
            bare.append(name)
        result[str(name)] = facts
    if unknown:
        questions.append(
            f"Do the flags {listing(unknown)} pass or fail? Tell check_provider, as in "
            f"meanings={{{next(iter(unknown))!r}: 'fail'}}."
        )
    if bare:
        questions.append(
            f"What do the codes of {listing(bare)} mean? Tell check_provider, as in good=1, fail=4."
        )
    return result
