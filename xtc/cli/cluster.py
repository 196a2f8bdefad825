"""Where a command's dask work runs, and showing its progress."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator


@contextlib.contextmanager
def cluster(workers: int | None, scheduler: str | None, memory_limit: str | None) -> Iterator[None]:
    yield
