"""Valid ranges and directions keep their meaning across an ordinary step.

Each expected value comes from a plain Dataset of the true values, put through the same step.
"""

import warnings

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import xtc
from tests.contracts.chains.steps import BY_NAME, FACTOR, each_step

TIME = pd.date_range("2020", periods=48, freq="h")
HEIGHTS = (2 + np.sin(np.arange(TIME.size) / 3)).round(2)
INVALID = 10
"""The sample that holds 60 m, where 25 m is the most that is valid."""

PACKING = {"dtype": "i2", "scale_factor": 0.01, "_FillValue": -1}
FORMS = {
    "packed": ({"valid_min": np.int16(0), "valid_max": np.int16(2500)}, PACKING),
    "offset": ({"valid_range": np.int16([-3000, -500])}, PACKING | {"add_offset": 30.0}),
    "floats": ({"valid_range": [0.0, 25.0]}, {}),
}
OPENERS = {
    "masked": lambda path: xtc.open(path).load(),
    "kept": lambda path: xtc.open(path, mask_invalid=False).load(),
    "xarray": xr.load_dataset,
}

MIXING = {"resample_mean", "resample_max", "interp"}
"""These steps blend an invalid value with others, so only values that were masked are right."""

WITHOUT_ATTRS = {"multiply_without_attrs", "multiply_all_without_attrs"}
"""After these, nothing says that there ever was a range."""

WITH_ATTRS = {"multiply_with_attrs", "multiply_all_with_attrs"}

WITHOUT_ENCODING = WITH_ATTRS | {
    *("where", "where_drop", "where_on_variable", "fillna", "astype", "astype_of_variable"),
    *("drop_encoding",),
}

MAY_TELL = {("xarray", "packed"): WITHOUT_ENCODING, ("xarray", "offset"): WITHOUT_ENCODING}
"""The only steps after which xtc may warn and not answer: xarray has dropped the packing."""

REOPENED = {"xtc_save_xtc_open", "xarray_save_xtc_open", "xtc_save_zarr_xtc_open"}
"""These end in xtc.open, which applies the range."""


def record(values, **attrs):
    return xr.Dataset({"x": ("time", values, attrs)}, {"time": TIME})


def write_heights(path, form, invalid=60.0):
    attrs, encoding = FORMS[form]
    ds = record(np.where(np.arange(TIME.size) == INVALID, invalid, HEIGHTS), units="m", **attrs)
    ds.to_netcdf(path, encoding={"x": encoding})
    return path


def valid_heights():
    return record(np.where(np.arange(TIME.size) == INVALID, np.nan, HEIGHTS))


@pytest.fixture(scope="module")
def opened(tmp_path_factory):
    folder = tmp_path_factory.mktemp("values")
    paths = {form: write_heights(folder / f"{form}.nc", form) for form in FORMS}
    return {(how, form): read(paths[form]) for how, read in OPENERS.items() for form in FORMS}


def answer_or_none(work, *, may_tell):
    """Give the result, or None if xtc warned where it may. Any other warning fails the test."""
    with warnings.catch_warnings():
        warnings.simplefilter("error", xtc.XtcWarning)
        try:
            return work()
        except xtc.XtcWarning:
            if not may_tell:
                raise
    return None


def zeros_like(ds, name):
    return xr.zeros_like(ds[name], float).drop_attrs(deep=False).drop_encoding()


def mean_by_score(ds, name, dim):
    return ds.qc.bias(zeros_like(ds, name), name, dim=dim)[name].compute()


def mean_by_estimate(ds, name, dim):
    """Give the variable two partners that have no gaps. The result has each system's mean."""
    noise = np.random.default_rng(0).normal(20, 1, (2, ds.sizes[dim]))
    triplets = ds.assign(b=(dim, noise[0]), c=(dim, noise[1]))
    errors = triplets.tc.estimate([name, "b", "c"], dim=dim, min_samples=3)
    return errors["mean"].isel(system=0).compute()


def mean_by_check(ds, name, dim):
    checked = ds.qc.check_valid_range(name, dim=dim)
    return checked.qc.clean(name, dim=dim)[name].mean(dim).compute()


def mean_after_cleaning(ds, name, dim):
    cleaned = ds.qc.check_missing(name, dim=dim).qc.clean(name, dim=dim)
    return mean_by_score(cleaned.drop_encoding(), name, dim)


def users_of(how, step):
    """List the methods that can be asked. With no range left, there is none to check."""
    is_applied = how == "masked" or step.name in REOPENED
    return [
        mean_by_score,
        mean_by_estimate,
        mean_after_cleaning,
        *[mean_by_check] * (not is_applied),
    ]


@each_step()
@pytest.mark.parametrize("form", FORMS)
def test_values_that_open_masked_stay_missing(opened, form, step):
    ds, name, dim = step(opened["masked", form], "x", "time")
    expected = step(valid_heights(), "x", "time").ds[name].mean(dim)
    for user in users_of("masked", step):
        assert_allclose(user(ds, name, dim), expected, rtol=1e-6, err_msg=user.__name__)


@pytest.mark.parametrize(
    "step",
    [step for name, step in BY_NAME.items() if name not in MIXING | WITHOUT_ATTRS],
    ids=lambda step: step.name,
)
@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("how", ["kept", "xarray"])
def test_invalid_values_that_were_kept_are_still_left_out(opened, how, form, step):
    ds, name, dim = step(opened[how, form], "x", "time")
    truth = valid_heights().fillna(np.inf)  # so that the step does not fill this one
    truth = step(truth, "x", "time").ds[name]
    expected = truth.where(np.isfinite(truth)).mean(dim)
    may_tell = step.name in MAY_TELL.get((how, form), ())
    for user in users_of(how, step):
        found = answer_or_none(lambda user=user: user(ds, name, dim), may_tell=may_tell)
        if found is not None:
            assert_allclose(found, expected, rtol=1e-6, err_msg=user.__name__)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("name", sorted(WITHOUT_ENCODING - WITH_ATTRS))
def test_a_value_just_beyond_the_range_fails_as_before_the_step(tmp_path, form, name):
    ds = xtc.open(write_heights(tmp_path / "a.nc", form, 25.01), mask_invalid=False)
    ds = BY_NAME[name](ds, "x", "time").ds
    codes = ds.qc.check_valid_range().qc.qartod()["x"]
    assert_array_equal(codes.time[(codes == 4).values], TIME[[INVALID]])


@pytest.mark.parametrize("form", FORMS)
def test_a_value_that_the_check_caught_casts_no_doubt_on_the_range(tmp_path, form):
    ds = xtc.open(write_heights(tmp_path / "a.nc", form, 25.5), mask_invalid=False).drop_encoding()
    ds["x"][0] = 24.5  # so that the invalid value does not stand apart
    expected = np.delete([24.5, *HEIGHTS[1:]], INVALID).mean()
    for user in (mean_by_score, mean_by_estimate):
        assert_allclose(user(ds.qc.check_valid_range(), "x", "time"), expected)


@pytest.mark.parametrize("stored", ["i2", "f4"])
@pytest.mark.parametrize("name", ["where", "drop_encoding"])
def test_a_value_that_was_never_written_stays_known(tmp_path, stored, name):
    fill = {"i2": -32767, "f4": 9.969209968386869e36}[stored]
    values = np.where(np.arange(TIME.size) == INVALID, fill, 200).astype(stored)
    ds = record(values, scale_factor=0.01)
    ds.to_netcdf(tmp_path / "a.nc", encoding={"x": {"_FillValue": None}})
    ds = BY_NAME[name](xtc.open(tmp_path / "a.nc", mask_invalid=False), "x", "time").ds
    assert_allclose(mean_by_score(ds, "x", "time"), 2)
    ds.to_netcdf(tmp_path / "b.nc")
    assert_allclose(xtc.open(tmp_path / "b.nc").x.mean(), 2)


@pytest.mark.parametrize("save", [xtc.save, xr.Dataset.to_netcdf])
@pytest.mark.parametrize("form", FORMS)
def test_the_range_survives_a_step_and_a_file(opened, tmp_path, form, save):
    save(opened["kept", form].drop_encoding(), tmp_path / "a.nc")
    assert_allclose(xtc.open(tmp_path / "a.nc").x, valid_heights().x, rtol=1e-6)


def test_other_readers_get_the_range_in_the_units_that_were_saved(opened, tmp_path):
    xtc.save(opened["kept", "offset"].drop_encoding(), tmp_path / "a.nc")
    attrs = xr.load_dataset(tmp_path / "a.nc").x.attrs
    assert_allclose([attrs["valid_min"], attrs["valid_max"]], [0, 25], atol=0.006)


def test_a_range_that_the_user_changes_outranks_the_note(opened):
    ds = opened["kept", "packed"].drop_encoding()
    ds["x"] = ds.x.assign_attrs(valid_min=0.0, valid_max=2.5)
    assert_array_equal(ds.qc.check_valid_range().qc.mask().x, ds.x <= 2.5)


@pytest.mark.parametrize("form", FORMS)
def test_a_range_that_arithmetic_outdated_is_told_and_the_advice_is_right(tmp_path, form):
    ds = xtc.open(write_heights(tmp_path / "a.nc", form, 2.0), mask_invalid=False).load()
    with xr.set_options(keep_attrs=True):
        ds["x"] = ds.x * 10
    with pytest.warns(xtc.XtcWarning, match="were used") as caught:
        assert_allclose(mean_by_score(ds, "x", "time"), ds.x.mean())
    ds.x.attrs = {k: v for k, v in ds.x.attrs.items() if repr(k) not in str(caught[0].message)}
    assert_allclose(mean_by_score(ds, "x", "time"), ds.x.mean())


def test_a_check_of_a_range_that_arithmetic_outdated_is_told(opened):
    with xr.set_options(keep_attrs=True):
        centimetres = opened["kept", "floats"] * 100
    with pytest.warns(xtc.XtcWarning, match="use check_range"):
        centimetres.qc.check_valid_range()


def test_a_packed_range_with_no_packing_fails_nothing_and_the_advice_is_right(tmp_path):
    path = write_heights(tmp_path / "a.nc", "offset")
    ds = xr.load_dataset(path).drop_encoding()
    with pytest.warns(xtc.XtcWarning, match="mask_invalid=False.*state it in floats"):
        assert (ds.qc.check_valid_range().qc.qartod().x == 2).all()
    reopened = xtc.open(path, mask_invalid=False).drop_encoding()
    restated = ds.assign(x=ds.x.assign_attrs(valid_range=[0.0, 25.0]))
    for mended in (reopened, restated):
        assert_array_equal(mended.qc.check_valid_range().qc.mask().x, valid_heights().x.notnull())


@pytest.mark.parametrize(
    ("values", "high"),
    [(HEIGHTS * 100, np.int32(360)), (HEIGHTS, 25), (np.round(HEIGHTS), np.int8(100))],
    ids=["fills its range", "typed by hand", "whole numbers"],
)
def test_a_range_of_integers_in_the_units_of_the_values_raises_no_doubt(values, high):
    ds = record(np.where(np.arange(TIME.size) == INVALID, 999, values), valid_max=high)
    assert_array_equal(ds.qc.check_valid_range().qc.mask().x, valid_heights().x.notnull())
    assert_allclose(mean_by_score(ds, "x", "time"), np.delete(values, INVALID).mean())


DIRECTIONS = np.resize([350.0, 10, 355, 5, 345], TIME.size)
LABELS = {
    "standard_name": ("x", {"units": "degree", "standard_name": "wind_from_direction"}),
    "bearing": ("x", {"units": "degT"}),
    "name_and_units": ("dd", {"units": "degree"}),
    "name": ("MeanDir", {}),
}
MAY_ASK = {
    "standard_name": WITHOUT_ATTRS,
    "bearing": WITHOUT_ATTRS,
    "name_and_units": {"rename", *WITHOUT_ATTRS},
    "name": {"rename"},
}
"""The only steps after which xtc may ask whether values are directions: they take the label."""


def short_way(difference):
    return (difference + 180) % 360 - 180


def directions_after(step, label):
    """Take a step. Its arithmetic leaves directions, because it starts from half of them."""
    name, attrs = LABELS[label]
    values = DIRECTIONS / FACTOR if step.name.startswith("multiply") else DIRECTIONS
    return step(record(values, **attrs).rename(x=name), name, "time")


@each_step()
@pytest.mark.parametrize("label", LABELS)
def test_scores_and_estimates_go_the_short_way_round(label, step):
    ds, name, dim = directions_after(step, label)
    values = ds[name].drop_attrs(deep=False).compute()
    may_ask = step.name in MAY_ASK[label]

    north = zeros_like(ds, name).rename("north")
    score = answer_or_none(lambda: ds.qc.mae(north, name, dim=dim)[name], may_tell=may_ask)
    if score is not None:
        assert_allclose(score, abs(short_way(values)).mean(dim), rtol=1e-6)

    mean = answer_or_none(lambda: mean_by_estimate(ds, name, dim), may_tell=may_ask)
    if mean is not None:
        radians = np.radians(values)
        expected = np.degrees(np.arctan2(np.sin(radians).mean(dim), np.cos(radians).mean(dim)))
        assert_allclose(short_way(mean - expected), 0, atol=1e-3)


IN_TIME_ORDER = [step for name, step in BY_NAME.items() if name not in ("sortby", "stack")]
"""The others leave no series along increasing times, which these methods refuse."""


@pytest.mark.parametrize("step", IN_TIME_ORDER, ids=lambda step: step.name)
@pytest.mark.parametrize("label", LABELS)
def test_a_check_of_changes_goes_the_short_way_round(label, step):
    ds, name, dim = directions_after(step, label)
    checked = answer_or_none(
        lambda: ds.qc.check_increment((None, 181), name, dim=dim),
        may_tell=step.name in MAY_ASK[label],
    )
    if checked is not None:
        assert_array_equal(checked.qc.mask(name, dim=dim)[name], ds[name].notnull())


@pytest.mark.parametrize("label", LABELS)
def test_a_matchup_interpolates_through_north(label):
    name, attrs = LABELS[label]
    place = {"lat": 60.0, "lon": 2.0}
    source = record(DIRECTIONS, **attrs).x.rename(name).assign_coords(place)
    here = xr.Dataset(coords={"time": [TIME[0] + pd.Timedelta("15min")], **place})
    pairs = here.tc.match({"model": source}, radius_km=5, window="1h", method="linear")
    assert_allclose(short_way(pairs["model"] - 355), 0, atol=0.1)


def test_the_name_of_the_reference_speaks_for_both():
    ours = record(np.full(TIME.size, 350.0))
    theirs = record(np.full(TIME.size, 10.0)).x.rename("winddir")
    assert_allclose(ours.qc.bias(theirs).x, -20)


def test_angles_with_no_label_are_told_by_every_method_and_the_advice_is_right():
    ds = record(DIRECTIONS, units="degree").assign_coords(lat=60.0, lon=2.0)
    here = xr.Dataset(coords=ds.coords).isel(time=[0])
    here["time"] = here.time + pd.Timedelta("30min")
    near = {"radius_km": 5, "window": "1h", "method": "linear"}
    methods = [
        (
            lambda ds, **how: ds.qc.mae(zeros_like(ds, "x"), **how).x,
            abs(short_way(DIRECTIONS)).mean(),
        ),
        (lambda ds, **how: ds.qc.time_derivative(**how).x[0] * 3600, 20),
        (lambda ds, **how: ds.qc.check_spike(fail=30, **how).qc.mask().x.all(), True),
        (lambda ds, **how: short_way(here.tc.match({"m": ds.x}, **near, **how).m), 0),
    ]
    labelled = ds.assign(x=ds.x.assign_attrs(long_name="direction"))
    for method, expected in methods:
        with pytest.warns(xtc.XtcWarning, match=r"circular=True.*attrs\['long_name'\]"):
            method(ds)
        assert_allclose(method(ds, circular=True), expected, atol=1e-6)
        assert_allclose(method(labelled), expected, atol=1e-6)
