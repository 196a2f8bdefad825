"""Imports run one way: cli, accessors, the domains, io, core. No domain imports another."""

import ast
import re
from collections import defaultdict

import pytest

from tests.conftest import ROOT

DOMAINS = {"tc", "match", "spec", "qc", "joint"}
MAY_IMPORT = {
    "core": set(),
    "io": {"core"},
    **{domain: {"core", "io"} for domain in DOMAINS},
    "tutorial": {"core", "io", *DOMAINS},
    "accessors": {"core", "io", *DOMAINS},
    "cli": {"core", "io", "accessors", "tutorial", *DOMAINS},
}
ACCESSORS = {"tc", "spec", "xspec", "qc", "joint"}
# ``xtc.tc.match`` is a released name, which the package only hands on.
HANDED_ON = (ROOT / "xtc" / "tc" / "__init__.py", "xtc.match.match")


def parsed(layer):
    paths = [*(ROOT / "xtc" / layer).rglob("*.py"), *(ROOT / "xtc").glob(f"{layer}.py")]
    assert paths
    return [(path, node) for path in paths for node in ast.walk(ast.parse(path.read_text("utf-8")))]


def imported(node):
    if isinstance(node, ast.ImportFrom):
        assert node.level == 0, "imports are absolute"
        return [f"{node.module}.{alias.name}" for alias in node.names]
    return [alias.name for alias in node.names] if isinstance(node, ast.Import) else []


def test_every_part_of_the_package_has_a_layer():
    parts = {
        path.stem for path in (ROOT / "xtc").iterdir() if not path.name.startswith(("_", "py."))
    }
    assert parts == set(MAY_IMPORT)


@pytest.mark.parametrize("layer", sorted(MAY_IMPORT))
def test_a_layer_imports_only_those_below_it(layer):
    allowed = {layer, *MAY_IMPORT[layer]}
    wrong = [
        f"{path.name} imports {name}"
        for path, node in parsed(layer)
        for name in imported(node)
        if name.split(".")[0] == "xtc"
        and (layer != "cli" if name == "xtc" else name.split(".")[1] not in allowed)
        and (path, name) != HANDED_ON
    ]
    assert wrong == []


@pytest.mark.parametrize("layer", sorted(MAY_IMPORT))
def test_no_import_of_xtc_hides_behind_sys_modules(layer):
    lookup = re.compile(r"""sys\.modules(\[|\.get\()f?["']xtc""")
    paths = (ROOT / "xtc" / layer).rglob("*.py")
    assert [path.name for path in paths if lookup.search(path.read_text("utf-8"))] == []


@pytest.mark.parametrize("layer", sorted({"core", "io", *DOMAINS}))
def test_xtc_calls_its_functions_and_never_an_accessor(layer):
    uses = [n for _, n in parsed(layer) if isinstance(n, ast.Attribute) and n.attr in ACCESSORS]
    assert [ast.unparse(node) for node in uses] == []


@pytest.mark.parametrize("layer", sorted(MAY_IMPORT))
def test_no_package_reaches_into_the_private_modules_of_another(layer):
    wrong = [
        f"{path.name} imports {name}"
        for path, node in parsed(layer)
        for name in imported(node)
        if name.startswith("xtc.") and name.split(".")[1] != layer and re.search(r"\._(?!_)", name)
    ]
    assert wrong == []


def test_the_files_of_a_folder_fit_on_one_screen():
    folders = [path.parent for path in (ROOT / "xtc").rglob("__init__.py")]
    assert [folder.name for folder in folders if len(list(folder.glob("*.py"))) > 15] == []


def module_of(name):
    """Return the parts of the module that an imported name is, or is defined in."""
    parts = name.split(".")
    while not (ROOT.joinpath(*parts).is_dir() or ROOT.joinpath(*parts).with_suffix(".py").exists()):
        parts.pop()
    return parts


def imports_between_siblings():
    """Return, for each folder, which of its modules and folders import which others.

    An import counts wherever it stands, also in a function or under ``TYPE_CHECKING``.
    """
    folders = defaultdict(lambda: defaultdict(set))
    for path, node in (found for layer in MAY_IMPORT for found in parsed(layer)):
        importer = path.relative_to(ROOT).with_suffix("").parts
        for name in imported(node):
            if not name.startswith("xtc."):
                continue
            target = [*module_of(name), "__init__"]
            for depth, (ours, theirs) in enumerate(zip(importer, target, strict=False)):
                if ours != theirs:
                    folders["/".join(importer[:depth])][ours].add(theirs)
                    break
    return folders


def circles(imports):
    """Return the groups of names in which each name leads to every other, through imports."""
    reached = {name: set(targets) for name, targets in imports.items()}
    for middle in reached:
        for targets in reached.values():
            if middle in targets:
                targets |= reached[middle]
    return {
        " ".join(sorted(other for other in targets if name in reached.get(other, ())))
        for name, targets in reached.items()
        if name in targets
    }


def test_a_circle_is_found_however_long_it_is():
    imports = {"a": {"b"}, "b": {"c"}, "c": {"a", "d"}, "d": {"e"}, "f": {"a"}}
    assert circles(imports) == {"a b c"}


def test_siblings_do_not_import_each_other_in_a_circle():
    found = {
        f"{folder}: {circle}"
        for folder, imports in imports_between_siblings().items()
        for circle in circles(imports)
    }
    assert sorted(found) == [], "move what these share below them"
