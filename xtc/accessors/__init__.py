"""The xarray accessors. Importing this registers them; each method calls a function of a domain."""

from __future__ import annotations

import importlib
from typing import Any

import xarray as xr

from xtc.accessors.wavespectra import claim

__all__: list[str] = []


class Deferred:
    """Stands for an accessor class until it is used, which keeps ``import xtc`` quick."""

    def __init__(self, module: str, name: str) -> None:
        self._module, self._name = module, name

    def _load(self) -> Any:
        return getattr(importlib.import_module(f"{__name__}.{self._module}"), self._name)

    def __call__(self, obj: xr.Dataset | xr.DataArray) -> Any:
        return self._load()(obj)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(self._load(), name)

    def __dir__(self) -> list[str]:
        return dir(self._load())


xr.register_dataset_accessor("tc")(Deferred("tc", "TcAccessor"))
xr.register_dataset_accessor("qc")(Deferred("qc", "QcAccessor"))
xr.register_dataset_accessor("joint")(Deferred("joint", "JointAccessor"))

_spec = Deferred("spec", "SpecAccessor")
xr.register_dataset_accessor("xspec")(_spec)
xr.register_dataarray_accessor("xspec")(_spec)
claim(_spec)
