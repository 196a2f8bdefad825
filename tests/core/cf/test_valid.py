import warnings

import netCDF4
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import xtc
from xtc.core.cf.valid import doubt_codes, is_invalid, valid_values


def opened(path, stored, attrs):
    xr.Dataset({"x": ("time", stored, attrs)}).to_netcdf(path)
    return xr.load_dataset(path).x.variable


@pytest.mark.parametrize(
    ("stored", "attrs"),
    [
        (np.float32([0.1, 25, 99, -9]), {"valid_range": np.float32([0.1, 25])}),
        (np.int16([3, 2, 2501, 2500]), {"valid_range": np.int16([3, 2500]), "scale_factor": 0.01}),
        (np.int16([7, 8, -8]), {"valid_max": np.int16(7), "scale_factor": np.float32(-0.1)}),
        (np.int8([5, -56, -55]), {"valid_range": np.int8([0, -56]), "_Unsigned": "true"}),
    ],
)
def test_the_same_values_are_missing_as_in_netcdf4(tmp_path, stored, attrs):
    variable = opened(tmp_path / "x.nc", stored, attrs | {"_FillValue": stored.dtype.type(111)})
    with netCDF4.Dataset(tmp_path / "x.nc") as file:
        expected = file["x"][:].astype(float).filled(np.nan)
    assert np.isnan(expected).any()
    for data in (variable, variable.chunk()):
        assert_allclose(valid_values("x", data), expected, rtol=1e-6)


def test_a_range_of_floats_on_packed_integers_is_unpacked(tmp_path):
    attrs = {"valid_range": [0.0, 25.0], "scale_factor": 0.01}
    variable = opened(tmp_path / "x.nc", np.int16([200, 2600]), attrs)
    assert_allclose(valid_values("x", variable), [2, np.nan])


def test_ends_in_single_precision_stay_valid_in_double(tmp_path):
    variable = opened(tmp_path / "x.nc", [0.1, 0.7, 0.71], {"valid_range": np.float32([0.1, 0.7])})
    assert_allclose(valid_values("x", variable), [0.1, 0.7, np.nan])


def test_a_range_that_leaves_nothing_is_told(tmp_path):
    variable = opened(tmp_path / "x.nc", [-3.0, -2.0], {"valid_min": 0.0})
    with pytest.warns(xtc.XtcWarning, match="all values of 'x'") as caught:
        valid_values("x", variable)
    assert caught[0].filename == __file__


def test_a_range_that_arithmetic_has_outdated_masks_nothing(tmp_path):
    variable = opened(tmp_path / "x.nc", [1.0, 3.0], {"valid_min": 0.0})
    with xr.set_options(keep_attrs=True), pytest.warns(xtc.XtcWarning, match="were used"):
        assert_allclose(valid_values("x", variable - 2), [-1, 1])


@pytest.mark.parametrize(
    ("stored", "attrs", "expected"),
    [
        ([200, 2600], {"valid_range": np.int16([0, 25])}, [2, np.nan]),  # unpacked, as integers
        ([200, 2600], {"valid_range": [100.0, 2500.0]}, [2, np.nan]),  # packed, as floats
        ([100, 101], {"valid_range": np.int16([0, 100])}, [1, np.nan]),  # a packed fraction
        ([200, 2600], {"valid_range": "0, 2500"}, [2, np.nan]),  # as text
        ([-1, 200, 2600], {"valid_min": "0.", "valid_max": "25.0f"}, [np.nan, 2, np.nan]),
        ([-1, 2600], {"valid_min": "0", "valid_max": "none"}, [np.nan, 26]),
        ([-1, 2600], {"valid_min": 0.0, "valid_max": np.nan}, [np.nan, 26]),
        ([-1200, 50], {"valid_range": [0, 1e20], "units": "log10(m2 s rad-1 +1E-12)"}, [-12, 0.5]),
    ],
)
def test_ranges_as_providers_write_them(tmp_path, stored, attrs, expected):
    variable = opened(tmp_path / "x.nc", np.int16(stored), attrs | {"scale_factor": 0.01})
    assert_allclose(valid_values("x", variable), expected)


def test_a_range_that_cuts_through_the_values_is_told_but_codes_are_not(tmp_path):
    attrs = {"valid_range": np.int16([0, 360]), "scale_factor": 0.1}
    with pytest.warns(xtc.XtcWarning, match="mask_invalid"):
        valid_values("x", opened(tmp_path / "x.nc", np.arange(400, dtype="i2"), attrs))
    coded = opened(tmp_path / "x.nc", np.int16([10] + [998, 999] * 50), attrs)
    with warnings.catch_warnings(action="error"):
        assert int(valid_values("x", coded).count()) == 1


def test_the_packing_of_the_first_file_does_not_limit_the_second(tmp_path):
    attrs = {"valid_range": np.int16([-32766, 32767]), "_FillValue": np.int16(-32767)}
    parts = [
        opened(tmp_path / "x.nc", np.int16([-30000, 30000]), attrs | {"scale_factor": scale})
        for scale in (0.001, 0.002)
    ]
    assert_allclose(valid_values("x", xr.Variable.concat(parts, "time")), [-30, 30, -60, 60])


@pytest.mark.parametrize("dtype", ["i2", "u2", "i4", "u4", "i8", "f4", "f8"])
@pytest.mark.parametrize(
    "attrs", [{}, {"scale_factor": np.float32(0.5), "add_offset": np.float32(1)}]
)
def test_values_that_were_never_written_are_missing(tmp_path, dtype, attrs):
    with netCDF4.Dataset(tmp_path / "x.nc", "w") as file:
        file.createDimension("time", 3)
        file.createVariable("x", dtype, "time").setncatts(attrs)
        file["x"][:2] = [1, 2]
    variable = xr.load_dataset(tmp_path / "x.nc").x.variable
    assert_allclose(valid_values("x", variable), [1, 2, np.nan])


def test_an_end_given_unpacked_stays_valid_though_unpacking_rounds(tmp_path):
    attrs = {"valid_range": [0.0, 0.3], "scale_factor": 0.1}  # 3 * 0.1 > 0.3
    assert_allclose(
        valid_values("x", opened(tmp_path / "x.nc", np.int16([3, 4]), attrs)), [0.3, np.nan]
    )


def test_invalid_values_are_marked_and_gaps_are_not(tmp_path):
    variable = opened(tmp_path / "x.nc", [2.0, 26, np.nan, -1], {"valid_range": [0.0, 25]})
    assert is_invalid(variable).values.tolist() == [False, True, False, True]


@pytest.mark.parametrize(
    ("values", "codes"),
    [
        ([1.2, 7.5, 99], "99"),
        ([0, 90, 180, 359, 999], "999"),
        ([1013, 990, 9999, -999], "9999, -999"),
        ([99, 99], "99"),
        ([1, 1e20], r"1e\+20"),
        ([999, 1005, 1020], None),  # pressure
        ([40, 75, 99], None),  # humidity
        ([2, 3, 9], None),
    ],
)
def test_only_codes_far_from_the_other_values_are_doubted(values, codes):
    told = pytest.warns(xtc.XtcWarning, match=rf"missing=\[{codes}\]")
    with told if codes else warnings.catch_warnings(action="error"):
        doubt_codes("x", np.float32(values))


@pytest.mark.parametrize(
    "work",
    [
        lambda ds: ds.tc.estimate(["a", "b", "c"]),
        lambda ds: ds[["b"]].tc.match({"a": ds.a}, window="1min", radius_km=1),
        lambda ds: ds.qc.check_range((0, 25), "a"),
        lambda ds: ds.joint.extremes("a", return_period=1),
    ],
)
@pytest.mark.parametrize("attrs", [{"scale_factor": 0.01}, {"_FillValue": np.int16(-999)}])
def test_values_that_were_not_decoded_are_told(work, attrs):
    rng = np.random.default_rng(0)
    truth = 5 + 3 * rng.weibull(1.5, 9000)
    ds = xr.Dataset(
        {name: ("time", truth + rng.normal(0, 0.5, truth.size)) for name in "abc"},
        {"time": xr.date_range("2020", periods=truth.size, freq="3h"), "lat": 60.0, "lon": 2.0},
    )
    ds["a"] = ds.a.round().astype("i2").assign_attrs(attrs)
    with pytest.warns(xtc.XtcWarning, match=f"'a' still has the attribute '{next(iter(attrs))}'"):
        work(ds)
    work(xr.decode_cf(ds))


def test_attributes_that_change_no_value_raise_no_doubt():
    attrs = {"scale_factor": 1.0, "add_offset": 0, "_FillValue": np.nan, "missing_value": "none"}
    variable = xr.Variable("time", [1.0, 2.0], attrs)
    assert valid_values("x", variable) is variable
