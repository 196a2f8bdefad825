"""What each cell of an estimate is for, when its attributes may be those of another estimate.

``xr.concat`` keeps the attributes of its first Dataset only. The numbers of a cell show by
themselves which system is the reference, whether they are for directions, and what ``repr_err``
was. They do not show their units. So an estimate in other than the usual units gets a variable of
codes, and in a joined estimate the cells without a code are in the usual units.
"""

from __future__ import annotations

import json
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import xarray as xr

from xtc.core import codes
from xtc.core.cf.units import conversion, squared, units_of
from xtc.core.compute.cells import Output, map_cells
from xtc.core.errors import XtcError

_USUAL_UNITS = (None, "m", "s", "Hz", "m s-1", "degree", "degC", "hPa", "percent")
_RADICES = (codes.UNIT_RADIX, codes.UNIT_RADIX)  # the system's units, and the reference's
_SETTINGS = "xtc_settings"  # on scale: a copy of the attributes below, which outlives a merge
_NEEDED_LATER = (
    *("systems", "system_units", "ref", "circular", "direction_sense"),
    *("repr_err", "class_dim", "window", "dim"),
)
_KIND_SHOWN_BY = ("scale", "bias", "error_variance", "scatter_index")
_ROUNDING = 1e-9  # as a share of a system's variance


def _unit_digits(estimate: xr.Dataset, name: Hashable) -> list[int]:
    """Give the digits of the units that the attributes state for a system and the reference."""
    units = json.loads(estimate.attrs["system_units"])
    return [codes.unit_digit(units.get(str(k))) for k in (name, estimate.attrs.get("ref"))]


def with_cell_settings(estimate: xr.Dataset) -> xr.Dataset:
    """Put into the variables of a new estimate what only its attributes say."""
    settings = {key: estimate.attrs[key] for key in _NEEDED_LATER if key in estimate.attrs}
    estimate.variables["scale"].attrs[_SETTINGS] = json.dumps(settings)
    digits = [_unit_digits(estimate, name) for name in estimate["system"].values]
    is_usual = all(codes.unit_named(own) in _USUAL_UNITS for own, _ in digits)
    if is_usual or estimate.attrs.get("circular"):  # directions are estimated in degrees
        return estimate
    own = xr.Variable("system", [codes.encode(pair, _RADICES) for pair in digits])
    variable = codes.code_variable(own, estimate.variables["status"], "code of the units")
    return estimate.assign({codes.CODE: variable})


def _system(estimate: xr.Dataset, quantity: str, name: Hashable) -> xr.Variable:
    index = [str(label) for label in estimate["system"].values].index(str(name))
    return estimate.variables[quantity].isel(system=index, missing_dims="ignore")


def _usual_digit(digit: int) -> int:
    """Give the digit of the usual unit of the same kind."""
    units = codes.unit_named(digit)
    if units is None or units in _USUAL_UNITS:
        return digit
    alike = (usual for usual in _USUAL_UNITS if usual and conversion(units, usual))
    return codes.unit_digit(next(alike, None))


def _cell_digits(code: int, described: Sequence[int]) -> list[int]:
    return codes.decode(code, _RADICES) if code else [_usual_digit(digit) for digit in described]


def _is_for_directions(*blocks: np.ndarray) -> np.ndarray:
    """Mark what only directions give: an error with no scatter index, and a bias with no scale."""
    scale, bias, error_variance, scatter_index = blocks
    return np.asarray((scale == 1) & (bias != 0) & (error_variance > 0) & np.isnan(scatter_index))


def _is_for_numbers(scale: np.ndarray) -> np.ndarray:
    return np.asarray(np.isfinite(scale) & (scale != 1) & (scale != 0))  # 0 comes from fillna


def with_own_settings(estimate: xr.Dataset) -> xr.Dataset:
    """Give an estimate the attributes that all of its cells share, as far as they are in memory."""
    copy = estimate["scale"].attrs.get(_SETTINGS) if "scale" in estimate else None
    if copy is None:
        return estimate
    if "system_units" not in estimate.attrs:
        estimate = estimate.assign_attrs(json.loads(copy))
    if estimate.chunks or "bias" not in estimate:
        return estimate
    estimate = estimate.copy()
    _adopt_units(estimate)
    _adopt_kind(estimate)
    return estimate


def _adopt_kind(estimate: xr.Dataset) -> None:
    if not all(name in estimate for name in _KIND_SHOWN_BY):
        return
    blocks = [array.values for array in xr.broadcast(*(estimate[k] for k in _KIND_SHOWN_BY))]
    has_directions = _is_for_directions(*blocks).any()
    has_numbers = _is_for_numbers(blocks[0]).any()
    if has_directions == has_numbers or has_directions == bool(estimate.attrs.get("circular")):
        return
    # The units in the attributes are those of the other quantity.
    names = json.loads(estimate.attrs["system_units"])
    estimate.attrs.pop("direction_sense", None)
    estimate.attrs["circular"] = int(has_directions)
    if has_directions or codes.CODE not in estimate:
        estimate.attrs["system_units"] = json.dumps(dict.fromkeys(names))
        _relabel_errors(estimate, "degree" if has_directions else None)


def _adopt_units(estimate: xr.Dataset) -> None:
    """Take the reference and the units that all cells with a result agree on."""
    units = json.loads(estimate.attrs["system_units"])
    reference = reference_digit = None
    for name in map(str, estimate["system"].values):
        scale, bias = (_system(estimate, quantity, name) for quantity in ("scale", "bias"))
        is_solved = bias.notnull()
        is_unchanged = (scale == 1) & (bias == 0)
        acts_as_reference = is_solved.any() and (is_unchanged | ~is_solved).all()
        if acts_as_reference and reference != estimate.attrs.get("ref"):  # the stated one stays
            reference = name
        if codes.CODE not in estimate:
            continue
        stated = codes.read_codes(_system(estimate, codes.CODE, name).set_dims(bias.sizes).values)
        shared = np.unique(stated[is_solved.values])
        if shared.size != 1:
            return
        described = _unit_digits(estimate, name)
        own, reference_digit = _cell_digits(int(shared[0]), described)
        if own != described[0]:
            units[name] = codes.unit_named(own)
    estimate.attrs["ref"] = reference or estimate.attrs.get("ref")
    if reference_digit is not None:
        if reference_digit != codes.unit_digit(units.get(estimate.attrs["ref"])):
            units[estimate.attrs["ref"]] = codes.unit_named(reference_digit)  # it was not selected
        _relabel_errors(estimate, units.get(estimate.attrs["ref"]))
    estimate.attrs["system_units"] = json.dumps(units)


def _relabel_errors(estimate: xr.Dataset, units: str | None) -> None:
    if "rmse" not in estimate or units_of(estimate["rmse"]) == units:
        return
    for name, label in (("rmse", units), ("error_variance", squared(units))):
        if name in estimate:
            others = {k: v for k, v in estimate[name].attrs.items() if k != "units"}
            estimate.variables[name].attrs = others | ({"units": label} if label else {})


def _joined_error(name: Hashable, difference: str) -> XtcError:
    return XtcError(
        f"this joins estimates of {name!r} that differ in {difference}. Use each of them by "
        "itself, as it was before you joined them."
    )


def terms_of(estimate: xr.Dataset, name: Hashable, quantities: Sequence[str]) -> list[xr.Variable]:
    """Give a system's scale, bias and perhaps error variance, as the attributes describe them."""
    terms = [_system(estimate, quantity, name) for quantity in quantities]
    if _SETTINGS not in estimate["scale"].attrs:  # an older xtc made it, or the user did
        return terms
    if all(quantity in estimate for quantity in _KIND_SHOWN_BY):
        inputs = [(_system(estimate, quantity, name), ()) for quantity in _KIND_SHOWN_BY]
        kind = {"name": name, "is_circular": bool(estimate.attrs.get("circular"))}
        (terms[0],) = map_cells(_scale_of_one_kind, inputs, [Output(terms[0].dtype)], **kind)
    if codes.CODE not in estimate or estimate.attrs.get("circular"):
        return terms
    inputs = [(variable, ()) for variable in (_system(estimate, codes.CODE, name), *terms)]
    described = _unit_digits(estimate, name)
    return map_cells(_convert_terms, inputs, [Output()] * len(terms), name=name, wanted=described)


def _scale_of_one_kind(*blocks: np.ndarray, name: Hashable, is_circular: bool) -> np.ndarray:
    is_other = _is_for_numbers(blocks[0]) if is_circular else _is_for_directions(*blocks)
    if is_other.any():
        raise _joined_error(name, "whether it is a direction")
    return blocks[0]


def _linear_map(name: Hashable, source: int, target: int) -> tuple[float, float]:
    """Give the factor and the offset between two units. Values without units stay as they are."""
    old, new = codes.unit_named(source), codes.unit_named(target)
    if old is None or new is None:
        return 1.0, 0.0
    if (found := conversion(old, new)) is None:
        raise _joined_error(name, f"their units, {old!r} and {new!r}")
    return found


def _convert_terms(
    code: np.ndarray, *blocks: np.ndarray, name: Hashable, wanted: Sequence[int]
) -> tuple[np.ndarray, ...]:
    scale, bias, *variances = (np.array(block, np.float64) for block in blocks)
    cell_codes = codes.read_codes(code)
    for one in np.unique(cell_codes[~np.isnan(bias)]):
        (units, reference_units), cells = _cell_digits(int(one), wanted), cell_codes == one
        # The cell was made for a x + b, and its calibrated values u are wanted as c u + d.
        a, b = _linear_map(name, wanted[0], units)
        c, d = _linear_map(name, reference_units, wanted[1])
        bias[cells] = (bias[cells] - b - d * scale[cells] / c) / a
        scale[cells] /= a * c
        for variance in variances:
            variance[cells] *= c**2
    return (scale, bias, *variances)


def repr_err_of(estimate: xr.Dataset, sharing: Sequence[str]) -> xr.Variable:
    """Give each cell's representativeness error, which the two systems ``sharing`` have."""
    stated = estimate.attrs.get("repr_err", 0.0)
    given = estimate.variables.get("repr_err")
    if given is None:
        given = xr.Variable((), float(stated))
    needed = ("std", "error_variance", "common_variance")
    is_whole = estimate.sizes["system"] == 3 and all(name in estimate for name in needed)
    if not is_whole or estimate.attrs.get("circular"):
        return given
    inputs: list[Any] = [(estimate.variables[name], ["system"]) for name in needed[:2]]
    inputs += [(estimate.variables["common_variance"], ()), (given, ())]
    shares = np.isin(estimate["system"].values.astype(str), sharing)
    (found,) = map_cells(_recover_repr_err, inputs, [Output()], shares=shares, names=sharing)
    if codes.CODE not in estimate:
        return found
    # It is a variance in the cell's own units, and converts as that of an error does.
    name = estimate["system"].values[0]
    inputs = [(term, ()) for term in (_system(estimate, codes.CODE, name), found, found, found)]
    described = _unit_digits(estimate, name)
    return map_cells(_convert_terms, inputs, [Output()] * 3, name=name, wanted=described)[2]


def _recover_repr_err(
    std: np.ndarray,
    error_variance: np.ndarray,
    common_variance: np.ndarray,
    given: np.ndarray,
    *,
    shares: np.ndarray,
    names: Sequence[str],
) -> np.ndarray:
    """Take it as the variance that is neither signal nor error, where two systems agree on that."""
    explained = common_variance[..., None] + error_variance
    # The system that does not share it gives the factor for the degrees of freedom.
    total = std**2 * (explained / std**2).max(-1, keepdims=True)
    rest, rounding = total - explained, _ROUNDING * total.max(-1)
    _, middle, highest = np.moveaxis(np.sort(rest, -1), -1, 0)
    is_confirmed = highest - middle <= rounding
    if (is_confirmed & (rest[..., ~shares].sum(-1) > rounding)).any():
        raise _joined_error(names[0], "the systems that share repr_err")
    is_other = is_confirmed & ~(np.abs(middle - given) <= rounding)
    return np.where(is_other, np.where(middle > rounding, middle, 0.0), given)
