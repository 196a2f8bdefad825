"""wavespectra: it reads the rarer text formats for xtc, and leaves old labels on what it reads."""

from __future__ import annotations

import functools

import numpy as np

from xtc.core.cf.units import units_of
from xtc.io.spectra._handed_over import HANDED_OVER, holds_xwaves, read_with_wavespectra
from xtc.io.spectra.providers._provider import Provider, Quirks, Spectrum


def _recognise(spectrum: Spectrum) -> Quirks | None:
    """Know frequencies that it converted to hertz, and that still say rad s-1."""
    axis = spectrum.freq_axis
    has_its_labels = axis.name == "freq" and units_of(spectrum.density) == "m2 s degree-1"
    if has_its_labels and "rad" in (units_of(axis) or "").lower():
        return Quirks(hertz=np.asarray(axis.values, np.float64))
    return None


PROVIDER = Provider(
    text_formats={
        name: (signature, functools.partial(read_with_wavespectra, name))
        for name, (signature, _) in HANDED_OVER.items()
    },
    format_checks={"XWaves": holds_xwaves},
    recognise=_recognise,
)
