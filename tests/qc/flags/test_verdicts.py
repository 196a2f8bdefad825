"""QARTOD's codes for each test, and flags that were joined from several files."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_array_equal

import xtc
from tests.qc.checks.test_basic import series


def checked():
    ds = series([10, 10, 20, 10, np.nan, 45, 45, 45.0], ancillary_variables="x_sd").drop_isel(
        time=4
    )
    ds = ds.assign(x_sd=ds.x.drop_attrs()).qc.check_timestamp("1h")
    return ds.qc.check_gross_range("x", suspect=(0, 15), fail=(-2, 35)).qc.check_spike("x", fail=9)


def test_each_check_has_its_codes_under_its_standard_name():
    codes = checked().qc.qartod("x", per_test=True)
    assert {k: (v.standard_name, v.values.tolist()) for k, v in codes.items()} == {
        "x_qc_timestamp": ("gap_test_quality_flag", [1, 1, 1, 1, 4, 1, 1, 1]),
        "x_qc_gross_range": ("gross_range_test_quality_flag", [1, 1, 3, 1, 9, 4, 4, 4]),
        "x_qc_spike": ("spike_test_quality_flag", [2, 1, 4, 4, 9, 4, 1, 2]),
        "x_qc_agg": ("aggregate_quality_flag", [1, 1, 4, 4, 9, 4, 4, 4]),
    }
    assert list(xr.merge([checked(), codes]).qc.mask()) == ["x", "x_sd"]


def test_the_data_links_to_its_codes_and_a_providers_are_never_replaced():
    options = {"key": "x", "per_test": True, "keep_data": True}
    published = checked().qc.qartod(**options)
    links = "x_sd x_qc_timestamp x_qc_gross_range x_qc_spike x_qc_agg"
    assert published.x.ancillary_variables == links
    assert not {"x_flags", "x_flags_legend"} & set(published)
    again = published.qc.check_provider("x").qc.qartod(**options)  # its own codes may be replaced
    assert_array_equal(again.x_qc_provider, published.x_qc_agg)
    with pytest.raises(xtc.XtcError, match="x_qc_agg"):
        checked().assign(x_qc_agg=1).qc.qartod(**options)


CHAINS = {
    "range": lambda ds: ds.qc.check_range((0, 3)),
    "corrupt": lambda ds: ds.qc.check_corrupt(2),  # the same bits, with another meaning
    "both": lambda ds: ds.qc.check_spike(fail=99).qc.check_range((0, 3)),
}


def joined(first, second, chunks):
    ds = series([1, 5, 1, 2, 5, 1.0]).chunk(time=3) if chunks else series([1, 5, 1, 2, 5, 1.0])
    parts = [CHAINS[first](ds.isel(time=slice(3))), CHAINS[second](ds.isel(time=slice(3, 6)))]
    return xr.concat(parts, "time", data_vars="minimal", coords="minimal", compat="override")


@pytest.mark.parametrize("chunks", [False, True])
def test_flags_under_two_legends_are_refused_whichever_comes_first(chunks):
    assert_array_equal(joined("both", "both", chunks).qc.mask().x, [1, 0, 1, 1, 0, 1])
    for pair in [("range", "both"), ("both", "range"), ("range", "corrupt")]:
        for use in (xtc.qc.mask, xtc.qc.check_missing):
            with pytest.raises(xtc.XtcError, match="different checks"):
                use(joined(*pair, chunks)).compute()


def test_parts_that_are_cleaned_first_as_advised_join():
    ds = series([1, 5, 1, 2, 4, 1.0])
    first, second = (
        CHAINS["range"](ds.isel(time=[0, 1, 2])),
        CHAINS["corrupt"](ds.isel(time=[3, 4])),
    )
    both = xr.concat([first.qc.clean(), second.qc.clean()], "time")
    assert_array_equal(both.qc.clean().x, [1, np.nan, 1, np.nan, 4])


@pytest.mark.parametrize("chunks", [False, True])
def test_flags_without_a_checksum_are_refused_by_a_bit_that_has_no_meaning(chunks):
    with pytest.raises(xtc.XtcError, match="different checks"):
        joined("range", "both", chunks).drop_vars("x_flags_legend").qc.events()


def test_only_verdicts_end_in_flags_and_their_checksum_is_no_measurement():
    ds = series([1, 5, 1.0]).assign(y=("time", [1, 2, 3.0]))
    checked = ds.qc.check_timestamp().qc.check_range((0, 3))
    assert [name for name in checked if name.endswith("_flags")] == ["x_flags", "y_flags"]
    assert [name for name in checked if "_flags" not in name] == ["x", "y"]
    assert [name for name in checked if "flag_masks" not in checked[name].attrs] == ["x", "y"]
    assert checked.x.equals(ds.x)
