"""Building graphs over 100,000 chunks of each input: 1,000 along time by 100 in space."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial

import xarray as xr

from ci.benchmarks.measure import Row, best_time
from tests.test_graphs import METHODS, record


def rows() -> Iterator[Row]:
    small, large = record(100, 100), record(1000, 100)
    method: Callable[[xr.Dataset], xr.Dataset]
    for name, method in METHODS.items():
        tenth = best_time(partial(method, small))
        seconds = best_time(partial(method, large), warm_up=False)
        yield Row(
            f"`{name}`, a graph over 100,000 chunks",
            seconds,
            time_growth=seconds / tenth,
            at_most={"seconds": 10},
        )
