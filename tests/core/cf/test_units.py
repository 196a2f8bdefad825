"""Expected values are the definitions: a foot is 0.3048 m, a mile 1609.344 m, a knot 1852 m/h."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import xtc
from tests.test_package import run_python
from xtc.core.cf.units import angle_unit, conversion, converted, same_units, squared


@pytest.mark.parametrize(
    ("source", "target", "scale", "offset"),
    [
        *((u, "m s-1", 1852 / 3600, 0) for u in ("kt", "kts", "kn", "Knots", "KNOTS")),
        *((u, "m/s", 1 / 3.6, 0) for u in ("km h-1", "km/hr", "kph", "km.h-1")),
        ("mph", "m s-1", 0.44704, 0),
        ("cm/sec", "m s**-1", 0.01, 0),
        ("feet", "meters", 0.3048, 0),
        ("cm2", "m^2", 1e-4, 0),
        ("(cm)^2", "m2", 1e-4, 0),
        ("degrees_C", "K", 1, 273.15),
        ("degF", "degC", 5 / 9, -160 / 9),
        ("mb", "Pa", 100, 0),
        ("%", "1", 0.01, 0),
        ("rad", "degT", 180 / np.pi, 0),
        ("m2 s rad-1", "m^2/Hz/deg", np.pi / 180, 0),
    ],
)
def test_conversions(source, target, scale, offset):
    assert_allclose(conversion(source, target), (scale, offset), rtol=1e-12)


@pytest.mark.parametrize(
    "spellings",
    [
        ["m", "meters", "Metres", "M", "m above sea level", "m (MSL)"],
        ["m s-1", "m/s", "M/S", "ms-1", "m s**-1", "m s⁻¹", "meters per second", "meter second-1"],
        ["degree", "degT", "°", "degrees_true", "degrees from north", "Degree true"],
        ["psu", "psu"],
        ["m s-1", "m.s^{-1}", r"m$\,$s$^{-1}$", r"$\mathrm{m\ s^{-1}}$", "m s^(-1)", "m/s at 10 m"],
        ["m2 s rad-1", "m^{2}.s.rad^{-1}", "m2 s rad\N{MINUS SIGN}1"],
        ["s", "S", "sec"],
    ],
)
def test_spellings_of_one_unit(spellings):
    assert all(same_units(spellings[0], other) for other in spellings)


@pytest.mark.parametrize(
    ("source", "target"),
    [("m", "s"), ("rad s-1", "Hz"), ("degree", "%"), ("dB", "1"), ("Beaufort", "m/s"), ("m(", "m")],
)
def test_what_cannot_be_converted_is_refused(source, target):
    with pytest.raises(xtc.XtcError, match="'x' is in"):
        converted(xr.Variable((), 1.0, {"units": source}), target, "x")


@pytest.mark.parametrize(
    "label", ["Hm0", "ERA5", "metros", "unknown", "-", "1", "Hs", "Ts", "Tm01", "cal", "10 m", "A"]
)
@pytest.mark.parametrize("units", ["m", "s", "in situ"])
def test_a_label_that_is_no_unit_leaves_the_values_with_a_warning(label, units):
    for source, target in ((label, units), (units, label)):
        with pytest.warns(xtc.XtcWarning, match="used as they are"):
            assert converted(xr.Variable((), 3.0, {"units": source}), target, "x") == 3


def test_remarks_in_headings_do_not_stop_a_score(tmp_path):
    path = tmp_path / "pairs.csv"
    path.write_text("time,buoy (Hm0),model (ERA5)\n2020-01-01,1,1\n2020-01-02,3,5\n", "utf-8")
    ds = xtc.read_table(path)
    with pytest.warns(xtc.XtcWarning, match=r"attrs\['units'\]"):
        assert_allclose(ds[["buoy"]].qc.rmse(ds["model"])["buoy"], np.sqrt(2))
    ds["buoy"].attrs["units"] = ds["model"].attrs["units"] = "m"
    assert_allclose(ds[["buoy"]].qc.rmse(ds["model"])["buoy"], np.sqrt(2))


def test_files_whose_headings_have_other_remarks_are_joined(tmp_path):
    (tmp_path / "a.csv").write_text("time,hs (m)\n2020-01-01,1\n", "utf-8")
    (tmp_path / "b.csv").write_text("time,hs (ERA5)\n2020-01-02,3\n", "utf-8")
    with pytest.warns(xtc.XtcWarning, match="no unit 'ERA5'"):
        assert xtc.open(tmp_path / "*.csv")["hs"].values.tolist() == [1, 3]


@pytest.mark.parametrize("units", ["degC", "degrees_C", "degrees Celsius", "deg/s", "degree s-1"])
def test_not_every_degree_is_an_angle(units):
    assert angle_unit(units) is None


def test_conversion_is_lazy_and_drops_limits_in_the_old_units():
    attrs = {"units": "cm", "valid_max": 2000, "long_name": "height"}
    result = converted(xr.Variable("t", np.float32([150]), attrs).chunk(), "m", "x")
    assert (result.chunks, result.dtype) == (((1,),), np.float32)
    assert result.attrs == {"units": "m", "long_name": "height"}
    assert_allclose(result, 1.5)


@pytest.mark.parametrize("units", ["m s-1", "m/s", "ms-1", "degrees from north", "kt"])
def test_squares_convert_as_squares(units):
    base = "radian" if "deg" in units else "cm s-1"
    assert_allclose(conversion(squared(units), squared(base))[0], conversion(units, base)[0] ** 2)


def test_usual_spellings_need_no_library():
    code = "import sys, xtc.core.cf.units as u; print(u.same_units('m/s', 'm s-1'), *sys.modules)"
    same, *loaded = run_python(code).stdout.split()
    assert same == "True"
    assert "pint" not in loaded
