"""Spell out the accessors' methods for editors: ``python -m ci.stubs`` rewrites the stubs.

A stub is an accessor's module without its bodies, and with a ``def`` for each ``method(...)``.
"""

from __future__ import annotations

import ast
import builtins
import importlib
import inspect
import sys
from collections.abc import Iterator
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar

from xtc.accessors.methods import Group, Methods

FOLDER = Path(__file__).resolve().parent.parent / "xtc" / "accessors"
ACCESSORS = ("joint", "qc", "spec", "tc")
HEADER = "# Written by `python -m ci.stubs`, for editors that only read source. Do not edit."


def _import_of(name: str, module: ModuleType) -> ast.Import | ast.ImportFrom:
    """Return a statement that gives ``name`` the meaning that it has in ``module``."""
    # Where the domain hands the name out, the stub survives a move within the domain.
    domain = sys.modules[".".join(module.__name__.split(".")[:2])]
    is_handed_out = name in vars(module) and vars(domain).get(name) is vars(module)[name]
    if is_handed_out and domain.__name__ != "xtc.accessors":
        return ast.ImportFrom(domain.__name__, [ast.alias(name)], 0)
    for node in ast.walk(ast.parse(inspect.getsource(module))):
        if not isinstance(node, ast.Import | ast.ImportFrom):
            continue
        for alias in node.names:
            if name == (alias.asname or alias.name):
                node.names = [alias]
                return node
    return ast.ImportFrom(module.__name__, [ast.alias(name)], 0)


class _Annotations(ast.NodeTransformer):
    """Rewrites annotations from several modules for one stub, and collects their imports."""

    def __init__(self) -> None:
        self.imports: dict[str, str] = {}
        self._meanings: dict[str, object] = {}

    def rewrite(self, annotation: str, module: ModuleType) -> str:
        self._module = module
        return ast.unparse(self.visit(ast.parse(annotation, mode="eval")))

    def visit_Name(self, node: ast.Name) -> ast.expr:
        name = node.id
        if hasattr(builtins, name):
            return node
        meaning = vars(self._module).get(name)
        if isinstance(meaning, TypeVar):
            # It stands for the kind of the data, which the method does not take as an argument.
            return ast.Name(self.rewrite("Labelled", sys.modules[Methods.__module__]))
        statement = _import_of(name, self._module)
        if self._meanings.setdefault(name, meaning) != meaning and meaning is not None:
            # Two domains use one name, as match and tc do with ``Names``.
            name = self._module.__name__.split(".")[1].title() + name
            statement.names[0].asname = name
        self.imports.setdefault(name, ast.unparse(statement))
        return ast.Name(name)


class _Source(str):
    """Text that a signature prints without quotes."""

    __repr__ = str.__str__


def _method_lines(name: str, member: Any, annotations: _Annotations) -> Iterator[str]:
    module = sys.modules[inspect.unwrap(member).__module__]

    def rewrite(annotation: Any) -> Any:
        is_missing = annotation is inspect.Parameter.empty
        return annotation if is_missing else _Source(annotations.rewrite(annotation, module))

    signature = inspect.signature(member)
    parameters = signature.parameters.values()
    signature = signature.replace(
        parameters=[each.replace(annotation=rewrite(each.annotation)) for each in parameters],
        return_annotation=rewrite(signature.return_annotation),
    )
    if member.__doc__:
        yield f"    def {name}{signature}:"
        yield f'        """{member.__doc__.splitlines()[0]}"""'
    else:
        yield f"    def {name}{signature}: ..."


def _class_lines(accessor: type, annotations: _Annotations) -> Iterator[str]:
    yield ""
    yield f"class {accessor.__name__}(Methods[Any]):"
    yield f'    """{accessor.__doc__.splitlines()[0]}"""'
    for name, member in vars(accessor).items():
        if isinstance(member, Group):
            yield f"    {name}: {getattr(accessor, name).__name__}"
        elif inspect.isfunction(member):
            yield from _method_lines(name, member, annotations)


def stub_of(accessor: str) -> str:
    """Return the text of ``xtc/accessors/ACCESSOR.pyi``."""
    module = importlib.import_module(f"xtc.accessors.{accessor}")
    annotations = _Annotations()
    annotations.rewrite("Methods[Any]", module)
    classes = [found for found in Methods.__subclasses__() if found.__module__ == module.__name__]
    body = [line for found in classes for line in _class_lines(found, annotations)]
    return "\n".join([HEADER, *sorted(annotations.imports.values()), *body, ""])


if __name__ == "__main__":
    for accessor in ACCESSORS:
        (FOLDER / f"{accessor}.pyi").write_text(stub_of(accessor), "utf-8")
