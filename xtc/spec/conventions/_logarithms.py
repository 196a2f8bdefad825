"""Spectra that are stored as logarithms, and what a user may have done to them since.

Arithmetic and ``fillna`` leave the labels as they were, so each spectrum is judged by its values.
"""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np

from xtc.core.errors import warn

_HIGHEST_LOGARITHM = 6  # no sea has a density of a million, in any usual unit
_LOWEST_PEAK = 0.01  # as logarithms, all densities would lie between 1 and 1.02
_MOST_CHANCE_ZEROS = 2  # packed logarithms hit zero exactly, but in few bins of one spectrum


@dataclass(frozen=True)
class Logarithm:
    """Values that are labelled as ``log10(density + offset)``."""

    name: Hashable
    offset: float = 0.0
    omits_zeros: bool = False  # the bins that hold next to no energy are missing
    is_stated: bool | None = None  # the user's word on whether they still are logarithms
    is_as_read: bool = False
    may_be_averaged: bool = False

    def undo(self, values: np.ndarray, axes: tuple[int, ...]) -> np.ndarray:
        """Return the densities of spectra whose bins lie along the last ``axes``."""
        linear = np.exp(values * values.dtype.type(np.log(10)))
        if self.offset:
            linear -= self.offset
            linear[linear < self.offset / 100] = 0
        is_logarithm = self._find_logarithms(values, axes)
        if self.may_be_averaged and is_logarithm.any():
            warn(averaging_doubt(self.name, "logarithms"))
        linear[~is_logarithm] = values[~is_logarithm]

        has_zeros = np.asarray((values == 0).any(axes) & is_logarithm)
        if has_zeros.any():
            linear[has_zeros] *= ~self._find_filled_bins(values[has_zeros], axes)
        if self.omits_zeros:  # unless all are missing: that is land or ice
            missing = np.isnan(values)
            np.copyto(linear, 0, where=missing & ~missing.all(axes, keepdims=True))
        return np.asarray(linear)

    def _find_logarithms(self, values: np.ndarray, axes: tuple[int, ...]) -> np.ndarray:
        """Mark the spectra that still hold logarithms. No density is negative."""
        if self.is_stated is not None:
            return np.full(values.shape[: -len(axes)], self.is_stated)
        is_logarithm = np.asarray((values < 0).any(axes))
        is_unclear = np.array(~is_logarithm)
        is_unclear[~is_logarithm] = _could_be_logarithms(values[~is_logarithm], axes)
        if self.is_as_read:
            return np.asarray(is_logarithm | is_unclear)
        if is_unclear.any():
            warn(
                f"{self.name!r} is labelled as logarithms, but some of its spectra have no "
                "negative value, and were taken to be densities already. Say which holds, with "
                ".spec.standardize(log10=True) or log10=False."
            )
        return is_logarithm

    def _find_filled_bins(self, spectra: np.ndarray, axes: tuple[int, ...]) -> np.ndarray:
        """Mark the zeros that stand for no energy, as after ``fillna(0)``, and not for 10⁰.

        A spectrum passes through a true zero gently. Filled bins border on its lowest values.
        """
        is_zero = spectra == 0
        lowest = np.fmin.reduce(spectra, axes, keepdims=True)
        is_low = ~(spectra > lowest / 2) & ~is_zero  # a missing bin is low too
        is_filled = lowest >= 0
        for axis in axes:
            zero, low = np.swapaxes(is_zero, axis, -1), np.swapaxes(is_low, axis, -1)
            borders = (zero[..., 1:] & low[..., :-1]) | (zero[..., :-1] & low[..., 1:])
            is_filled |= borders.any(axes, keepdims=True)
        if not self.omits_zeros:
            is_filled &= is_zero.sum(axes, keepdims=True) > _MOST_CHANCE_ZEROS
        return np.asarray(is_zero & is_filled)


def _could_be_logarithms(spectra: np.ndarray, axes: tuple[int, ...]) -> np.ndarray:
    """Tell which spectra without a negative value could be logarithms of a few bins near a peak.

    Densities span many decades, so a good part of them lies far below the peak.
    """
    peak = np.fmax.reduce(spectra, axes, keepdims=True)
    filled = np.count_nonzero(spectra > 0, axes)
    faint = np.count_nonzero((spectra > 0) & (spectra < peak / 100), axes)
    spans_decades = faint >= np.maximum(3, filled / 10)
    is_in_range = (peak > _LOWEST_PEAK) & (peak <= _HIGHEST_LOGARITHM)
    return np.asarray(is_in_range.squeeze(axes) & ~spans_decades)


def averaging_doubt(name: Hashable, stored_as: str) -> str:
    """Word the warning for stored values whose mean is not that of the spectra."""
    return (
        f"{name!r} holds {stored_as}, and seems to have been averaged or interpolated since it was "
        "opened. That does not give the mean spectrum. Call .spec.standardize() before such steps."
    )
