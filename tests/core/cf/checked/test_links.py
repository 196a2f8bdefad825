"""Flags find their variable after renames, copies, merges and selections."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_array_equal

import xtc
from xtc.core.cf.checked.usable import usable_values

OF_VERSION_0_2 = Path(__file__).parents[3] / "released" / "flags_with_legend_1.nc"
NAN = np.nan


def record(values, start="2020", name="hs"):
    time = pd.date_range(start, periods=len(values), freq="h")
    return xr.Dataset({name: ("time", np.array(values, float))}, {"time": time})


def checked(values=(1, 50, 2), **options):
    return record(values, **options).qc.check_range((0, 25))


@pytest.mark.parametrize(
    "names",
    [
        {"hs": "buoy"},
        {"hs": "buoy", "hs_flags": "buoy_flags"},
        {"hs": "buoy", "hs_flags": "verdicts"},
        {"hs": "wave height"},
    ],
    ids=str,
)
def test_flags_follow_a_rename_and_leave_with_clean(names):
    ds, name = checked().rename(names), names["hs"]
    assert_array_equal(ds.qc.clean()[name], [1, NAN, 2])
    assert list(ds.qc.clean()) == [name]
    assert ds.qc.clean()[name].attrs == {}
    further = ds.qc.check_range((1.5, None))
    assert set(further) == {name, f"{name}_flags", f"{name}_flags_legend"}
    assert_array_equal(further.qc.clean()[name], [NAN, NAN, 2])
    assert_array_equal(ds.qc.check_timestamp().qc.clean()[name], [1, NAN, 2])
    assert_array_equal(ds.qc.events(time_filter=np.array([0, 1, 1], bool))["value"], [50])


def test_two_variables_that_swap_names_keep_their_own_flags():
    ds = xr.merge([checked(name="a"), checked((50, 1, 2), name="b")], compat="no_conflicts")
    swapped = ds.rename(a="b", b="a")
    for form in (swapped, swapped.qc.check_missing()):
        assert_array_equal(form.qc.clean()[["b", "a"]].to_array(), [[1, NAN, 2], [NAN, 1, 2]])


def test_records_with_the_same_checks_merge_once_their_flags_are_renamed():
    buoy = checked().rename(hs="buoy", hs_flags="buoy_flags")
    model = checked((50, 3, 4), start="2020-01-01 01:00")
    both = xr.merge([buoy, model], compat="no_conflicts", join="outer").qc.clean()
    assert_array_equal(both[["buoy", "hs"]].to_array(), [[1, NAN, 2, NAN], [NAN, NAN, 3, 4]])


def test_a_variable_of_another_record_does_not_borrow_the_flags_of_its_namesake():
    other = checked((50, 3, 4))
    with pytest.warns(xtc.XtcWarning, match="'hs_flags' belongs to 'hs'"):
        assert_array_equal(checked().assign(model=other.hs).qc.clean().model, [50, 3, 4])
    with pytest.warns(xtc.XtcWarning, match="all name 'hs_flags'"):
        checked().rename(hs="buoy").assign(model=other.hs).qc.clean()
    advised = checked().assign(model=other.qc.clean().hs).qc.clean()
    assert_array_equal(advised[["hs", "model"]].to_array(), [[1, NAN, 2], [NAN, 3, 4]])


def test_a_new_variable_does_not_inherit_the_flags_that_go_with_its_name():
    model = record([3, 4, 5]).hs
    with pytest.warns(xtc.XtcWarning, match="flags of 'buoy', and not of 'hs'"):
        cleaned = checked().rename(hs="buoy").assign(hs=model).qc.clean()
    assert_array_equal(cleaned[["buoy", "hs"]].to_array(), [[1, NAN, 2], [3, 4, 5]])
    advised = checked().qc.clean().rename(hs="buoy").assign(hs=model).qc.clean()
    assert advised.equals(cleaned)


def test_values_that_were_cleaned_need_no_flags():
    kept = checked().qc.clean(keep_flags=True)
    assert_array_equal(kept[["hs"]].qc.clean().hs, [1, NAN, 2])
    assert_array_equal(usable_values(kept.resample(time="3h").mean(keep_attrs=True), "hs"), [1.5])
    assert_array_equal(usable_values(kept.qc.check_range((0, 1.5)), "hs"), [1, NAN, NAN])


def test_the_attribute_that_the_warning_names_ends_it():
    ds = checked()
    by_hand = ds.hs.where(ds.qc.mask().hs).assign_attrs(ds.hs.attrs).to_dataset()
    with pytest.warns(xtc.XtcWarning, match=r"attrs\['xtc_cleaned'\] = 1"):
        usable_values(by_hand, "hs")
    by_hand.hs.attrs["xtc_cleaned"] = 1
    assert_array_equal(usable_values(by_hand, "hs"), [1, NAN, 2])


def test_a_providers_variable_that_ends_in_flags_is_not_taken_for_ours():
    ds = record([1, 2, 3]).assign(hs_flags=("time", [1, 1, 1]))
    ds.hs.attrs["ancillary_variables"] = "hs_flags l2p_flags"
    assert_array_equal(usable_values(ds, "hs"), [1, 2, 3])


def test_published_codes_still_count():
    published = checked().qc.qartod(per_test=True, keep_data=True)
    assert_array_equal(usable_values(published, "hs"), [1, NAN, 2])
    assert_array_equal(published.qc.clean().hs, [1, NAN, 2])


def test_flags_that_were_set_by_hand_or_shifted_in_time_count():
    ds = checked()
    ds["hs_flags"] = ds.hs_flags.copy(data=np.int16([1, 0, 0]))
    later = ds.assign_coords(time=ds.time + pd.Timedelta("90min"))
    assert_array_equal(later.qc.clean().hs, [NAN, 50, 2])


def test_a_mean_of_flags_is_refused_though_it_is_a_whole_number():
    # The failure is bit 4, and half of it is the bit of a value that the first check did not test.
    ds = record([50, *[1] * 23]).qc.check_missing().qc.check_range((0, 25))
    with pytest.raises(xtc.XtcError, match="no longer bits"):
        ds.resample(time="2h").mean(keep_attrs=True).qc.clean()
    passed = checked([1, 3] * 12).resample(time="2h").mean(keep_attrs=True)
    assert_array_equal(passed.qc.clean().hs, [2] * 12)


def test_adding_to_the_flags_is_refused_and_a_narrower_type_is_not():
    with xr.set_options(keep_attrs=True), pytest.raises(xtc.XtcError, match="arithmetic"):
        (checked() + 1).qc.clean()
    assert_array_equal(checked().astype("i2").qc.clean().hs, [1, NAN, 2])


def test_a_maximum_by_class_is_told_and_one_sample_is_not():
    ds = checked([50, NAN, 2])  # the gap's bit is higher than the failure's
    with pytest.warns(xtc.XtcWarning, match="maximum"):
        ds.groupby("time.year").max(keep_attrs=True).qc.clean()
    assert_array_equal(ds.qc.clean().groupby("time.year").max().hs, [2])
    assert_array_equal(usable_values(ds.isel(time=0), "hs"), NAN)


@pytest.mark.parametrize("suffix", [".nc", ".zarr"])
def test_opening_one_variable_brings_its_flags(tmp_path, suffix):
    ds = checked().assign(other=("time", [1.0, 2, 3])).rename(hs="buoy")
    xtc.save(ds, tmp_path / f"a{suffix}")
    cleaned = xtc.open(tmp_path / f"a{suffix}", variables=["buoy"]).qc.clean()
    assert list(cleaned) == ["buoy"]
    assert_array_equal(cleaned.buoy, [1, NAN, 2])


def test_one_variable_of_files_with_different_checks_opens_and_its_users_are_told(tmp_path):
    xtc.save(checked(), tmp_path / "a.nc")
    xtc.save(checked(start="2021").qc.check_missing(), tmp_path / "b.nc")
    ds = xtc.open(f"{tmp_path}/*.nc", variables="hs")
    assert_array_equal(ds.hs, [1, 50, 2] * 2)
    with pytest.warns(xtc.XtcWarning, match="flags are gone"):
        ds.qc.clean()


@pytest.mark.parametrize("open_file", [xtc.open, xr.load_dataset])
def test_a_file_of_version_0_2_opens_whole_and_its_legend_still_counts(open_file):
    ds = open_file(OF_VERSION_0_2)
    assert list(ds) == ["hs", "hs_flags", "hs_legend_flags"]
    assert list(ds.qc.clean()) == ["hs"]
    assert_array_equal(ds.rename(hs="buoy").qc.clean().buoy, [1, NAN, NAN, 2])
    further = ds.qc.check_range((0, 1.5))
    assert set(further) == {"hs", "hs_flags", "hs_flags_legend"}
    assert_array_equal(further.qc.clean().hs, [1, NAN, NAN, NAN])
    with xr.set_options(keep_attrs=True), pytest.raises(xtc.XtcError, match="arithmetic"):
        (ds * 2).qc.clean().compute()


def test_files_of_two_versions_with_the_same_checks_join(tmp_path):
    later = record([50, 3], start="2021").qc.check_missing().qc.check_range((0, 25))
    later.hs.attrs["units"] = "m"
    xtc.save(later, tmp_path / "later.nc")
    cleaned = xtc.open([OF_VERSION_0_2, tmp_path / "later.nc"]).qc.clean()
    assert list(cleaned) == ["hs"]
    assert_array_equal(cleaned.hs, [1, NAN, NAN, 2, NAN, 3])
