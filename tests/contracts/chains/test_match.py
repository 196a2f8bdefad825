"""A matchup keeps its meaning across an ordinary step, before it and after it.

The model is a plain formula of the time, so each expected value follows from the stamps alone.
No step may end in a refusal.
"""

import warnings

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import xtc
from tests.contracts.chains.steps import each_step

TIME = pd.date_range("2020", periods=90, freq="h")
PLACE = {"lat": 60.0, "lon": 2.0}
LINEAR = {"radius_km": 50, "window": "4h", "method": "linear", "unique": False}


def hours_of(stamps):
    return (stamps - np.datetime64(TIME[0])) / np.timedelta64(1, "h")


def record(values, name="hs"):
    return xr.Dataset({name: ("time", values, {"units": "m"})}, {"time": TIME, **PLACE})


def stamps_of(ds):
    return next(coord for coord in ds.coords.values() if coord.dtype.kind == "M")


@each_step()
def test_a_caller_is_matched_at_its_own_stamps(step):
    ds, name, _ = step(record(np.ones(TIME.size)), "hs", "time")
    found = ds.tc.match({"m": record(hours_of(TIME.values)).hs}, **LINEAR)
    expected = hours_of(stamps_of(ds)).broadcast_like(found.m)
    assert_allclose(found.m, expected.transpose(*found.m.dims))
    assert found[name].variable.equals(ds[name].variable)


@each_step()
def test_a_source_gives_its_own_values(step):
    source, name, _ = step(record(hours_of(TIME.values)), "hs", "time")
    stamps = stamps_of(source)
    caller = xr.Dataset(coords={"when": np.unique(stamps), **PLACE})
    found = caller.tc.match({"m": (source, name)}, radius_km=1, window=0).m
    values, stamps = xr.broadcast(source[name], stamps)
    expected = pd.Series(values.values.ravel()).groupby(stamps.values.ravel()).mean()
    assert_allclose(found.mean(set(found.dims) - {"when"}), expected)


@pytest.fixture(scope="module")
def matched():
    """Three systems with known values, of which the third repeats each value once."""
    rng = np.random.default_rng(0)
    a, b, c = 3 + np.sin(np.arange(TIME.size) / 7) + rng.normal(0, 0.2, (3, TIME.size))
    others = {"b": record(b).hs, "c": record(c).hs[::2]}
    pairs = record(a).tc.match(others, radius_km=1, window="1h")
    plain = record(a).assign(b=record(b).hs, c=record(np.repeat(c[::2], 2)).hs)
    return pairs, plain


@each_step()
@pytest.mark.filterwarnings("ignore:.* pairs reuse")
def test_an_estimate_follows_the_pairs_and_counts_no_stale_repeats(step, matched):
    (pairs, name, dim), (plain, _, _) = (step(ds, "hs", "time") for ds in matched)
    if "b" not in plain:  # the step kept the caller's variable alone
        assert list(pairs) == [name]
        return
    assert set(pairs) - {"b_reused", "c_reused"} == set(plain)
    systems = [name, "b", "c"]
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        errors = pairs.tc.estimate(systems, dim=dim, min_samples=10, ddof=1).compute()
    one = plain[systems].isel(copy=0) if "copy" in plain.dims else plain[systems]
    cov = np.cov(one.dropna(dim).to_dataarray())
    expected = cov[0, 0] - cov[0, 1] * cov[0, 2] / cov[1, 2]
    assert_allclose(errors.error_variance.isel(system=0), expected, rtol=1e-4)
    if pairs["c"].size != TIME.size:
        assert "reuse" not in errors.tc.summary()


@each_step()
def test_the_plot_knows_the_sources(step, matched):
    from xtc.tc.display._matchup import matched_sources

    pairs, _, _ = step(matched[0], "hs", "time")
    kept = [name for name in "bc" if name in pairs and pairs[name].attrs]
    assert matched_sources(pairs) == kept


def test_the_advice_on_reuse_gives_pairs_that_are_independent():
    with pytest.warns(xtc.XtcWarning, match="give unique=True"):
        record(np.ones(90)).tc.match(
            {"m": record(np.arange(90.0)).hs[::2]}, radius_km=1, window="1h"
        )
    once = record(np.ones(90)).tc.match(
        {"m": record(np.arange(90.0)).hs[::2]}, radius_km=1, window="1h", unique=True
    )
    assert_allclose(once.m.dropna("time"), np.arange(0, 90, 2))
