"""The record in which a provider of tables is described."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

from xtc.io.table.layout import Hints, Layout

GapCodes: TypeAlias = dict[int, tuple[float, ...]]
"""For the number of a column, the values that mark a gap in it."""


@dataclass(frozen=True)
class Provider:
    """A network or a logger that writes tables in a way of its own. Leave out what does not apply.

    Each function sees every table, so it must first look for the provider's signature.
    """

    layout: Callable[[list[str], Hints], Layout | None] | None = None
    """Gives the layout of lines that the general rules would misread, and otherwise None."""

    gap_codes: Callable[[Sequence[str]], GapCodes] | None = None
    """Gives the codes for a gap under these labels. Empty if they are not this provider's."""
