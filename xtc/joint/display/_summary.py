"""A fit, a contour or return values as text."""

from __future__ import annotations

import textwrap

import numpy as np
import xarray as xr

from xtc.core.cf.units import units_of
from xtc.core.compute.reductions import SLOT
from xtc.core.text import Text, align, titled
from xtc.joint._status import ADVICE, Status
from xtc.joint.contours._result import is_contour, read_contour
from xtc.joint.contours._steepness import waves_of
from xtc.joint.display._shown_cell import by_class, by_period, cells_of, failure, sites_of
from xtc.joint.fitting._cell_fit import conditioning
from xtc.joint.fitting._extrapolation import Form
from xtc.joint.model._dependence_functions import FUNCTIONS
from xtc.joint.model._stored import read_model
from xtc.joint.model._structure import ROTATION, Model, Part
from xtc.joint.return_values._extremes import is_extremes

_WIDTH = 96
_FARTHEST = 4  # a return period of more record lengths than this is a long extrapolation
_SHORTEST = 12  # the same for a contour, which rests on all states and not on a few peaks
_TOO_SHORT = "One storm can then decide the top of the contour. Use a longer record."
_COARSEST = 6  # hours between samples
_STEEPEST = 1 / 7


def _number(value: object) -> str:
    number = float(value)  # type: ignore[arg-type]
    return "-" if np.isnan(number) else f"{number:z.5g}"


def _warning(text: str) -> list[str]:
    return textwrap.wrap(f"Warning: {text}", _WIDTH, subsequent_indent="  ")


def _by_status(status: xr.DataArray) -> list[str]:
    codes = status.values
    lines = [f"{(codes == Status.OK).sum():,} of {codes.size:,} cells are ok."]
    for code, advice in ADVICE.items():
        if count := (codes == code).sum():
            line = f"  {code.name.lower()}: {count:,} ({advice})"
            lines += textwrap.wrap(line, _WIDTH, subsequent_indent="    ")
    return lines


def _distribution(site: xr.Dataset, part: Part) -> list[str]:
    others = " and ".join(dict.fromkeys(part.given.values()))
    title = titled(part.name, part.attrs.get("units"))
    lines = [f"{title}{others and ' given ' + others}: {part.distribution}"]
    for name in part.family.parameters:
        keys = part.coefficients(name)
        if name in part.functions:
            function = part.functions[name]
            numbers = ", ".join(f"{key[-1]} = {_number(site[key])}" for key in keys)
            misfit = _number(site[f"{part.name}_{name}_rmse"])
            formula = FUNCTIONS[function].formula
            lines.append(f"  {name} = {formula}, x = {part.given[name]} ({function})")
            if site["status"] == Status.OK:
                lines.append(f"    {numbers}; rmse {misfit}".removesuffix("; rmse -"))
                if form := Form(int(site.get(f"{part.name}_{name}_form", 0))):
                    simpler = "a constant" if form == Form.CONSTANT else "a fixed c"
                    lines.append(
                        f"    simplified to {simpler}: the full form is implausible beyond the data"
                    )
        elif name in part.fixed:
            lines.append(f"  {name} = {_number(part.fixed[name])} (fixed)")
        else:
            lines.append(f"  {name} = {_number(site[keys[0]])}")
    if site[f"{part.name}_ks"].notnull():
        distance, likelihood = (float(site[f"{part.name}_{k}"]) for k in ("ks", "log_likelihood"))
        lines.append(
            f"  Kolmogorov-Smirnov distance {distance:.4f}, log-likelihood {likelihood:,.1f}"
        )
    return lines


def _intervals(site: xr.Dataset, model: Model, cut: Part) -> list[str]:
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


def _fit_lines(fit: xr.Dataset) -> list[str]:
    model = read_model(fit)
    is_grid = fit["status"].size != 1
    forms = [f"{part.name}_{name}_form" for part in model.chain for name in part.functions]
    forms = [name for name in forms if name in fit]
    counts = ["status", "n", "n_dropped", *forms]
    fit = (fit[counts] if is_grid else fit.squeeze(cells_of(fit))).compute()
    used, dropped = (int(fit[name].sum()) for name in ("n", "n_dropped"))
    name = f" ({fit.attrs['model']})" if "model" in fit.attrs else ""
    name += f" by {fit.attrs['by']}" if "by" in fit.attrs else ""
    lines = [f"Joint fit{name}: {used:,} samples used, {dropped:,} dropped."]
    if fit.attrs.get("xtc_method") == "joint.from_parameters":
        lines = ["Joint model from given parameters."]
    if is_grid:
        kinds = [f"{part.name}: {part.distribution}" for part in model.chain]
        lines += ["; ".join(kinds) + ".", *_by_status(fit["status"])]
        simpler = {name.removesuffix("_form"): int((fit[name] > 0).sum()) for name in forms}
        return lines + [f"{k} has a simplified function in {n:,}." for k, n in simpler.items() if n]
    if model.components:
        (h, t), (w1, w2, shift) = model.names, (_number(fit[name]) for name in ROTATION)
        lines.append(f"c1 = {w1} {h} + {w2} {t}; c2 = {w2} {h} - {w1} {t} + {shift}")
    lines += textwrap.wrap(failure(fit) or "", _WIDTH)
    for part in model.chain:
        lines += ["", *_distribution(fit, part)]
    for part in conditioning(model):
        lines += _intervals(fit, model, part)
    return lines


def _is_far(contour: xr.Dataset, model: Model) -> xr.DataArray:
    """Mark the contours whose record is very short for their return period."""
    has_years = "years" in contour.data_vars and "years" not in model.names
    years = contour["years"] if has_years else np.inf
    return (contour["status"] == Status.OK) & (contour["return_period"] > _SHORTEST * years)


def _curve_lines(one: xr.Dataset, model: Model) -> list[str]:
    """Describe one contour of one site."""
    if reason := failure(one):
        return textwrap.wrap(reason, _WIDTH)
    names, lines = model.names, []
    for name in names:
        if (seen := float(one[f"{name}_max"])) > (top := float(one[name].max())):
            lines += _warning(
                f"the record's {name} reaches {seen:.4g}, above the contour's top, {top:.4g}."
            )
    if _is_far(one, model):
        length = f"{float(one['years']):.2g}"
        lines += _warning(
            f"the record holds only {length} year{'s' * (length != '1')}. {_TOO_SHORT}"
        )
    if len(names) == 2 and (waves := waves_of(model)):
        steepest = waves.steepness(np.array([one[name] for name in names])).max()
        if steepest > _STEEPEST and "max_steepness" not in one.attrs:
            lines += _warning(
                f"the steepness reaches {steepest:.3g}, where waves break. "
                "max_steepness cuts that off."
            )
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
    shown = ("method", "state_duration", "separation", "by", "max_steepness")
    settings = [f"{k} {contour.attrs[k]}" for k in shown if k in contour.attrs]
    lines = [
        ", ".join([f"Contour of {', '.join(model.names[:-1])} and {model.names[-1]}", *settings])
        + "."
    ]
    if all(contour.sizes[dim] == 1 for dim in sites_of(contour)):
        for label, own in by_class(contour.squeeze(sites_of(contour)).compute()).items():
            for one in by_period(own):
                title = f"{label}{label and ', '}{float(one['return_period']):g}-year return period"
                lines += ["", title, *_curve_lines(one, model)]
        return lines
    beyond = {k: contour[f"{k}_max"] > contour[k].max("point", skipna=False) for k in model.names}
    cells = contour[["status", "return_period"]].assign(beyond)
    for one in by_period(cells.assign({SLOT: _is_far(contour, model)}).compute()):
        lines += [
            "",
            f"{float(one['return_period']):g}-year return period",
            *_by_status(one["status"]),
        ]
        for name in model.names:
            if count := int(one[name].sum()):
                lines += _warning(
                    f"in {count:,} of them the record's {name} is above the contour's top."
                )
        if count := int(one[SLOT].sum()):
            lines += _warning(
                f"in {count:,} of them the return period is more than {_SHORTEST} times as long as "
                f"the record. {_TOO_SHORT}"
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
    names = ["loc"] * ("loc" in site) + ["scale", "shape"]
    lines.append(", ".join(f"{name} = {_number(site[name])}" for name in names))
    title = titled("return value", units_of(site["return_value"]))
    rows = [["years", title, f"{100 * site.attrs['confidence']:g}% interval"]]
    for one in by_period(site):
        ends = " to ".join(_number(one[f"return_value_{end}"]) for end in ("lower", "upper"))
        rows.append([f"{float(one['return_period']):g}", _number(one["return_value"]), ends])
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
    if period > _FARTHEST * years:
        lines += _warning(
            f"{period:g} years is {period / years:.0f} times the length of the record. The "
            "interval allows for chance, but not for a distribution that is wrong so far out."
        )
    return lines


def _extremes_lines(result: xr.Dataset) -> list[str]:
    result, attrs = result.compute(), result.attrs
    shown = ("method", "distribution", "quantile", "separation", "by")
    settings = [f"{name} {attrs[name]}" for name in shown if name in attrs]
    lines = [", ".join([f"Extremes of {attrs['variable']}", *settings]) + "."]
    if attrs["step_in_hours"] > _COARSEST:
        lines += _warning(
            f"the samples are {attrs['step_in_hours']:.4g} h apart. Unless each is the highest "
            "value of its step, they miss the peaks of storms, and the return values are too low."
        )
    if all(result.sizes[dim] == 1 for dim in sites_of(result)):
        for label, site in by_class(result.squeeze(sites_of(result))).items():
            lines += ["", *[label] * bool(label), *_levels_lines(site)]
        return lines
    lines += _by_status(result["status"])
    if "n_years_dropped" in result and (count := int((result["n_years_dropped"] > 0).sum())):
        lines.append(f"Incomplete years were left out in {count:,} cells.")
    if count := int(_is_wide(result).any({"return_period"} & {*result.dims}).sum()):
        lines += _warning(f"in {count:,} cells the interval reaches above twice the return value.")
    rows = [["years", titled("lowest", units_of(result["return_value"])), "median", "highest"]]
    rows[0].append("cells whose record is higher")
    for one in by_period(result):
        values = one["return_value"].values[np.isfinite(one["return_value"].values)]
        if values.size:
            spread = map(_number, np.quantile(values, [0, 0.5, 1]))
            beyond = int((one["highest"] > one["return_value"]).sum())
            rows.append([f"{float(one['return_period']):g}", *spread, f"{beyond:,}"])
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
