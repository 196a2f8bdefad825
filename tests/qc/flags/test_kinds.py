import inspect

import pytest
import xarray as xr

import xtc
from tests.test_package import run_python
from xtc.core.cf.flags import measurements
from xtc.qc.flags._kinds import CHECKS, KINDS
from xtc.qc.ioos._tests import TESTS


def test_every_public_check_has_a_record_under_its_own_name():
    public = {name: getattr(xtc.qc, name) for name in xtc.qc.__all__ if name.startswith("check_")}
    assert {f"check_{kind}": function for kind, function in CHECKS.items()} == public
    assert set(KINDS) == {*CHECKS, *(test.kind for test in TESTS.values())}


@pytest.mark.parametrize("name", sorted(CHECKS))
def test_a_record_names_only_arguments_of_its_check(name):
    kind = KINDS[name]
    named = {*kind.spans, *kind.arrays, kind.threshold} - {None}
    assert named <= set(inspect.signature(CHECKS[name]).parameters)


def test_the_codes_of_every_kind_are_known_without_attributes():
    names = [f"hs_qc_{kind}{number}" for kind in KINDS for number in ("", "_2")]
    ds = xr.Dataset(dict.fromkeys(["hs", "hs_qc_corrected", *names], ("time", [1.0, 4.0])))
    assert measurements(ds) == ["hs", "hs_qc_corrected"]


def test_they_are_known_before_qc_has_been_used():
    code = """
import xarray as xr
from xtc.core.cf.flags import is_flag
print(is_flag("hs_qc_spike", xr.Variable("time", [1.0])))
"""
    assert run_python(code).stdout.strip() == "True"


def test_flags_of_a_kind_from_a_later_version_can_be_read():
    checked = xr.Dataset({"hs": ("time", [1.0, 40.0])}).qc.check_range((0, 25))
    attrs = checked.hs_flags.attrs
    attrs["xtc_checks"] = attrs["xtc_checks"].replace('"kind": "range"', '"kind": "novel"')
    assert checked.qc.qartod(per_test=True).hs_qc_range.standard_name == "quality_flag"
    assert len(checked.qc.events()) == 1


def test_variables_stands_for_a_key_that_is_given_by_position():
    ds = xr.Dataset({"hs": ("time", [1.0, 40.0]), "tz": ("time", [5.0, 6.0])})
    checked = ds.qc.check_range((0, 25), None, variables="hs")
    xr.testing.assert_identical(checked, ds.qc.check_range((0, 25), "hs"))
    with pytest.raises(xtc.XtcError, match="only one"):
        ds.qc.check_range((0, 25), "hs", variables="hs")


def test_no_function_that_takes_variables_ignores_them():
    ds = xr.Dataset({"hs": ("time", [1.0, 40.0])})
    for function in (getattr(xtc.qc, name) for name in xtc.qc.__all__):
        if "variables" in inspect.signature(function).parameters:
            with pytest.raises(xtc.XtcError, match="only one"):
                function(ds, key="hs", variables="hs")
