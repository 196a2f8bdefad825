"""The matches of a block of the caller's samples, in the form that every search gives."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np


class Found(NamedTuple):
    """Arrays with one shape, to which ``value`` adds an axis for the source's other dimensions.

    The last three are the details. They have no elements unless they were asked for.
    """

    value: np.ndarray
    sample: np.ndarray  # the flat index in the source of the nearest candidate, or -1
    distance: np.ndarray
    offset: np.ndarray  # the source's time less the caller's, in microseconds
    number: np.ndarray  # of values that were used

    def reshape(self, *shape: int) -> Found:
        """Give the samples another shape."""
        details = (part.reshape(shape) if part.size else part for part in self[2:])
        value = self.value.reshape(*shape, self.value.shape[-1])
        return Found(value, self.sample.reshape(shape), *details)

    def put(self, index: object, other: Found) -> None:
        """Write other matches over some of these."""
        for ours, theirs in zip(self, other, strict=True):
            if ours.size:
                ours[index] = theirs  # type: ignore[call-overload]

    def only(self, is_kept: np.ndarray) -> Found:
        """Give a copy in which the other samples have no match."""
        value = np.where(is_kept[..., None], self.value, np.nan)
        rest = zip(self[1:], _NOTHING[1:], strict=True)
        return Found(
            value, *(np.where(is_kept, part, no) if part.size else part for part, no in rest)
        )


_NOTHING = (np.nan, -1, np.nan, np.nan, 0)


class Form(NamedTuple):
    """What the matches of one source are stored as."""

    dtype: np.dtype
    others: int  # the number of values in one sample of the source
    sample_dtype: np.dtype
    has_details: bool

    def unmatched(self, *shape: int) -> Found:
        """Give samples that have no match."""
        detailed = shape if self.has_details else (0,) * len(shape)
        shapes = ((*shape, self.others), shape, detailed, detailed, detailed)
        dtypes = (self.dtype, self.sample_dtype, np.float64, np.float64, np.int32)
        parts = zip(shapes, _NOTHING, dtypes, strict=True)
        return Found(*(np.full(size, nothing, dtype) for size, nothing, dtype in parts))
