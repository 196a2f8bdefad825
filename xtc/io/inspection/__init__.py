"""Saying what xtc takes data to be, and on what evidence."""

from xtc.io.inspection._facts import inspect_source
from xtc.io.inspection._page import Inspection

__all__ = ["Inspection", "inspect_source"]
