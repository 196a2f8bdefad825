"""Saying what was not tested, which is not the same as finding nothing."""

from __future__ import annotations

from collections.abc import Hashable, Sequence

from xtc.core.cf.checked.bits import Check, Flags
from xtc.core.errors import listing
from xtc.qc.flags._kinds import hidden_bits, kind_of

DROPPED = "xtc_dropped_rows"
"""The attribute that counts the rows that ``check_timestamp`` dropped."""

# Why a check may test little. Several checks give these in their records.
NO_NEIGHBOUR = (
    "The others have no neighbour that is near enough. Give max_gap=, the longest step between "
    "two neighbours."
)
NO_LIMIT_OR_RUN = (
    "The others have no limit, or lie too many rows apart to make a run of min_failures. "
    "In that case, drop the empty rows first."
)
UNFIT_WINDOW = "Its window may be shorter than the step of the variable, or longer than the record."


def coverage_masks(flags: Flags, check: Check) -> tuple[int, int]:
    """Return the bit of what a check did not test, and the bits of what was not meant for it."""
    earlier = Flags(None, flags.checks[: flags.checks.index(check)])
    return check.masks.get("untested", 0), hidden_bits(earlier) | check.masks.get("excluded", 0)


def hardly_tested(names: Sequence[Hashable], check: Check, tested: int, given: int) -> str:
    """Word it for a warning, the summary and the report."""
    share = f"only {tested:,}" if tested else "none"
    told = f"The {check.name} check could test {share} of the {given:,} values of {listing(names)}."
    return f"{told} {kind_of(check).why_untested}".strip()


def dropped_rows(count: int) -> str:
    """Word it for a warning, the summary and the report."""
    return (
        f"The timestamp check dropped {count:,} row{'s' * (count > 1)} that repeated an earlier "
        "stamp. If they belong to other stations or depths, give the variable that tells these "
        "apart the attribute cf_role='timeseries_id'."
    )
