"""Every ordinary step between each kind of check and what uses its verdicts.

The faults are planted, so which values fail is known without xtc. A plain record that marks them
goes through the same step, and the expected values come from that, by numpy.
"""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import xtc
from tests.contracts.chains.steps import BY_NAME, each_step
from tests.contracts.harness import no_compute

SIZE = 96
FAULTS = [7, 40, 77]
GAP = 8  # beside a fault, so that a maximum of the flags hides that failure
HIGH = 50.0

BROKEN = {
    "multiply_all_with_attrs": "changed by arithmetic",
    "multiply_all_without_attrs": "lost its attributes",
    "resample_mean": "no longer bits",
    "interp": "no longer bits",
}
"""After these steps ``.qc`` refuses, and ``.tc`` and ``.joint`` warn."""

DOUBTFUL = {"select_variable": "flags are gone", "resample_max": "no longer stand at the times"}
"""After these steps all warn. After any step of neither list, all are right and say nothing."""


def record():
    rng = np.random.default_rng(0)
    truth = 2 + np.sin(np.arange(SIZE) / 5)
    hs, a, b = (truth + rng.normal(0, noise, SIZE) for noise in (0.1, 0.2, 0.3))
    hs[FAULTS], hs[GAP] = HIGH, np.nan
    time = pd.date_range("2020", periods=SIZE, freq="D")
    ds = xr.Dataset({"hs": ("time", hs, {"units": "m"})}, {"time": time})
    return ds.assign(a=("time", a, {"units": "m"}), b=("time", b, {"units": "m"}))


def by_provider(ds):
    legend = {"flag_values": np.int8([1, 4]), "flag_meanings": "good_data bad_data"}
    codes = np.where(ds.hs == HIGH, 4, 1).astype(np.int8)
    return ds.assign(hs_QC=("time", codes, legend)).qc.check_provider("hs")


MAKERS = {
    "range": lambda ds: ds.qc.check_range((0, 25), "hs"),
    "corrupt": lambda ds: ds.qc.check_corrupt([HIGH], "hs"),
    "neighbours": lambda ds: ds.qc.check_spike("hs", fail=20, method="differential"),
    "provider": by_provider,
    "chain": lambda ds: (
        ds.qc.check_timestamp("1D")
        .qc.check_flat_line("hs", fail="3D")
        .qc.check_gross_range("hs", suspect=(0, 2.5), fail=(0, 25))
    ),
}


def flat(array):
    """Give the values in an order that does not depend on that of the dimensions."""
    return array.transpose(*sorted(array.dims)).values.ravel()


def without_faults(ds, name):
    return np.where(flat(ds[name]) > 25, np.nan, flat(ds[name]))


def samples(ds, name):
    return list(ds[name].dims)


def error_variance(ds, name):
    """Give the classical triple collocation of the first system."""
    rows = np.array([without_faults(ds, name), flat(ds["a"]), flat(ds["b"])])
    c = np.cov(rows[:, np.isfinite(rows).all(0)])
    return c[0, 0] - c[0, 1] * c[0, 2] / c[1, 2]


def estimate(ds, name, dim):
    errors = ds.tc.estimate([name, "a", "b"], dim=samples(ds, name), min_samples=10)
    return errors["error_variance"].sel(system=name)


def fitted_mean(ds, name, dim):
    fit = ds.joint.fit({name: {"name": "Normal"}}, dim=samples(ds, name), min_samples=10)
    return fit[f"{name}_loc"]


def failed_in_summary(ds, name, dim):
    row = next(line for line in ds.qc.summary(name).splitlines() if line.startswith(name))
    return int(row.split()[-2])


class User(NamedTuple):
    """What xtc gives for ``(ds, name, dim)``, and what numpy gives for the plain ``(ds, name)``."""

    call: Callable
    expected: Callable
    refuses: bool = True


USERS = {
    "clean": User(lambda ds, name, dim: flat(ds.qc.clean()[name]), without_faults),
    "qartod": User(
        lambda ds, name, dim: flat(ds.qc.qartod()[name]) == 4,
        lambda ds, name: flat(ds[name]) > 25,
    ),
    "summary": User(failed_in_summary, lambda ds, name: (flat(ds[name]) > 25).sum()),
    "events": User(
        lambda ds, name, dim: ds.qc.events().query("verdict == 'failed'")["count"].sum(),
        lambda ds, name: (flat(ds[name]) > 25).sum(),
    ),
    # It passes the faults, so only the earlier flags can remove them.
    "further_check": User(
        lambda ds, name, dim: flat(ds.qc.check_range((1.2, None), name).qc.clean()[name]),
        lambda ds, name: np.where(flat(ds[name]) < 1.2, np.nan, without_faults(ds, name)),
    ),
    "tc": User(estimate, error_variance, refuses=False),
    "joint": User(fitted_mean, lambda ds, name: np.nanmean(without_faults(ds, name)), False),
}


@functools.cache
def checked(maker):
    return MAKERS[maker](record())


def with_other_systems(stepped):
    """Put the other two systems back, after a step that selects the variable alone."""
    ds, name, dim = stepped
    return (ds if "a" in ds else ds.assign(record()[["a", "b"]])), name, dim


@each_step()
@pytest.mark.parametrize("maker", MAKERS)
def test_the_verdicts_are_right_after_a_step_or_xtc_says_why_not(maker, step):
    stepped = with_other_systems(step(checked(maker), "hs", "time"))
    plain, name, _ = with_other_systems(step(record(), "hs", "time"))
    for label, user in USERS.items():
        if step.name in BROKEN and user.refuses:
            with pytest.raises(xtc.XtcError, match=BROKEN[step.name]):
                user.call(*stepped)
        elif told := (BROKEN | DOUBTFUL).get(step.name):
            with pytest.warns(xtc.XtcWarning, match=told):
                user.call(*stepped)
        else:
            assert_allclose(user.call(*stepped), user.expected(plain, name), 1e-5, err_msg=label)


@pytest.mark.parametrize("name", BROKEN | DOUBTFUL)
def test_cleaning_first_as_advised_is_right_and_quiet(name):
    step, plain = BY_NAME[name], record()
    plain["hs"] = plain.hs.where(plain.hs < 25)
    stepped = with_other_systems(step(checked("chain").qc.clean(), "hs", "time"))
    plain, variable, _ = with_other_systems(step(plain, "hs", "time"))
    for label in ("clean", "further_check", "tc", "joint"):
        user = USERS[label]
        assert_allclose(user.call(*stepped), user.expected(plain, variable), 1e-5, err_msg=label)


@pytest.mark.parametrize("name", ["multiply_all_with_attrs", "resample_mean", "resample_max"])
def test_lazy_flags_stay_lazy_and_are_judged_when_they_are_computed(name):
    stepped = BY_NAME[name](MAKERS["range"](record().chunk(time=24)), "hs", "time")
    with no_compute():
        cleaned, errors = stepped.ds.qc.clean(), estimate(*stepped)
    told = (BROKEN | DOUBTFUL)[name]
    with pytest.warns(xtc.XtcWarning, match=told):
        errors.compute()
    with pytest.raises(xtc.XtcError if name in BROKEN else xtc.XtcWarning, match=told):
        cleaned.compute()


def test_each_method_of_tc_and_joint_leaves_out_the_faults():
    ds, plain = checked("range"), record()
    plain["hs"] = plain.hs.where(plain.hs < 25)
    options = {"min_samples": 10}
    calls = {
        "anomalies": lambda ds: ds.tc.anomalies(method="moving")["hs"],
        "calibrate": lambda ds: ds.tc.calibrate(**options)["hs"],
        "merge": lambda ds: ds.tc.merge(**options)["merged"],
        "bootstrap": lambda ds: ds.tc.bootstrap(seed=0, **options)["rmse_upper"],
        "by": lambda ds: ds.assign(c=ds.a + ds.b).tc.estimate(
            ["a", "b", "c"], by="hs", bins=[0, 2, 99]
        )["n"],
        "extremes": lambda ds: ds.joint.extremes("hs", return_period=1)["highest"],
    }
    for label, call in calls.items():
        assert_array_equal(call(ds), call(plain), err_msg=label)
    assert float(calls["extremes"](ds)) == float(plain.hs.max())
