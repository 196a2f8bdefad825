"""What the API pages need beyond autodoc: tables of the accessors, and links between names."""

from __future__ import annotations

import importlib
import re
from collections.abc import Iterator
from typing import Any

import xarray as xr
from docutils import nodes
from docutils.statemachine import StringList
from sphinx.application import Sphinx
from sphinx.util.docutils import SphinxDirective

import xtc
from xtc.accessors.methods import Group, public_members

MODULES = ["xtc", "xtc.tc", "xtc.match", "xtc.spec", "xtc.qc", "xtc.joint", "xtc.tutorial"]
ELSEWHERE = {  # written out, because the build fetches no inventory
    "Dataset": "https://docs.xarray.dev/en/stable/generated/xarray.Dataset.html",
    "DataArray": "https://docs.xarray.dev/en/stable/generated/xarray.DataArray.html",
    "DataFrame": "https://pandas.pydata.org/docs/reference/api/pandas.DataFrame.html",
    "Figure": "https://matplotlib.org/stable/api/_as_gen/matplotlib.figure.Figure.html",
}
PUBLIC = {
    f"{module}.{name}": member
    for module in MODULES
    for name in importlib.import_module(module).__all__
    if callable(member := getattr(importlib.import_module(module), name))
}


def _rows(accessor: type, path: str) -> Iterator[str]:
    for name, member in public_members(accessor).items():
        if isinstance(member, Group):
            yield from _rows(getattr(accessor, name), f"{path}.{name}")
            continue
        twin = getattr(member, "_twin", None)
        function = next((key for key, known in PUBLIC.items() if known is twin), None)
        yield (
            f"      * - :func:`{path}.{name} <{function}>`"
            if function
            else (f"      * - ``{path}.{name}``")
        )
        yield f"        - {(member.__doc__ or '').partition(chr(10))[0]}"


class Accessor(SphinxDirective):
    """``.. accessor:: tc`` describes the class of ``ds.tc``, and links each method."""

    required_arguments = 1

    def run(self) -> list[nodes.Node]:
        (name,) = self.arguments
        accessor = getattr(xr.Dataset, name)
        lines = [
            f".. py:class:: Dataset.{name}",
            "   :module: xarray",
            "",
            f"   {accessor.__doc__.partition(chr(10))[0]}",
            "",
            "   .. list-table::",
            "      :header-rows: 1",
            "",
            "      * - method",
            "        - what it does",
            *_rows(accessor, f"ds.{name}"),
        ]
        holder = nodes.container()
        self.state.nested_parse(StringList(lines, source=name), 0, holder)
        return [holder]


def _link_functions(_: Sphinx, what: str, name: str, obj: Any, options: Any, lines: Any) -> None:
    """Turn the name of a public function, where a docstring writes it as code, into a link."""
    module, own = name.rpartition(".")[0], getattr(obj, "__annotations__", {})

    def linked(found: re.Match[str]) -> str:
        word = found[1].removeprefix("ds.")
        known = [key for key in (f"{module}.{word}", f"xtc.{word}", word) if key in PUBLIC]
        # A bare word may also be an argument, or a variable of a result, as ``hs`` is.
        is_clear = "." in word or (word not in own and ("_" in word or len(word) > 4))
        return f":obj:`{found[1]} <{known[0]}>`" if known and is_clear else found[0]

    for number, line in enumerate(lines):
        if not line.lstrip().startswith((">>>", "...")):
            lines[number] = re.sub(r"``([\w.]+?)(?:\(\))?``", linked, line)


def _link_types(_: Sphinx, env: Any, node: nodes.Element, text: nodes.Element) -> Any:
    url = ELSEWHERE.get(node["reftarget"].rpartition(".")[2])
    return nodes.reference("", "", text, refuri=url, internal=False) if url else None


def setup(app: Sphinx) -> dict[str, Any]:
    app.add_directive("accessor", Accessor)
    app.connect("autodoc-process-docstring", _link_functions, priority=600)
    app.connect("missing-reference", _link_types)
    return {"version": xtc.__version__, "parallel_read_safe": True}
