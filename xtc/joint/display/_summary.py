"""A fit, a contour or return values as text."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence

import numpy as np
import xarray as xr

from xtc.core.cf.units import units_of
from xtc.core.compute.reductions import SLOT
from xtc.core.text import Text, align, titled
from xtc.joint._status import ADVICE, Status
from xtc.joint.contours._result import is_contour, read_contour
from xtc.joint.contours._steepness import waves_of
from xtc.joint.display._shown_cell import by_class, by_period, cells_of, failure, sites_of
from xtc.joint.fitting._cell_fit import conditioning_parts
from xtc.joint.fitting._extrapolation import Form
from xtc.joint.model._dependence_functions import FUNCTIONS
from xtc.joint.model._stored import read_model
from xtc.joint.model._structure import ROTATION, Model, Part
from xtc.joint.return_values._extremes import is_extremes

_WIDTH = 96
_LONG_EXTRAPOLATION = 4  # a return period of more record lengths than this is one
_LONG_FOR_CONTOUR = 12  # the same for a contour, which rests on all states and not on a few peaks
_TOO_SHORT = "One storm can then decide the top of the contour. Use a longer record."
_COARSEST = 6  # hours between samples, beyond which they miss the peaks of storms
_STEEPEST = 1 / 7  # at which waves break


def _number(value: object) -> str:
    number = float(value)  # type: ignore[arg-type]
    return "-" if np.isnan(number) else f"{number:z.5g}"


def _warning(text: str) -> list[str]:
    return textwrap.wrap(f"Warning: {text}", _WIDTH, subsequent_indent="  ")


def _heading(title: str, result: xr.Dataset, shown: Sequence[str]) -> str:
    """Follow a title with those of the settings ``shown`` that a result has."""
    settings = [f"{name} {result.attrs[name]}" for name in shown if name in result.attrs]
    return ", ".join([title, *settings]) + "."


def _years(one: xr.Dataset) -> str:
    return f"{float(one['return_period']):g}"


def _status_lines(status: xr.DataArray) -> list[str]:
    codes = status.values
    lines = [f"{(codes == Status.OK).sum():,} of {codes.size:,} cells are ok."]
    for code, advice in ADVICE.items():
        if count := (codes == code).sum():
            line = f"  {code.name.lower()}: {count:,} ({advice})"
            lines += textwrap.wrap(line, _WIDTH, subsequent_indent="    ")
    return lines


def _parameter_lines(site: xr.Dataset, part: Part, name: str) -> list[str]:
    """Give the value of a parameter, or its dependence function."""
    stem = f"{part.name}_{name}"
    if name in part.fixed:
        return [f"  {name} = {_number(part.fixed[name])} (fixed)"]
    if name not in part.functions:
        return [f"  {name} = {_number(site[stem])}"]
    function = part.functions[name]
    lines = [f"  {name} = {FUNCTIONS[function].formula}, x = {part.given[name]} ({function})"]
    if site["status"] != Status.OK:
        return lines
    numbers = ", ".join(f"{key[-1]} = {_number(site[key])}" for key in part.coefficients(name))
    misfit = site[f"{stem}_rmse"]
    lines.append(f"    {numbers}" if misfit.isnull() else f"    {numbers}; rmse {_number(misfit)}")
    form = Form(int(site.get(f"{stem}_form", Form.FULL)))
    if form != Form.FULL:
        simpler = "a constant" if form == Form.CONSTANT else "a fixed c"
        lines.append(f"    simplified to {simpler}: the full form is implausible beyond the data")
    return lines


def _distribution_lines(site: xr.Dataset, part: Part) -> list[str]:
    title = titled(part.name, part.attrs.get("units"))
    if part.given:
        title += " given " + " and ".join(dict.fromkeys(part.given.values()))
    lines = [f"{title}: {part.distribution}"]
    for name in part.family.parameters:
        lines += _parameter_lines(site, part, name)
    if site[f"{part.name}_ks"].notnull():
        distance, likelihood = (float(site[f"{part.name}_{k}"]) for k in ("ks", "log_likelihood"))
        lines.append(
            f"  Kolmogorov-Smirnov distance {distance:.4f}, log-likelihood {likelihood:,.1f}"
        )
    return lines


def _interval_lines(site: xr.Dataset, model: Model, cut: Part) -> list[str]:
    """Tabulate the intervals of one variable that hold samples, with the estimates in each."""
    shown = [
        f"{part.name}_{name}"
        for part in model.chain
        for name in part.functions
        if part.given[name] == cut.name
    ]
    centres, counts = (site[f"{cut.name}_interval_{k}"].values for k in ("center", "count"))
    half = float(site[f"{cut.name}_interval_width"]) / 2
    rows = [[titled(cut.name, cut.attrs.get("units")), "samples", *shown]]
    for k in np.flatnonzero(counts > 0):
        span = f"{centres[k] - half:z.4g} to {centres[k] + half:z.4g}"
        estimates = [_number(site[f"{name}_estimate"].values[k]) for name in shown]
        rows.append([span, f"{counts[k]:,.0f}", *estimates])
    return ["", *align(rows)] if len(rows) > 1 else []


def _fit_heading(fit: xr.Dataset) -> str:
    if fit.attrs.get("xtc_method") == "joint.from_parameters":
        return "Joint model from given parameters."
    used, dropped = (int(fit[name].sum()) for name in ("n", "n_dropped"))
    name = f" ({fit.attrs['model']})" if "model" in fit.attrs else ""
    by = f" by {fit.attrs['by']}" if "by" in fit.attrs else ""
    return f"Joint fit{name}{by}: {used:,} samples used, {dropped:,} dropped."


def _fit_grid_lines(fit: xr.Dataset, model: Model) -> list[str]:
    """Count the cells of a fit by their status, and those with a simplified function."""
    forms = [f"{part.name}_{name}_form" for part in model.chain for name in part.functions]
    forms = [name for name in forms if name in fit]
    fit = fit[["status", "n", "n_dropped", *forms]].compute()
    kinds = "; ".join(f"{part.name}: {part.distribution}" for part in model.chain)
    lines = [_fit_heading(fit), f"{kinds}.", *_status_lines(fit["status"])]
    for name in forms:
        if count := int((fit[name] > Form.FULL).sum()):
            lines.append(f"{name.removesuffix('_form')} has a simplified function in {count:,}.")
    return lines


def _fit_lines(fit: xr.Dataset) -> list[str]:
    model = read_model(fit)
    if fit["status"].size != 1:
        return _fit_grid_lines(fit, model)
    fit = fit.squeeze(cells_of(fit)).compute()
    lines = [_fit_heading(fit)]
    if model.components:
        h, t = model.names
        w1, w2, shift = (_number(fit[name]) for name in ROTATION)
        lines.append(f"c1 = {w1} {h} + {w2} {t}; c2 = {w2} {h} - {w1} {t} + {shift}")
    lines += textwrap.wrap(failure(fit) or "", _WIDTH)
    for part in model.chain:
        lines += ["", *_distribution_lines(fit, part)]
    for part in conditioning_parts(model):
        lines += _interval_lines(fit, model, part)
    return lines


def _is_far(contour: xr.Dataset, model: Model) -> xr.DataArray:
    """Mark the contours whose record is very short for their return period."""
    has_years = "years" in contour.data_vars and "years" not in model.names
    years = contour["years"] if has_years else np.inf
    return (contour["status"] == Status.OK) & (contour["return_period"] > _LONG_FOR_CONTOUR * years)


def _curve_warnings(one: xr.Dataset, model: Model) -> list[str]:
    """Warn of a contour that is too low, too steep, or of too short a record."""
    lines = []
    for name in model.names:
        seen, top = float(one[f"{name}_max"]), float(one[name].max())
        if seen > top:
            lines += _warning(
                f"the record's {name} reaches {seen:.4g}, above the contour's top, {top:.4g}."
            )
    if _is_far(one, model):
        length = f"{float(one['years']):.2g}"
        unit = "year" if length == "1" else "years"
        lines += _warning(f"the record holds only {length} {unit}. {_TOO_SHORT}")
    waves = waves_of(model)
    if waves and len(model.names) == 2 and "max_steepness" not in one.attrs:
        steepest = waves.steepness(np.array([one[name] for name in model.names])).max()
        if steepest > _STEEPEST:
            lines += _warning(
                f"the steepness reaches {steepest:.3g}, where waves break. "
                "max_steepness cuts that off."
            )
    return lines


def _curve_lines(one: xr.Dataset, model: Model) -> list[str]:
    """Describe one contour of one site."""
    if reason := failure(one):
        return textwrap.wrap(reason, _WIDTH)
    names = model.names
    lines = _curve_warnings(one, model)
    rows = [["at the highest", *(titled(n, units_of(one[n])) for n in names)]]
    for name in names:
        point = one.isel(point=int(np.nanargmax(one[name].values)))
        rows.append([name, *(_number(point[other]) for other in names)])
    if "band_status" in one and one["band_status"] == Status.OK:
        rows[0].append(f"{100 * one.attrs['confidence']:g}% interval")
        for row, name in zip(rows[1:], names, strict=True):
            row.append(" to ".join(_number(one[f"{name}_highest_{k}"]) for k in ("lower", "upper")))
    elif "band_status" in one:
        used, status = int(one["n_resamples_used"]), Status(int(one["band_status"]))
        reason = f"only {used} of {one.attrs['n_resamples']} resamples gave a contour"
        reason = "it needs three years of data" if status == Status.TOO_FEW_YEARS else reason
        lines += _warning(f"there is no band: {reason}.")
    return lines + align(rows)


def _contour_lines(contour: xr.Dataset) -> list[str]:
    model = read_contour(contour)
    title = f"Contour of {', '.join(model.names[:-1])} and {model.names[-1]}"
    shown = ("method", "state_duration", "separation", "by", "max_steepness")
    lines = [_heading(title, contour, shown)]
    if any(contour.sizes[dim] != 1 for dim in sites_of(contour)):
        return lines + _contour_grid_lines(contour, model)
    for label, own in by_class(contour.squeeze(sites_of(contour)).compute()).items():
        for one in by_period(own):
            period = f"{_years(one)}-year return period"
            lines += ["", f"{label}, {period}" if label else period, *_curve_lines(one, model)]
    return lines


def _contour_grid_lines(contour: xr.Dataset, model: Model) -> list[str]:
    """Count, for each return period, the cells of each status and those that are doubtful."""
    lines = []
    beyond = {k: contour[f"{k}_max"] > contour[k].max("point", skipna=False) for k in model.names}
    cells = contour[["status", "return_period"]].assign(beyond)
    for one in by_period(cells.assign({SLOT: _is_far(contour, model)}).compute()):
        lines += ["", f"{_years(one)}-year return period", *_status_lines(one["status"])]
        for name in model.names:
            if count := int(one[name].sum()):
                lines += _warning(
                    f"in {count:,} of them the record's {name} is above the contour's top."
                )
        if count := int(one[SLOT].sum()):
            lines += _warning(
                f"in {count:,} of them the return period is more than {_LONG_FOR_CONTOUR} times as "
                f"long as the record. {_TOO_SHORT}"
            )
    return lines


def _is_wide(result: xr.Dataset) -> xr.DataArray:
    return (result["shape"] != 0) & (result["return_value_upper"] > 2 * abs(result["return_value"]))


def _levels_lines(site: xr.Dataset) -> list[str]:
    """Describe the return values of one class of one site."""
    peaks, years = int(site["n_peaks"]), float(site["years"])
    if "threshold" in site.variables:
        lines = [
            f"{peaks:,} storms above {_number(site['threshold'])} in {years:.2f} years of data"
        ]
    else:
        dropped = int(site["n_years_dropped"])
        lines = [f"{peaks:,} maxima (years left out as incomplete or constant: {dropped})"]
    lines[0] += f"; the highest value is {_number(site['highest'])}."
    lines += textwrap.wrap(failure(site) or "", _WIDTH)
    if site["scale"].isnull():
        return lines
    names = [name for name in ("loc", "scale", "shape") if name in site]
    lines.append(", ".join(f"{name} = {_number(site[name])}" for name in names))
    title = titled("return value", units_of(site["return_value"]))
    rows = [["years", title, f"{100 * site.attrs['confidence']:g}% interval"]]
    for one in by_period(site):
        ends = " to ".join(_number(one[f"return_value_{end}"]) for end in ("lower", "upper"))
        rows.append([_years(one), _number(one["return_value"]), ends])
    lines += align(rows)
    longest = max(by_period(site), key=lambda one: float(one["return_period"]))
    period = float(longest["return_period"])
    if period > years and longest["highest"] > longest["return_value"]:
        lines += _warning(f"the record already exceeds the {period:g}-year value.")
    if _is_wide(longest):
        lines += _warning(
            "these peaks say little about the shape, so the interval is very wide. Use more "
            "peaks, or the distribution 'exponential' or 'gumbel', whose shape is fixed."
        )
    if period > _LONG_EXTRAPOLATION * years:
        lines += _warning(
            f"{period:g} years is {period / years:.0f} times the length of the record. The "
            "interval allows for chance, but not for a distribution that is wrong so far out."
        )
    return lines


def _extremes_lines(result: xr.Dataset) -> list[str]:
    result, attrs = result.compute(), result.attrs
    shown = ("method", "distribution", "quantile", "separation", "by")
    lines = [_heading(f"Extremes of {attrs['variable']}", result, shown)]
    if attrs["step_in_hours"] > _COARSEST:
        lines += _warning(
            f"the samples are {attrs['step_in_hours']:.4g} h apart. Unless each is the highest "
            "value of its step, they miss the peaks of storms, and the return values are too low."
        )
    if any(result.sizes[dim] != 1 for dim in sites_of(result)):
        return lines + _extremes_grid_lines(result)
    for label, site in by_class(result.squeeze(sites_of(result))).items():
        lines += ["", label] if label else [""]
        lines += _levels_lines(site)
    return lines


def _extremes_grid_lines(result: xr.Dataset) -> list[str]:
    """Count the cells of each status, and tabulate the spread of their return values."""
    lines = _status_lines(result["status"])
    if count := int(np.count_nonzero(result.get("n_years_dropped", 0) > 0)):
        lines.append(f"Incomplete years were left out in {count:,} cells.")
    is_wide = _is_wide(result)
    if "return_period" in is_wide.dims:
        is_wide = is_wide.any("return_period")
    if count := int(is_wide.sum()):
        lines += _warning(f"in {count:,} cells the interval reaches above twice the return value.")
    rows = [["years", titled("lowest", units_of(result["return_value"])), "median", "highest"]]
    rows[0].append("cells whose record is higher")
    for one in by_period(result):
        values = one["return_value"].values[np.isfinite(one["return_value"].values)]
        if values.size:
            spread = map(_number, np.quantile(values, [0, 0.5, 1]))
            beyond = int((one["highest"] > one["return_value"]).sum())
            rows.append([_years(one), *spread, f"{beyond:,}"])
    return [*lines, "", *align(rows)] if len(rows) > 1 else lines


def summary(result: xr.Dataset) -> str:
    """Describe a fit, a contour or return values as text, with warnings about doubtful results.

    For one site, a fit shows its formulas, its numbers and how well it fits. A contour shows the
    sea state at which each variable is highest. Return values are shown with their intervals. If a
    site has no result, the text says why and which option to change. For many sites, it counts the
    cells that have each status. A lazy result is computed.

    Returns
    -------
    str

    Examples
    --------
    >>> fit = xtc.tutorial.sea_states().joint.fit("omae2020_hs_tz", variables=["hs", "tz"])
    >>> fit.joint.summary().splitlines()[0]
    'Joint fit (omae2020_hs_tz): 20,000 samples used, 0 dropped.'
    """
    if is_extremes(result):
        return Text("\n".join(_extremes_lines(result)))
    return Text("\n".join(_contour_lines(result) if is_contour(result) else _fit_lines(result)))
