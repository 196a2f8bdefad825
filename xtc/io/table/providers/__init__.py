"""What xtc knows of each provider of tables: its header, and its codes for a gap.

Every file here whose name has no leading underscore holds one ``PROVIDER``, and is found by itself.
"""

from collections.abc import Sequence

from xtc.core.providers import find_providers
from xtc.io.table.layout import Hints, Layout
from xtc.io.table.providers._provider import GapCodes, Provider

PROVIDERS: tuple[Provider, ...] = find_providers(__name__)


def provider_layout(lines: list[str], hints: Hints) -> Layout | None:
    """Give the layout of a table that a provider recognises as its own."""
    layouts = (provider.layout(lines, hints) for provider in PROVIDERS if provider.layout)
    return next(filter(None, layouts), None)


def gap_codes(labels: Sequence[str]) -> GapCodes:
    """Give each column its codes for a gap, if a provider recognises the labels."""
    codes = (provider.gap_codes(labels) for provider in PROVIDERS if provider.gap_codes)
    return next(filter(None, codes), {})
