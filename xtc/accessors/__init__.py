"""The xarray accessors. Importing this registers them; each method calls a function of a domain."""

from xtc.accessors import tc  # noqa: F401

__all__: list[str] = []
