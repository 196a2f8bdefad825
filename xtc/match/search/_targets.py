"""What a task must know of the caller's samples."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from xtc.match.indexing._compact import Compact
from xtc.match.indexing._tiling import Tiling


@dataclass(frozen=True, eq=False)
class Targets(Compact):
    """The times of the samples, and the series that they make.

    A series is the record of one place or of one moving platform. Each lead of a forecast has
    series of its own. The numbers of places come first, in the order of their positions.
    """

    tiles: Tiling
    stamps: np.ndarray
    per_stamp: int  # each stamp serves so many samples
    is_track: bool
    series: np.ndarray | None  # by sample of a track; None if all are in one series
    lead: np.ndarray | None  # by stamp, if the caller is a forecast

    @property
    def leads(self) -> int:
        return 1 if self.lead is None else int(self.lead.max()) + 1

    @property
    def places(self) -> int:
        """The number of series, with those that differ only in their lead taken as one."""
        if not self.is_track:
            return self.per_stamp
        return 1 if self.series is None else int(self.series.max()) + 1

    def lead_of(self, target: np.ndarray) -> np.ndarray | int:
        return 0 if self.lead is None else self.lead[target // self.per_stamp]

    def series_of(self, target: np.ndarray) -> np.ndarray:
        """Number the series that samples belong to."""
        if not self.is_track:
            place = target % self.per_stamp
        else:
            place = np.zeros_like(target) if self.series is None else self.series[target]
        return np.asarray(place * self.leads + self.lead_of(target))
