"""Which values of a variable are valid, by its own attributes."""

from xtc.core.cf.valid._codes import SAMPLE, doubt_codes, extremes, looks_like_code
from xtc.core.cf.valid._evidence import confirm_range, doubt_range, lie_outside
from xtc.core.cf.valid._masking import doubt_decoding, is_invalid, valid_values, validity
from xtc.core.cf.valid._packing import default_fill, packing_with_gaps, stored_type
from xtc.core.cf.valid._stated import (
    RANGE_NOTE,
    UNWRITTEN_NOTE,
    VALID_RANGE,
    inherited,
    noted_unwritten,
    unpacked_attrs,
    unwritten_range,
    valid_range,
    with_notes,
)

__all__ = [
    "RANGE_NOTE",
    "SAMPLE",
    "UNWRITTEN_NOTE",
    "VALID_RANGE",
    "confirm_range",
    "default_fill",
    "doubt_codes",
    "doubt_decoding",
    "doubt_range",
    "extremes",
    "inherited",
    "is_invalid",
    "lie_outside",
    "looks_like_code",
    "noted_unwritten",
    "packing_with_gaps",
    "stored_type",
    "unpacked_attrs",
    "unwritten_range",
    "valid_range",
    "valid_values",
    "validity",
    "with_notes",
]
