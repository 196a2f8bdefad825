"""Fits and estimates keep their meaning through every ordinary step, and when they are joined.

The fits are made from given parameters, so scipy says what their contours and quantiles are. The
series for the estimates have errors that are exactly uncorrelated, so their calibration is known.
"""

import dask
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from scipy import linalg, stats

import xtc
from tests.contracts.chains.steps import BY_NAME, STEPS

CELLS = pd.date_range("2020", periods=6, freq="D", name="day")
ONE_YEAR = {"return_period": 1, "state_duration": "6h"}
RADIUS = stats.norm.isf(6 / (24 * 365.25))

OTHER_NUMBERS = ("multiply", "resample", "interp")
"""Twice a parameter, or the mean of several, is another fit or estimate altogether."""

LOSING_VARIABLES = {"rename", "select_variable"}
"""The steps after which xtc refuses, and names the variables that it needs."""

KEEPING_STEPS = [step for step in STEPS if not step.name.startswith(OTHER_NUMBERS)]
each_step = pytest.mark.parametrize("step", KEEPING_STEPS, ids=lambda step: step.name)


def join(results):
    return xr.concat(results, CELLS[: len(results)], data_vars="all", join="outer")


def stepped_truth(step, **values):
    """Put what is true of each cell through a step. ``fillna`` has nothing to fill."""
    truth = xr.Dataset({name: ("day", cells) for name, cells in values.items()}, {"day": CELLS})
    return step(truth, next(iter(values)), "day").ds


def assert_same(found, expected, **tolerance):
    assert_allclose(found.transpose(*expected.dims), expected, **({"rtol": 1e-5} | tolerance))


# Fits. Each model is its description, the distribution of hs, and the median tz at a height.


def model(hs, parameters, mu, coefficients, units="m"):
    tz = {"name": "Lognormal_SigmaMu", "given": "hs", "functions": {"mu": mu}, "units": "s"}
    tz["parameters"] = {"mu": coefficients, "sigma": 0.1}
    return {"hs": {"name": hs, "parameters": parameters, "units": units}, "tz": tz}


TWO = {"scale": 2.0, "shape": 1.5}
MODELS = [
    (
        model("Weibull_2p", TWO, "power3", (1.0, 0.6, 0.3)),
        stats.weibull_min(1.5, 0, 2),
        lambda hs: np.exp(1 + 0.6 * hs**0.3),
    ),
    (
        model("Weibull_2p", TWO, "exp3", (1.0, 0.6, 0.08)),
        stats.weibull_min(1.5, 0, 2),
        lambda hs: np.exp(1 + 0.6 * np.exp(0.08 * hs)),
    ),
    (
        model("Weibull_3p", TWO | {"loc": 0.7}, "lnsquare2", (3.0, 7.0)),
        stats.weibull_min(1.5, 0.7, 2),
        lambda hs: 3 + 7 * np.sqrt(hs / 9.81),
    ),
    (
        model("Lognormal", {"scale": 2.0, "shape": 0.4}, "linear", (1.6, 0.1)),
        stats.lognorm(0.4, 0, 2),
        lambda hs: np.exp(1.6 + 0.1 * hs),
    ),
]
ORDER = (0, 1, 2, 3, 1, 0)


@pytest.fixture(scope="module")
def fits():
    return [xtc.joint.from_parameters(description) for description, _, _ in MODELS]


def true_tops(k):
    """Give the highest hs of a contour, and the tz that goes with it."""
    _, heights, median = MODELS[k]
    top = heights.ppf(stats.norm.cdf(RADIUS))
    return top, median(top)


@each_step
def test_joined_fits_keep_their_own_models(fits, step):
    joined = step(join([fits[k] for k in ORDER]), "hs_scale", "day").ds
    if step.name in LOSING_VARIABLES:
        with pytest.raises(xtc.XtcError, match="Keep all of its variables"):
            joined.joint.contour(**ONE_YEAR)
        return
    if step.name == "fillna":  # a range of 0 to 0 would make every contour implausible
        joined = joined.assign(
            {k: joined[k] * np.nan for k in joined if k[-4:] in ("_min", "_max")}
        )
    tops = np.array([true_tops(k) for k in ORDER])
    medians = [MODELS[k][2](3.0) for k in ORDER]
    truth = stepped_truth(step, hs=tops[:, 0], tz=tops[:, 1], median=medians)
    if step.name == "where_on_variable":
        truth = truth.where(truth.hs.notnull())

    contour = joined.joint.contour(**ONE_YEAR, n_points=8).isel(point=0)
    assert_same(contour.hs, truth.hs)
    assert_same(contour.tz, truth.tz)
    assert_same(joined.joint.return_value("hs", **ONE_YEAR).hs, truth.hs)
    median = joined.joint.ppf(0.5, "tz", given={"hs": 3.0}).tz
    assert_same(median.where(truth.hs.notnull()), truth["median"])


@pytest.mark.parametrize("lazy", [False, True])
@pytest.mark.parametrize("first", range(len(MODELS)))
def test_every_user_of_joined_fits_takes_each_cells_model(fits, first, lazy):
    order = np.roll(range(len(MODELS)), -first)
    joined = join([fits[k] for k in order])
    joined = joined.chunk(day=3) if lazy else joined
    heights = [MODELS[k][1] for k in order]
    assert_allclose(joined.joint.cdf({"hs": 3.0}).cdf, [one.cdf(3) for one in heights])
    assert_allclose(joined.joint.pdf({"hs": 3.0}).pdf, [one.pdf(3) for one in heights])
    draws = joined.joint.sample(4000, seed=0).hs
    assert_allclose(draws.mean("sample"), [one.mean() for one in heights], rtol=0.04)

    # A state just inside and one just outside the top of each contour.
    tops = np.array([true_tops(k) for k in order])
    states = {"hs": tops[:, :1] * [0.99, 1.01], "tz": tops[:, 1:] * [1, 1]}
    data = xr.Dataset({k: (("day", "state"), v) for k, v in states.items()}, joined.day.coords)
    counts = joined.joint.contour(**ONE_YEAR).joint.count_outside(data)
    assert counts.n_outside.values.tolist() == [1] * len(MODELS)


def test_one_cell_of_joined_fits_is_described_as_itself(fits):
    text = str(join(fits).isel(day=3).joint.summary())
    assert "Lognormal" in text.partition("tz")[0]
    assert "Weibull" not in text


def test_a_fit_of_an_older_release_joins_one_of_today(fits):
    older = fits[0].drop_vars(["xtc_code_hs", "xtc_code_tz"])
    top = join([older, fits[1]]).joint.contour(**ONE_YEAR).isel(point=0)
    assert_allclose(top.tz, [true_tops(0)[1], true_tops(1)[1]])


def test_advice_on_fits_in_different_units(fits):
    description = model("Weibull_2p", {"scale": 200.0, "shape": 1.5}, "constant", (2.0,), "cm")
    joined = join([fits[0], xtc.joint.from_parameters(description)])
    for refused in (joined, joined.chunk().isel(day=1)):
        with pytest.raises(xtc.XtcError, match=r"share their units and call \.compute"):
            refused.joint.contour(**ONE_YEAR).compute()
    contour = joined.chunk().isel(day=1).compute().joint.contour(**ONE_YEAR)
    assert contour.hs.units == "cm"
    assert_allclose(contour.hs.max(), 100 * true_tops(0)[0])


def test_advice_on_fits_of_other_variables(fits):
    description = MODELS[0][0]
    other = xtc.joint.from_parameters({"hs": description["hs"], "tp": description["tz"]})
    with pytest.raises(xtc.XtcError, match="join the results"):
        join([fits[0], other]).joint.contour(**ONE_YEAR)
    contours = join([fit.joint.contour(**ONE_YEAR) for fit in (fits[0], other)])
    assert_allclose(contours.hs.max("point"), true_tops(0)[0])


def test_the_mean_of_different_models_is_refused(fits):
    with pytest.raises(xtc.XtcError, match="average of results"):
        join(fits[:2]).mean("day", keep_attrs=True).joint.contour(**ONE_YEAR)
    mean = join([fits[1]] * 3).mean("day", keep_attrs=True)
    assert_allclose(mean.joint.contour(**ONE_YEAR).tz[0], true_tops(1)[1])


@pytest.fixture(scope="module")
def states():
    return xtc.tutorial.sea_states(n=6000)[["hs", "tz"]]


def weibull_top(fit, share=1.0):
    return stats.weibull_min(fit.hs_shape, 0, fit.hs_scale).isf(stats.norm.sf(RADIUS) / share)


@pytest.mark.parametrize("step", ["merge", "xtc_save_xtc_open", "astype"])
def test_a_fit_by_class_keeps_its_shares(states, step):
    half = xr.DataArray(np.arange(6000) // 1500, dims="time")
    fit = states.assign(part=half).joint.fit({"hs": {"name": "Weibull_2p"}}, by="part")
    stepped = BY_NAME[step](fit, "hs_scale", "part").ds
    assert_allclose(stepped.joint.return_value(**ONE_YEAR).hs, weibull_top(fit, 0.25))

    whole = states.joint.fit({"hs": {"name": "Weibull_2p"}})
    both = join([whole, fit.isel(part=0, drop=True)]).joint.return_value(**ONE_YEAR)
    assert_allclose(both.hs, [weibull_top(whole), weibull_top(fit, 0.25)[0]])


def test_a_band_is_refused_for_joined_models(states):
    joined = join([states.joint.fit(name) for name in ("dnv_hs_tz", "omae2020_hs_tz")])
    for fit in (joined, joined.isel(day=1, drop=True)):
        with pytest.raises(xtc.XtcError, match="before you join them"):
            fit.joint.contour(**ONE_YEAR).joint.bootstrap(states)


@pytest.mark.parametrize("copies", [None, 3])
def test_dask_computes_whole_results_with_their_codes(states, copies):
    def lazy(ds):
        return (ds.expand_dims(site=copies) if copies else ds).chunk()

    fit = lazy(states).joint.fit("dnv_hs_tz")
    marginal = lazy(states).joint.fit({"hs": {"name": "Weibull_2p"}})
    for result in (fit, marginal, fit.joint.contour(**ONE_YEAR), estimate(lazy(triplet("cm")))):
        assert all(variable.chunks is not None for variable in result.values())
        xr.testing.assert_identical(dask.compute(result)[0], result.compute())


def test_what_a_fit_adds_trips_no_script(fits, tmp_path):
    assert not fits[0].coords
    assert fits[0].round(2).to_dataarray().dtype == np.float64
    assert xr.Dataset({"a": fits[0].hs_scale, "b": fits[3].hs_scale}).to_dataarray().size == 2
    xtc.save(join(fits).drop_dims("interval"), tmp_path / "fits.csv")
    assert "xtc_code" not in (tmp_path / "fits.csv").read_text("utf-8")


# Estimates. Columns of a Hadamard matrix have the mean 0 and the variance 1, and are uncorrelated.

SIGNAL, SHARED, *NOISE = linalg.hadamard(64)[:, 1:6].T.astype(float)
ERRORS = (0.1, 0.2, 0.3)
SIZES = {"m": 1.0, "cm": 0.01, "ft": 0.3048}


def triplet(units="m", scale=1.2, bias=0.5, shared=0.0):
    """Three systems in ``units``. In metres, the model is ``scale * truth + bias``."""
    truth, fine = 3 + SIGNAL, 3 + SIGNAL + shared * SHARED
    metres = {
        "buoy": fine + ERRORS[0] * NOISE[0],
        "altimeter": fine + ERRORS[1] * NOISE[1],
        "model": scale * (truth + ERRORS[2] * NOISE[2]) + bias,
    }
    return xr.Dataset({k: ("obs", v / SIZES[units], {"units": units}) for k, v in metres.items()})


def estimate(ds, **options):
    return ds.tc.estimate(dim="obs", ddof=0, **options)


HINDCAST = xr.Dataset({"model": ((), 6.0, {"units": "m"})})
UNITS = ("m", "cm", "ft", "m", "ft", "cm")
BIASES = 0.1 * np.arange(6)


def in_metres(array):
    return array * SIZES[array.units]


@pytest.fixture(scope="module", params=[0, 1], ids=["metres first", "centimetres first"])
def joined_estimates(request):
    units = np.roll(UNITS, -request.param).tolist()
    return join([estimate(triplet(u, bias=b)) for u, b in zip(units, BIASES, strict=True)])


@each_step
def test_joined_estimates_keep_their_own_units(joined_estimates, step):
    joined = step(joined_estimates, "bias", "day").ds
    if step.name in LOSING_VARIABLES:
        with pytest.raises(xtc.XtcError, match="it lacks"):
            HINDCAST.tc.calibrate(estimate=joined)
        return
    truth = stepped_truth(step, model=(6 - BIASES) / 1.2)
    assert_same(in_metres(HINDCAST.tc.calibrate(estimate=joined).model), truth.model)


@pytest.mark.parametrize("lazy", [False, True])
@pytest.mark.parametrize("cell", range(3))
def test_one_cell_of_joined_estimates_calibrates_as_itself(joined_estimates, cell, lazy):
    one = (joined_estimates.chunk() if lazy else joined_estimates).isel(day=cell)
    for chosen in (one, one.sel(system="model")):
        found = HINDCAST.tc.calibrate(estimate=chosen).model
        assert_allclose(in_metres(found), (6 - BIASES[cell]) / 1.2)


def test_joined_estimates_in_units_with_an_offset():
    def in_units(units, factor, offset):
        converted = triplet() * factor + offset
        return xr.Dataset({k: v.assign_attrs(units=units) for k, v in converted.items()})

    joined = join([estimate(in_units(*u)) for u in (("degC", 1, 0), ("degF", 1.8, 32))])
    data = xr.Dataset({"model": ((), 6.0, {"units": "degC"})})
    assert_allclose(data.tc.calibrate(estimate=joined).model, [5.5 / 1.2] * 2)


def test_one_cell_of_joined_estimates_names_its_own_reference():
    joined = join([estimate(triplet()), estimate(triplet(), ref="model")])
    found = triplet().tc.calibrate(estimate=joined.isel(day=1))
    assert_allclose(found.buoy, 1.2 * triplet().buoy + 0.5)
    assert found.buoy.long_name.endswith("calibrated to model")


def blend_variance(shared):
    """Give the error variance of generalised least squares."""
    covariance = np.diag(np.square(ERRORS))
    covariance[:2, :2] += shared**2
    return 1 / np.linalg.inv(covariance).sum()


@pytest.mark.parametrize("units", ["m", "cm"])
@pytest.mark.parametrize("shared", [(0.0, 0.3), (0.3, 0.0), (0.2, 0.4)])
def test_joined_estimates_keep_their_own_representativeness_error(shared, units):
    first = estimate(triplet(shared=shared[0]), repr_err=shared[0] ** 2)
    second = estimate(triplet(units, shared=shared[1]), repr_err=(shared[1] / SIZES[units]) ** 2)
    blend = triplet().tc.merge(estimate=join([first, second]))
    assert_allclose(blend.error_variance.isel(obs=0), [blend_variance(one) for one in shared])


def test_advice_on_estimates_of_directions_and_of_numbers():
    angles = ((triplet(scale=1, bias=2).drop_attrs() - 3) * 10) % 360  # the model is 20° ahead
    numbers, directions = estimate(triplet()), estimate(angles, circular=True)
    data = xr.Dataset({"model": ((), 5.0)})
    for joined, cell in ((join([numbers, directions]), 1), (join([directions, numbers]), 0)):
        with pytest.raises(xtc.XtcError, match="whether it is a direction"):
            data.tc.calibrate(estimate=joined)
        assert_allclose(data.tc.calibrate(estimate=joined.isel(day=cell)).model, 345)
        assert_allclose(data.tc.calibrate(estimate=joined.isel(day=1 - cell)).model, 4.5 / 1.2)
    merged = BY_NAME["merge"](directions, "bias", "system").ds
    assert_allclose(data.tc.calibrate(estimate=merged).model, 345)


def test_an_estimate_in_the_usual_units_has_no_further_variable():
    assert "xtc_code" not in estimate(triplet())
    assert set(estimate(triplet("cm")).coords) == {"system"}
