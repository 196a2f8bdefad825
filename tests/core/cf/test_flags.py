import numpy as np
import pytest
import xarray as xr

import xtc
from xtc.core.cf.flags import is_flag, measurements, verdict_of

MEANINGS = {
    "good": "good_data probably_good_value quality_good PASS best_quality acceptable_quality",
    "suspect": "bad_data_that_are_potentially_correctable potentially_correctable_bad_data "
    "probably_bad_value SUSPECT_OR_OF_HIGH_INTEREST low_quality",
    "fail": "bad_data_do_not_use outside_valid_range sensor_nonfunctional not_good worst_quality "
    "spike_test_failed",
    "untested": "no_qc_performed no_quality_control not_used NOT_EVALUATED value_changed no_data "
    "value_below_detection nominal_value interpolated_value missing_value unknown",
    None: "valid_only_over_land good_or_bad rain no_test_failed not_bad",
}


@pytest.mark.parametrize("verdict", MEANINGS, ids=str)
def test_meanings_are_read_as_whole_phrases(verdict):
    meanings = MEANINGS[verdict].split()
    assert {m: verdict_of(m) for m in meanings} == dict.fromkeys(meanings, verdict)


LEGENDS = {  # each with the first letters of its verdicts
    "Copernicus": (
        "no_qc_performed good_data probably_good_data bad_data_that_are_potentially_correctable "
        "bad_data value_changed value_below_detection nominal_value interpolated_value "
        "missing_value",
        "uggsfuuuuu",
    ),
    "IMOS": (
        "No_QC_performed Good_data Probably_good_data Bad_data_that_are_potentially_correctable "
        "Bad_data Value_changed Not_used Not_used interpolated_values missing_values",
        "uggsfuuuuu",
    ),
    "CDIP": ("good not_evaluated questionable bad missing", "gusfu"),
    "NDBC": ("quality_good out_of_range sensor_nonfunctional questionable", "gffs"),
    "ERDDAP": ("quality_good algorithm_failure_no_infl_pt other_auto_qc off_station", "gf??"),
    "SeaDataNet": (
        "no_quality_control good_value probably_good_value probably_bad_value bad_value "
        "changed_value value_below_detection value_in_excess interpolated_value missing_value "
        "value_phenomenon_uncertain value_below_limit_of_quantification",
        "uggsfuuuuuuu",
    ),
    "WOCE": (
        "not_calibrated acceptable_measurement bad_measurement not_reported despiked",
        "ugfuu",
    ),
}


@pytest.mark.parametrize("provider", LEGENDS)
def test_legends_of_providers(provider):
    meanings, letters = LEGENDS[provider]
    assert "".join((verdict_of(m) or "?")[0] for m in meanings.split()) == letters


@pytest.mark.parametrize(
    ("name", "dtype", "attrs", "expected"),
    [
        ("hs_QC", "i1", {}, True),
        ("hs_quality_control", "f4", {"units": "1"}, True),
        ("hs_qc", "i1", {"units": "m"}, True),
        ("x", "i1", {"flag_values": [0, 1]}, True),
        ("x", "i1", {"standard_name": "wind_speed status_flag"}, True),
        ("hs_qc", "f4", {"units": "m"}, False),
        ("moisture", "f4", {"units": "%", "flag_values": [251], "flag_meanings": "water"}, False),
        ("hs", "i1", {}, False),
    ],
)
def test_what_is_a_flag(name, dtype, attrs, expected):
    assert is_flag(name, xr.Variable("time", np.ones(2, dtype), attrs)) is expected


@pytest.mark.parametrize(("name", "attrs"), [("qc_hs", {}), ("hs_qc", {"units": "m"})])
def test_flags_known_by_their_type_stay_flags_once_xtc_has_opened_them(tmp_path, name, attrs):
    ds = xr.Dataset({"hs": ("time", [1.5, 2.5]), name: ("time", np.int8([1, 4]), attrs)})
    ds.to_netcdf(tmp_path / "a.nc", encoding={name: {"_FillValue": -1}})
    assert measurements(xr.load_dataset(tmp_path / "a.nc")) == ["hs"]
    assert measurements(xtc.open(tmp_path / "a.nc").astype("f8").drop_encoding()) == ["hs"]


def test_flags_are_known_by_the_variable_beside_them_whatever_their_type():
    values = ("time", [1.0, 4.0])
    linked = {"hs": (*values, {"ancillary_variables": "qc_hs"}), "qc_hs": values}
    unitless = {"hs": (*values, {"units": "m"}), "qc_hs": (*values, {"units": "1"})}
    assert measurements(xr.Dataset(linked)) == measurements(xr.Dataset(unitless)) == ["hs"]
    assert measurements(xr.Dataset({"hs": values, "qc_hs": values})) == ["hs", "qc_hs"]


def test_a_stale_encoding_does_not_make_flags_of_fractions():
    assert not is_flag("hs_qc", xr.Variable("time", [1.5, 2], {"units": "m"}, {"dtype": "i2"}))
