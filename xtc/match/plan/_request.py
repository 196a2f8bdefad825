"""What is asked of one source, once it has been understood."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from xtc.match.plan._blocks import Blocks, Reader
from xtc.match.plan._crop import Crop
from xtc.match.search._found import Form
from xtc.match.search._rule import Rule
from xtc.match.search._targets import Targets
from xtc.match.sources._place import Place


class Request(NamedTuple):
    """One source and the caller, as plain numbers and chunks."""

    rule: Rule
    form: Form
    caller: Blocks  # these are the tiles of the result
    targets: Targets
    full: Reader  # how many values the caller has at each sample, by tile
    source: Place
    leads: Sequence[np.ndarray]  # for each lead the source's stamps, with those of others as NaN
    crop: Crop
    values: Reader  # cropped, in the order of the source's place and then of its other dimensions

    def inputs(self) -> tuple[object, ...]:
        """Give all that the search depends on, for the names of its tasks."""
        places = [place.inputs() for place in (self.caller.place, self.source)]
        tilings = (self.caller.tiling.chunks, self.values.tiling.chunks)
        passes = self.full.variable.data if self.source.is_track else None
        settings = (repr(self.rule), repr(self.form), self.targets.lead)
        return *settings, *places, *tilings, list(self.leads), self.values.inputs(), passes
