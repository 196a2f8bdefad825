"""Dates on an axis. Importing this module loads matplotlib."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from matplotlib import dates

_LABEL_INCHES = 0.62  # the room that a label such as "28 Feb" needs
_FULL_STEP = 0.8  # of the usual one. The step from a month's last tick to the next may be shorter.


class SpacedDates(dates.AutoDateLocator):
    """Leaves out the ticks whose labels would touch: on a narrow panel, or at a month's end."""

    def __call__(self) -> Any:
        ticks = np.asarray(super().__call__())  # type: ignore[no-untyped-call]
        if ticks.size < 3:
            return ticks
        axis: Any = self.axis
        step = np.median(np.diff(ticks))
        inches = axis.axes.bbox.width / axis.figure.dpi * step / np.ptp(axis.get_view_interval())
        ticks = ticks[np.diff(ticks, append=np.inf) > _FULL_STEP * step]
        return ticks[:: math.ceil(_LABEL_INCHES / max(inches, 0.01))]
