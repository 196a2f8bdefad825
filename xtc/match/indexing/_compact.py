"""Keeping a plan small while it travels to a cluster."""

from __future__ import annotations

import zlib
from dataclasses import dataclass
from typing import Any

import numpy as np

_LEAST_SIZE = 512  # of an array that is worth packing


def _unpack(data: bytes, dtype: str, shape: tuple[int, ...]) -> np.ndarray:
    steps = np.frombuffer(zlib.decompress(data), f"i{np.dtype(dtype).itemsize}")
    return steps.cumsum(dtype=steps.dtype).view(dtype).reshape(shape)


@dataclass(frozen=True)
class _Packed:
    """An array of numbers, pickled as the differences of its bits. Nothing is rounded."""

    array: np.ndarray

    def __reduce__(self) -> tuple[Any, ...]:
        bits = self.array.ravel().view(f"i{self.array.itemsize}")
        steps = np.diff(bits, prepend=bits.dtype.type(0))
        return _unpack, (zlib.compress(steps.tobytes(), 1), self.array.dtype.str, self.array.shape)


def _is_worth_packing(value: Any) -> bool:
    return isinstance(value, np.ndarray) and value.itemsize in (4, 8) and value.size >= _LEAST_SIZE


class Compact:
    """Packs its arrays when it is pickled. Times and indices rise steadily, so little is left."""

    def __getstate__(self) -> dict[str, Any]:
        return {
            name: _Packed(value) if _is_worth_packing(value) else value
            for name, value in dict(vars(self)).items()
        }
