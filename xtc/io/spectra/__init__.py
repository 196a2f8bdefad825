"""Spectra as wave models and buoys store them: their text formats, and what their files mean."""

from xtc.io.spectra._formats import read_spectra, spectral_format
from xtc.io.spectra._settle import prepare_spectra_for_saving, settle_spectra

__all__ = ["prepare_spectra_for_saving", "read_spectra", "settle_spectra", "spectral_format"]
