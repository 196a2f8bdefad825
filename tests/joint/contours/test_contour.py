import datetime

import numpy as np
import pytest
import xarray as xr
from matplotlib.path import Path
from scipy import stats

import xtc
from xtc.joint import Status
from xtc.joint.contours._normal_space import upper_tail

METHODS = ["iform", "isorm", "direct_sampling", "highest_density"]
FIFTY = {"return_period": 50, "state_duration": "1h"}
ALPHA = 1 / (50 * 365.25 * 24)
BETA = stats.norm.isf(ALPHA)
DESCRIBED = {
    "hs": {"name": "Weibull_Exp", "width_of_intervals": 1},
    "tz": {
        "name": "Lognormal_SigmaMu",
        "given": "hs",
        "min_datapoints_for_fit": 50,
        "functions": {"sigma": "asymdecrease3", "mu": "lnsquare2"},
    },
}
LINEAR = {"name": "Normal", "given": "x", "functions": {"loc": "power3"}}


def read(path, names=("hs", "tz")):
    ds = xtc.read_table(path)
    return ds.rename(dict(zip(ds.data_vars, names, strict=True)))


def with_numbers(fit, **numbers):
    assert set(numbers) <= set(fit)
    assert (fit.status == 0).all()
    return fit.assign(numbers)


def gaussian(names="xy"):
    """x is N(20, 2), and each other variable is N(3 + x / 2, 0.4)."""
    rng = np.random.default_rng(0)
    x = rng.normal(20, 2, 4000)
    others = {name: ("time", rng.normal(3 + x / 2, 0.4)) for name in names[1:]}
    model = {"x": {"name": "Normal", "width_of_intervals": 1}, **dict.fromkeys(others, LINEAR)}
    own = {"loc_a": 3.0, "loc_b": 0.5, "loc_c": 1.0, "scale": 0.4}
    numbers = {f"{name}_{key}": value for name in others for key, value in own.items()}
    fit = xr.Dataset({"x": ("time", x), **others}).joint.fit(model)
    return with_numbers(fit, x_loc=20.0, x_scale=2.0, **numbers)


def mahalanobis(ds):
    others = sum(((ds[name] - 3 - ds.x / 2) / 0.4) ** 2 for name in "yz" if name in ds)
    return np.sqrt(((ds.x - 20) / 2) ** 2 + others)


@pytest.fixture(scope="module")
def sea():
    return xtc.tutorial.sea_states(n=400_000)[["hs", "tz"]]


@pytest.fixture(scope="module")
def truth():
    """The model that the synthetic sea states are drawn from."""
    fit = xtc.tutorial.sea_states(n=5000).joint.fit(DESCRIBED)
    hs = {"hs_scale": 0.8, "hs_shape": 1.1, "hs_exponent": 2.5}
    sigma = {"tz_sigma_a": 0.02, "tz_sigma_b": 0.25, "tz_sigma_c": 0.5}
    return with_numbers(fit, tz_mu_a=3.5, tz_mu_b=5.5, **hs, **sigma)


@pytest.mark.parametrize(
    ("file", "expected"),
    [
        ("benchmark_A_1year.txt", (12.691, 9.807, 16.650)),
        ("benchmark_A.txt", (10.863, 9.816, 16.318)),
    ],
)
def test_the_fifty_year_contour_is_that_of_viroconcom(real, file, expected):
    contour = read(real(file)).joint.fit(DESCRIBED).joint.contour(**FIFTY)
    peaks = contour.joint.design_conditions()
    np.testing.assert_allclose([peaks.hs[0], peaks.tz[0], peaks.tz[1]], expected, rtol=0.005)


@pytest.mark.parametrize(
    ("model", "expected"),
    [
        ("omae2020_hs_tz", {"iform": (9.910, 15.847), "isorm": (12.628, 18.330)}),
        ("dnv_hs_tz", {"iform": (9.480, 15.997), "isorm": (11.719, 18.428)}),
    ],
)
def test_the_named_models_give_the_contours_of_virocon(real, model, expected):
    fit = read(real("benchmark_A.txt")).joint.fit(model)
    for method, highest in expected.items():
        contour = fit.joint.contour(return_period=20, state_duration="1h", method=method)
        np.testing.assert_allclose([contour.hs.max(), contour.tz.max()], highest, rtol=0.005)


@pytest.mark.parametrize(
    ("method", "radius", "rtol"),
    [
        ("iform", BETA, 1e-9),
        ("isorm", np.sqrt(-2 * np.log(ALPHA)), 1e-9),
        ("direct_sampling", BETA, 2e-3),
        ("highest_density", np.sqrt(-2 * np.log(ALPHA)), 1e-3),
    ],
)
def test_a_bivariate_normal_gives_its_ellipse(method, radius, rtol):
    contour = gaussian().joint.contour(**FIFTY, method=method, seed=0)
    np.testing.assert_allclose(mahalanobis(contour), radius, rtol=rtol)
    np.testing.assert_allclose(contour.probability_outside, np.exp(-(radius**2) / 2), rtol=0.03)
    x, y = contour.x.values, contour.y.values
    area = (x @ np.roll(y, -1) - y @ np.roll(x, -1)) / 2  # positive if anticlockwise
    np.testing.assert_allclose(area, np.pi * radius**2 * 2 * 0.4, rtol=0.005)
    assert x.argmax() == 0


@pytest.mark.parametrize(
    ("method", "radius"), [("iform", BETA), ("isorm", stats.chi(3).isf(ALPHA))]
)
def test_three_variables_give_a_whole_surface(method, radius):
    surface = gaussian("xyz").joint.contour(**FIFTY, method=method, n_points=4000)
    np.testing.assert_allclose(mahalanobis(surface), radius)
    np.testing.assert_allclose(surface.probability_outside, stats.chi(3).sf(radius))
    peaks, reach = surface.joint.design_conditions(), radius * np.hypot(1, 0.4)
    np.testing.assert_allclose(peaks.x.sel(condition="max_x"), 20 + 2 * radius)
    np.testing.assert_allclose(peaks.z.sel(condition="max_z"), 13 + reach, rtol=1e-3)
    np.testing.assert_allclose(surface.y.min(), 13 - reach, rtol=1e-3)
    points = xr.Dataset({"x": ("t", [20, 20]), "y": ("t", [13, 13])})
    points["z"] = "t", 13 + 0.4 * radius * np.array([0.99, 1.01])
    assert points.joint.count_outside(surface).n_outside == 1
    with pytest.raises(xtc.XtcError, match="surface"):
        surface.joint.design_conditions(along="x")
    with pytest.raises(xtc.XtcError, match="two variables"):
        gaussian("xyz").joint.contour(**FIFTY, method="direct_sampling")


def test_a_surface_of_a_hindcast_reaches_the_marginal_return_value(real):
    ds = read(real("coastdat2_1year.csv"), ("v", "hs", "tz"))
    hs = {"name": "Weibull_2p", "given": "v", "functions": {"shape": "power3", "scale": "power3"}}
    v = {"name": "Weibull_2p", "width_of_intervals": 2}
    fit = ds.joint.fit({"v": v, "hs": hs | {"width_of_intervals": 0.5}, "tz": DESCRIBED["tz"]})
    surface = fit.joint.contour(**FIFTY, n_points=2000)
    shape, _, scale = stats.weibull_min.fit(ds.v, floc=0)
    highest = stats.weibull_min.isf(ALPHA, shape, scale=scale)
    np.testing.assert_allclose(surface.v.max(), highest, rtol=1e-3)


def test_tangents_of_a_direct_sampling_contour_cut_off_alpha_of_a_plain_sample(truth, sea):
    contour = truth.joint.contour(
        return_period=1, state_duration="2D", method="direct_sampling", seed=0
    )
    for a, b in [(1, 0), (0, 1), (-1, 0), (0, -1), (1, 1), (-2, 1), (2, -1)]:
        share = (a * sea.hs + b * sea.tz > (a * contour.hs + b * contour.tz).max()).mean()
        np.testing.assert_allclose(share, 2 / 365.25, rtol=0.08)


def test_the_density_is_constant_on_a_highest_density_contour(truth):
    c = truth.joint.contour(**FIFTY, method="highest_density")
    hs, tz = c.hs.values, c.tz.values
    given = stats.lognorm(0.02 + 0.25 / (1 + 0.5 * hs), scale=3.5 + 5.5 * np.sqrt(hs / 9.81))
    density = stats.exponweib(2.5, 1.1, scale=0.8).logpdf(hs) + given.logpdf(tz)
    np.testing.assert_allclose(density[hs > 0.05], c.log_density.item(), atol=0.02)


@pytest.mark.parametrize("method", METHODS)
def test_a_true_model_has_as_many_outside_as_expected(truth, sea, method):
    contour = truth.joint.contour(
        return_period=[0.05, 0.2], state_duration="1h", method=method, seed=0
    )
    count = sea.joint.count_outside(contour)
    xr.testing.assert_identical(count, contour.joint.count_outside(sea))
    assert (abs(count.n_outside - count.n_expected) < 4 * np.sqrt(count.n_expected)).all()
    polygon = Path(np.column_stack([contour.hs[0], contour.tz[0]]))
    inside = polygon.contains_points(np.column_stack([sea.hs, sea.tz]))
    np.testing.assert_allclose(count.n_outside[0], (~inside).sum(), rtol=0.05)


def test_samples_below_a_weibull_location_count_as_outside(real):
    ds = read(real("benchmark_A.txt"))
    fit = ds.joint.fit("dnv_hs_tz")
    count = fit.joint.contour(**FIFTY).joint.count_outside(ds)
    assert count.n_outside >= (ds.hs < fit.hs_loc).sum() > 1000 * count.n_expected


def test_gaps_and_zeros_are_dropped_and_land_has_no_count():
    ds = xtc.tutorial.sea_states(n=3000, sites=2)[["hs", "tz"]]
    ds["hs"][:, 1], ds["hs"][:5, 0], ds["tz"][5:12, 0] = np.nan, 0, np.nan
    contour = ds.joint.fit("omae2020_hs_tz").joint.contour(**FIFTY)
    count = ds.joint.count_outside(contour)
    assert count.n_dropped.values.tolist() == [12, 3000]
    assert count.status.values.tolist() == [Status.OK, Status.TOO_FEW_SAMPLES]
    assert count.n_outside.isnull().values.tolist() == [False, True]
    assert contour.joint.design_conditions(along="hs", at=2).hs[1].isnull().all()
    with pytest.raises(xtc.XtcError, match="for one 'site'"):
        ds.joint.count_outside(contour.sel(site=0))
    with pytest.raises(xtc.XtcError, match="other 'site' labels"):
        ds.assign_coords(site=[5, 6]).joint.count_outside(contour)


@pytest.mark.parametrize("method", METHODS)
def test_fits_and_contours_work_after_a_save(truth, sea, method, tmp_path):
    options = {"return_period": [0.1, 50], "state_duration": "3h", "method": method}
    options |= {"seed": 3, "n_samples": 10_000}
    contour = truth.joint.contour(**options)
    truth.to_netcdf(tmp_path / "fit.nc")
    contour.to_netcdf(tmp_path / "contour.nc")
    xr.testing.assert_equal(xr.load_dataset(tmp_path / "fit.nc").joint.contour(**options), contour)
    reopened, data = xr.load_dataset(tmp_path / "contour.nc"), sea.isel(time=slice(5000))
    xr.testing.assert_equal(reopened.joint.count_outside(data), contour.joint.count_outside(data))
    xr.testing.assert_equal(reopened.joint.design_conditions(), contour.joint.design_conditions())


def test_the_recorded_seed_repeats_a_contour(truth):
    options = {**FIFTY, "method": "direct_sampling", "n_samples": 10_000}
    first = truth.joint.contour(**options)
    xr.testing.assert_identical(truth.joint.contour(**options, seed=first.seed), first)
    assert not truth.joint.contour(**options, seed=first.seed + 1).hs.equals(first.hs)


@pytest.mark.parametrize("method", METHODS)
def test_a_parameter_that_is_invalid_on_one_contour_voids_only_that_one(truth, method):
    fit = with_numbers(
        truth, tz_sigma_a=0.2, tz_sigma_b=1e-4, tz_sigma_c=-1 / 8.5
    )  # a pole at 8.5 m
    contour = fit.joint.contour(
        return_period=[0.001, 50], state_duration="1h", method=method, seed=0
    )
    assert contour.status.values.tolist() == [Status.OK, Status.INVALID_PARAMETER]
    assert contour.hs[0].notnull().all()
    assert (
        contour[["hs", "tz", "probability_outside"]].sel(return_period=50).count().to_array().sum()
        == 0
    )


@pytest.mark.parametrize("method", METHODS)
def test_negative_values_are_a_fault_only_if_the_data_had_none(method):
    fit = xtc.tutorial.sea_states(n=5000).joint.fit("dnv_hs_tz", variables=["hs", "tz"])
    contour = with_numbers(fit, hs_loc=-0.1).joint.contour(**FIFTY, method=method)
    assert contour.status == Status.NEGATIVE_VALUES
    assert contour.hs.isnull().all()
    wide, options = with_numbers(gaussian(), y_scale=4.0), {**FIFTY, "n_samples": 10_000}
    assert wide.joint.contour(**options, method=method).status == Status.NEGATIVE_VALUES
    assert wide.assign(y_min=-1.0).joint.contour(**options, method=method).y.min() < 0


def test_a_weighted_quantile_puts_each_value_in_the_middle_of_its_weight():
    """The middles of 100 equal parts of a uniform distribution, whose quantile is known."""
    assert upper_tail(np.arange(0.5, 100), np.full(100, 0.01), 0.1)[0] == pytest.approx(90)


def test_an_island_of_high_density_is_no_single_curve():
    """Below x = 13.6 the spread of y falls a thousandfold, so the density rises again there."""
    entry = {"name": "Normal", "given": "x", "functions": {"scale": "logistics4"}}
    data = gaussian().joint.sample(4000, seed=0)
    fit = data.joint.fit({"x": {"name": "Normal", "width_of_intervals": 1}, "y": entry})
    step = {"y_scale_a": 1e-3, "y_scale_b": 1.0, "y_scale_c": 100.0, "y_scale_d": 13.6}
    fit = with_numbers(fit, x_loc=20.0, x_scale=2.0, **step)
    contour = fit.joint.contour(return_period=1, state_duration="7D", method="highest_density")
    assert contour.status == Status.NO_SINGLE_CURVE


def test_the_summary_warns_of_a_record_above_the_top():
    ds = xtc.tutorial.sea_states(n=3000, sites=2)
    contour = ds.joint.fit("omae2020_hs_tz").joint.contour(**FIFTY)
    assert "above the contour's top" not in contour.joint.summary()
    contour["hs_max"] = "site", [25.0, 5.0]
    assert "in 1 of them the record's hs is above" in contour.joint.summary()
    assert "record's hs reaches 25" in contour.isel(site=0).joint.summary()


def test_design_conditions_lie_on_the_ellipse():
    contour = gaussian().joint.contour(**FIFTY, n_points=3600)
    found = contour.joint.design_conditions(along="x", at=[20, 24, 40])
    half = 0.4 * np.sqrt(BETA**2 - np.array([0, 4, np.nan]))
    np.testing.assert_allclose(found.y, half + np.array([13, 15, 23]), rtol=1e-6)
    np.testing.assert_allclose(found.y_lower, np.array([13, 15, 23]) - half, rtol=1e-6)
    spanning = contour.joint.design_conditions(along="y", n_steps=5)
    np.testing.assert_allclose(mahalanobis(spanning), BETA, rtol=1e-5)
    expected = 13 + BETA * np.hypot(1, 0.4) * np.linspace(-1, 1, 5)
    np.testing.assert_allclose(spanning.y, expected, rtol=1e-6)


@pytest.mark.parametrize(
    "duration",
    [
        "3h",
        datetime.timedelta(hours=3),
        np.timedelta64(3, "h"),
        np.timedelta64(10800 * 10**9, "ns"),
    ],
)
@pytest.mark.parametrize("years", [[50], np.array([50]), xr.DataArray([50.0], dims="years")])
def test_durations_and_periods_in_any_spelling(truth, duration, years):
    contour = truth.joint.contour(return_period=years, state_duration=duration)
    np.testing.assert_allclose(contour.exceedance, [3 * ALPHA])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"state_duration": 1}, "hours or seconds"),
        ({"state_duration": "3"}, "hours or seconds"),
        ({"state_duration": "400D", "return_period": [1, 50]}, "not shorter"),
        ({"state_duration": "200D", "return_period": 1}, "more than twice"),
        ({"return_period": 0}, "above 0"),
        ({"return_period": "50y"}, "in years"),
        ({"return_period": []}, "flat list"),
        ({"return_period": [1, 1]}, "repeats"),
        ({"method": "IFORM"}, "Did you mean 'iform'"),
        ({"n_points": 2}, "n_points"),
        ({"seed": -1}, "seed"),
    ],
)
def test_a_bad_call_is_refused(truth, options, message):
    with pytest.raises(xtc.XtcError, match=message):
        truth.joint.contour(**FIFTY | options)


def test_the_wrong_kind_of_dataset_is_refused(truth, sea):
    contour = truth.joint.contour(**FIFTY)
    single = sea.isel(time=slice(500)).joint.fit({"hs": {"name": "Weibull_2p"}})
    for call, message in [
        (lambda: single.joint.contour(**FIFTY), "two or three"),
        (lambda: contour.joint.contour(**FIFTY), "contour already"),
        (lambda: truth.joint.count_outside(sea), r"contour\(\) returned"),
        (lambda: contour.joint.count_outside(sea[["hs"]]), "no variable 'tz'"),
        (lambda: contour.isel(point=slice(9)).joint.design_conditions(), "lost some"),
        (lambda: contour.joint.design_conditions(at=3), "along="),
    ]:
        with pytest.raises(xtc.XtcError, match=message):
            call()


def test_dask_computes_a_contour_that_it_is_given_whole():
    import dask

    fit = (
        xtc.tutorial.sea_states(n=3000).chunk().joint.fit("omae2020_hs_tz", variables=["hs", "tz"])
    )
    contour = fit.joint.contour(return_period=1, state_duration="1h", n_points=12)
    xr.testing.assert_identical(dask.compute(contour)[0], contour.compute())
