"""1,000 resamples of one synthetic series, beside pytesmo's plain bootstrap."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

from numpy.testing import assert_allclose
from pytesmo.metrics import tcol_metrics_with_bootstrapped_ci

import xtc
from ci.benchmarks.measure import Row, best_time, compare


def rows() -> Iterator[Row]:
    for n in (2_000, 20_000):
        ds = xtc.tutorial.triplets(n=n)
        series = [array.values for array in ds.values()]
        peer = partial(tcol_metrics_with_bootstrapped_ci, *series, nsamples=1000)
        rmse, lower, upper = peer()[1]
        plain = xtc.tc.bootstrap(ds, block=1, seed=0)
        assert_allclose(plain.rmse, rmse, rtol=1e-6)
        assert_allclose(plain.rmse_upper - plain.rmse_lower, upper - lower, rtol=0.25)
        yield compare(
            f"`tc.bootstrap`, 1,000 resamples of {n:,} triplets",
            partial(xtc.tc.bootstrap, ds, seed=0),
            peer=("pytesmo", best_time(peer, warm_up=False)),
            faster=30,
        )
