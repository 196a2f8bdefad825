import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import xtc
from xtc.core.cf.directions import as_direction, period_of, sense_of
from xtc.core.circular import circular_mean, unit_vector


def labelled(**attrs):
    return xr.Variable((), 1.0, attrs)


@pytest.mark.parametrize(
    ("name", "attrs", "period"),
    [
        ("x", {"units": "degrees clockwise from true north"}, 360),
        ("MWD", {"units": "degree_N_from"}, 360),
        ("x", {"units": "degT"}, 360),
        ("x", {"units": "degree", "long_name": "mean wave direction"}, 360),
        ("x", {"units": "rad", "standard_name": "wind_from_direction"}, 2 * np.pi),
        ("wind_dir", {}, 360),
        ("wdir", {"units": "deg", "long_name": "wind direction at the spreader"}, 360),
        ("x", {"standard_name": "wind_to_direction", "long_name": "spread of sensors"}, 360),
        ("MeanDir", {}, 360),
        ("winddir", {}, 360),
        ("WindDirection10m", {}, 360),
        ("meanwavedir", {}, 360),
        ("VMDR", {}, 360),
        ("dd", {"units": "degree"}, 360),
        ("winddir", {"units": "ERA5"}, 360),
        ("sin_dir", {"units": "1"}, 0),
        ("nadir", {}, 0),
        ("direct", {}, 0),
        ("swdir", {"units": "W m-2"}, 0),
        ("dirspread", {"units": "degree"}, 0),
        ("MeanDirSpread", {"units": "degree"}, 0),
        ("winddir_count", {}, 0),
        ("u", {"long_name": "wind in the x direction"}, 0),
        ("dspr", {"units": "degT"}, 0),
        ("x", {"units": "degree", "long_name": "standard deviation of wind direction"}, 0),
        ("x", {"units": "degree", "standard_name": "wind_from_direction standard_error"}, 0),
        ("dir", {"flag_values": [0, 1], "flag_meanings": "ascending descending"}, 0),
        ("dir_temperature", {"units": "degrees_C"}, 0),
        ("lat", {"units": "degrees_north"}, 0),
    ],
)
def test_what_is_a_direction(name, attrs, period):
    assert period_of(name, labelled(**attrs)) == period
    assert period_of(name, labelled(**attrs), circular=False) == 0


@pytest.mark.parametrize(
    ("name", "values", "attrs"),
    [
        ("x", [200, 100], {"units": "degree"}),
        ("x", [3, 1], {"units": "rad"}),
        ("x", [200, 100], {"units": "degree", "standard_name": "unknown"}),
        ("wd", [200, 100], {}),
        ("winddir", [200, 100], {"units": "-"}),
        ("x", [355, 5], {}),
    ],
)
def test_what_may_be_a_direction_is_told_and_the_advice_settles_it(name, values, attrs):
    variable = xr.Variable("time", values, attrs)
    with pytest.warns(xtc.XtcWarning, match="circular=True"):
        assert period_of(name, variable) == 0
    assert period_of(name, variable, circular=False) == 0
    assert period_of(name, variable, circular=True) > 0
    variable.attrs["long_name"] = "direction"
    assert period_of(name, variable) > 0


@pytest.mark.parametrize(
    ("name", "values", "attrs"),
    [
        ("x", [20, -80], {"units": "degree"}),
        ("pitch", [120, 0], {"units": "degree"}),
        ("x", [120, 0], {"units": "degree", "standard_name": "sensor_zenith_angle"}),
        ("wd", [355, 5], {"units": "m"}),
        ("x", [355, 5, 400], {}),
        ("x", [5, 200, 355], {}),
    ],
)
def test_other_values_raise_no_doubt(name, values, attrs):
    assert period_of(name, xr.Variable("time", values, attrs)) == 0


@pytest.mark.parametrize(
    ("attrs", "sense"),
    [
        ({"standard_name": "sea_surface_wave_to_direction", "long_name": "coming from"}, "to"),
        ({"units": "degree_N_from"}, "from"),
        ({"long_name": "direction that waves travel towards, from north"}, "to"),
        ({"long_name": "wave direction (from), relative to true north"}, "from"),
        ({"long_name": "direction, clockwise from north"}, None),
        ({"long_name": "wave direction relative to true north"}, None),
        ({"long_name": "direction from 0 to 360", "units": "degrees from north"}, None),
        ({"long_name": "direction derived from the spectrum"}, None),
    ],
)
def test_only_a_whole_phrase_says_which_way(attrs, sense):
    assert sense_of(labelled(**attrs)) == sense


def test_directions_are_converted_and_turned():
    east = xr.Variable((), np.pi / 2, {"units": "rad", "standard_name": "wind_to_direction"})
    assert_allclose(as_direction(east, "x", sense="from"), 270)
    assert_allclose(as_direction(east, "x", sense="to"), 90)


def test_the_mean_goes_the_short_way_and_opposites_have_none():
    sine, cosine = unit_vector(np.array([[350, 10], [340, 350], [10, 190]]), period=360)
    assert_allclose(circular_mean(sine.mean(1), cosine.mean(1), 360), [0, 345, np.nan], atol=1e-9)
