"""Finding the records of providers, so that a new one is a new file and nothing else."""

from __future__ import annotations

import importlib
import pkgutil
from typing import Any


def find_providers(package: str) -> tuple[Any, ...]:
    """Collect ``PROVIDER`` from each module of a package, by name, apart from the private ones."""
    folders = importlib.import_module(package).__path__
    return tuple(
        importlib.import_module(f"{package}.{module.name}").PROVIDER
        for module in pkgutil.iter_modules(folders)
        if not module.name.startswith("_")
    )
