import numpy as np
import pytest
import xarray as xr

import xtc

COPERNICUS = (
    "no_qc_performed good_data probably_good_data bad_data_that_are_potentially_correctable "
    "bad_data value_changed"
)


def flagged(codes, name="x_QC", **attrs):
    return xr.Dataset({"x": ("time", np.ones(len(codes))), name: ("time", codes, attrs)})


def verdicts(ds, **options):
    return ds.qc.check_provider(**options).qc.qartod("x").x.values.tolist()


@pytest.mark.parametrize(
    ("meanings", "expected"),
    [
        (COPERNICUS, [2, 1, 1, 3, 4, 2]),
        (
            "no_data bad_data worst_quality low_quality acceptable_quality best_quality",
            [2, 4, 4, 3, 1, 1],
        ),
        (
            "not_used quality_good out_of_range bad_data_do_not_use outside_valid_range ok",
            [2, 1, 4, 4, 4, 1],
        ),
        ("PASS NOT_EVALUATED SUSPECT FAIL MISSING not_good", [1, 2, 3, 4, 2, 4]),
    ],
)
def test_codes_are_read_by_their_meanings(meanings, expected):
    for values in (np.arange(6), "0b, 1b, 2b, 3b, 4b, 5b"):
        ds = flagged([*range(6), np.nan], flag_values=values, flag_meanings=meanings)
        assert verdicts(ds) == [*expected, 2]
    assert verdicts(ds, good=[0], fail=1) == [1, 4, 2, 2, 2, 2, 2]


def test_an_unknown_meaning_is_asked_about_and_settled_alone():
    ds = flagged([0, 1, 60], flag_values=[0, 1, 60], flag_meanings="good bad off_station")
    with pytest.raises(xtc.XtcError, match=r"as in meanings=.'off_station': 'fail'"):
        ds.qc.check_provider()
    assert verdicts(ds, meanings={"off_station": "suspect"}) == [1, 4, 3]
    assert verdicts(ds, meanings={60: "untested", "bad": "suspect"}) == [1, 3, 2]
    for meanings, message in {"of_station": "Did you mean", "off_station": "Choose from"}.items():
        with pytest.raises(xtc.XtcError, match=message):
            verdicts(ds, meanings={meanings: "fail" if message.startswith("Did") else "bad"})
    with pytest.raises(xtc.XtcError, match="Leave meanings= out"):
        verdicts(ds, good=0, meanings={60: "fail"})


@pytest.mark.parametrize("chunks", [None, 2])
def test_an_unknown_meaning_matters_only_if_a_value_has_it(chunks):
    ds = flagged([0, 1, 60], flag_values=[0, 1, 60], flag_meanings="good bad off_station")
    ds = ds.chunk(time=chunks) if chunks else ds
    assert verdicts(ds.isel(time=[0, 1])) == [1, 4]
    assert verdicts(ds.assign(x=ds.x.where(ds.x_QC < 60))) == [1, 4, 9]
    with pytest.raises(xtc.XtcError, match="off_station"):
        verdicts(ds)


def test_argo_names_its_table_and_stores_characters():
    codes = np.array([b"1", b"3", b"4", b"8", np.nan], object)
    assert verdicts(flagged(codes, conventions="Argo reference table 2")) == [1, 3, 4, 2, 2]


def test_character_flags_and_flags_under_another_name():
    ds = flagged(np.array([b"1", b"4", b" "]), "grade")
    assert verdicts(ds, flags="grade", good=1, fail="4") == [1, 4, 2]
    ds = flagged([0, 1], "grade", flag_values=[0, 1], flag_meanings="good bad")
    ds.x.attrs["ancillary_variables"] = "x_error grade"
    assert verdicts(ds.qc.check_missing()) == [1, 4]


def test_draugen(real):
    ds = xr.load_dataset(real("draugen_platform.nc"))
    ds.VAVH_QC[:5] = 4
    found = ds.qc.check_provider().qc.qartod()
    for name in ("VAVH", "WSPD"):
        present, theirs = ds[name].notnull(), ds[f"{name}_QC"]
        np.testing.assert_array_equal(found[name] == 1, present & theirs.isin([1, 2]))
        np.testing.assert_array_equal(found[name] == 4, present & (theirs == 4))
    assert int((found.VAVH == 4).sum()) == 5


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("x_QC", {}, "Give the codes"),
        ("x_QC", {"good": 1, "fail": [1, 4]}, "two verdicts"),
        ("x_QC", {"flags": "x_Q"}, "Did you mean 'x_QC'"),
        ("y", {"key": "x"}, "no provider flags"),
    ],
)
def test_bad_calls(name, options, message):
    with pytest.raises(xtc.XtcError, match=message):
        flagged([1, 4], name).qc.check_provider(**options)


def test_values_outside_the_stated_range_fail_stay_and_are_hidden_from_later_checks():
    attrs = {"scale_factor": 0.01, "valid_range": np.int16([0, 2500])}
    stored = xr.Dataset({"hs": ("time", np.int16([100, 100, 2501, 100, -32767, 2500]), attrs)})
    ds = xr.decode_cf(stored).assign(tz=("time", np.ones(6)))
    checked = ds.qc.check_valid_range().qc.check_increment((None, 30), "hs")
    assert checked.qc.qartod().hs.values.tolist() == [1, 1, 4, 1, 4, 1]
    assert set(checked.qc.events()["check"]) == {"valid_range"}
    assert checked.hs.equals(ds.hs)
    with pytest.raises(xtc.XtcError, match="mask_invalid=False"):
        ds.qc.check_valid_range("tz")
