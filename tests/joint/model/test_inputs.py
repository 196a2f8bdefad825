"""Units, valid ranges, flags, zones and names of the data that meets a model."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import xtc

FIFTY = {"return_period": 50, "state_duration": "1h"}
FOOT, KNOT = 0.3048, 1852 / 3600


def restated(ds, name, units, size):
    return ds.assign({name: (ds[name] / size).assign_attrs(units=units)})


@pytest.fixture(scope="module")
def sea():
    return xtc.tutorial.sea_states(n=6000)


@pytest.fixture(scope="module")
def fit(sea):
    return sea.joint.fit("omae2020_hs_tz", variables=["hs", "tz"])


@pytest.mark.parametrize(
    ("model", "names", "name", "units", "size"),
    [
        ("omae2020_hs_tz", ["hs", "tz"], "hs", "cm", 0.01),
        ("dnv_hs_tz", ["hs", "tz"], "hs", "feet", FOOT),
        ("omae2020_v_hs", ["wind", "hs"], "wind", "kt", KNOT),
        ("dnv_hs_u", ["hs", "wind"], "wind", "km/h", 1 / 3.6),
    ],
)
def test_a_named_model_gives_the_same_sea_states_in_any_units(sea, model, names, name, units, size):
    right = sea[names].joint.fit(model).joint.contour(**FIFTY)
    found = restated(sea, name, units, size)[names].joint.fit(model).joint.contour(**FIFTY)
    assert (found.status, found[name].units) == (0, units)
    for other in names:
        assert_allclose(found[other] * (size if other == name else 1), right[other], rtol=1e-3)


def test_a_period_becomes_seconds_and_a_given_width_is_in_the_units_of_the_data(sea):
    other = restated(restated(sea, "tz", "min", 60), "hs", "cm", 0.01)[["hs", "tz"]]
    found = other.joint.fit("dnv_hs_tz", width_of_intervals=50)
    assert (found.tz_max.units, found.hs_interval_width) == ("s", 50)
    assert_allclose(found.tz_mu_a, sea[["hs", "tz"]].joint.fit("dnv_hs_tz").tz_mu_a, atol=1e-5)


@pytest.mark.parametrize("model", ["omae2020_hs_tz", "pca"])
@pytest.mark.parametrize(
    ("name", "label"), [("tz", "sek"), ("tz", "Ts"), ("hs", "metros"), ("hs", "-"), ("hs", "Hm0")]
)
def test_a_label_that_is_no_unit_is_fitted_like_none(sea, model, name, label):
    bare = sea[["hs", "tz"]].isel(time=slice(4000)).drop_attrs()
    labelled = restated(bare, name, label, 1)
    with pytest.warns(xtc.XtcWarning, match="no unit that xtc knows"):
        found = labelled.joint.fit(model).joint.contour(**FIFTY)
    right = bare.joint.fit(model).joint.contour(**FIFTY)
    assert_allclose([found.hs, found.tz], [right.hs, right.tz], equal_nan=False)
    assert found.joint.count_outside(labelled).n == 4000


def test_units_of_another_kind_are_refused(sea, fit):
    with pytest.raises(xtc.XtcError, match="'wind', which is in"):
        sea.joint.fit("dnv_hs_tz", variables=["hs", "wind"])
    wrong = sea.assign(hs=sea.wind)
    for call in (fit.joint.pdf, fit.joint.plot.qq, fit.joint.contour(**FIFTY).joint.count_outside):
        with pytest.raises(xtc.XtcError, match="cannot be converted"):
            call(wrong)


def test_points_samples_and_contours_are_converted_to_the_units_of_the_fit(sea, fit):
    feet, some = restated(sea, "hs", "ft", FOOT), {"time": slice(5)}
    assert_allclose(fit.joint.pdf(feet.isel(some)).pdf, fit.joint.pdf(sea.isel(some)).pdf)
    grid = xr.Dataset(coords={"hs": ("hs", [10.0], {"units": "ft"})})
    median = fit.joint.ppf(0.5, "tz", given=grid)
    assert median.hs.values.tolist() == [10]
    assert_allclose(median.tz, fit.tz_mu_a + fit.tz_mu_b * np.sqrt(3.048 / 9.81))
    assert_allclose(fit.joint.plot.qq(feet).axes[0].lines[0].get_ydata(), np.sort(sea.hs))

    options = {"method": "direct_sampling", "n_samples": 10_000, "seed": 0}
    contour = fit.joint.contour(return_period=0.01, state_duration="1h", **options)
    in_feet, right = restated(contour, "hs", "ft", FOOT), sea.joint.count_outside(contour)
    assert feet.joint.count_outside(contour).n_outside == right.n_outside > 0
    assert sea.joint.count_outside(in_feet).n_outside == right.n_outside
    assert_allclose(
        in_feet.joint.design_conditions(along="hs", at=grid.hs).tz,
        contour.joint.design_conditions(along="hs", at=3.048).tz,
    )

    (ax,) = in_feet.joint.plot(data=sea).axes
    contour.joint.plot(ax=ax)
    assert ax.get_ylabel().endswith("[ft]")
    assert_allclose(ax.lines[0].get_ydata(), feet.hs)
    assert_allclose(ax.lines[2].get_ydata()[:-1], in_feet.hs)


def test_invalid_values_are_missing_and_flags_are_no_variables(sea, tmp_path):
    ds = sea[["hs", "tz"]].copy(deep=True)
    ds["hs"][:4] = 99.0
    ds["hs"].attrs["valid_max"] = 25.0
    ds["hs_qc"] = "time", np.ones(ds.hs.size, "int8")
    ds.to_netcdf(tmp_path / "buoy.nc")
    ds = xr.load_dataset(tmp_path / "buoy.nc")
    fit = ds.joint.fit("omae2020_hs_tz")
    assert (fit.status, fit.n_dropped) == (0, 4)
    assert ds.joint.count_outside(fit.joint.contour(**FIFTY)).n_dropped == 4
    assert fit.joint.cdf(ds[["hs"]]).cdf.isnull().sum() == 4
    assert ds.joint.plot().axes[0].lines[0].get_ydata().max() < 25


def test_zoned_stamps_work_and_keep_their_zone(sea, fit):
    time = pd.date_range("2020", periods=sea.time.size, freq="h", tz="America/Denver")
    zoned = sea[["hs", "tz"]].assign_coords(time=time)
    xr.testing.assert_equal(zoned.joint.fit("omae2020_hs_tz"), fit)
    for method in (fit.joint.pdf, fit.joint.cdf):
        assert method(zoned.isel(time=slice(3))).indexes["time"].equals(time[:3])
    contour = fit.joint.contour(**FIFTY)
    assert zoned.joint.count_outside(contour).n == time.size
    for plot in (fit.joint.plot.qq, fit.joint.plot.histograms, contour.joint.plot.contour):
        assert plot(zoned).axes


def test_commas_in_names_change_nothing_in_a_saved_fit(tmp_path):
    ds = xtc.tutorial.sea_states(n=1500, sites=2)[["hs", "tz"]]
    right = ds.joint.fit("dnv_hs_tz", dim=["time", "site"])
    ds = ds.rename(hs="Hs, buoy", site="site, north")
    ds.joint.fit("dnv_hs_tz", dim=["time", "site, north"]).to_netcdf(tmp_path / "fit.nc")
    fit = xr.load_dataset(tmp_path / "fit.nc")
    assert_allclose(fit.joint.contour(**FIFTY)["Hs, buoy"], right.joint.contour(**FIFTY).hs)
    _, axes = plt.subplots(1, 2)
    fit.joint.plot.qq(ds, ax=axes)
    assert axes[0].lines[0].get_ydata().size == 3000
