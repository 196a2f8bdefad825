import re
from pathlib import Path

import pytest

import xtc
from xtc.core.providers import find_providers

PACKAGE = Path(xtc.__file__).parent


def test_a_new_file_is_found_by_itself_unless_it_is_private(tmp_path, monkeypatch):
    folder = tmp_path / "toy_providers"
    folder.mkdir()
    for name in ("__init__", "_shared", "second", "first"):
        (folder / f"{name}.py").write_text(f"PROVIDER = {name!r}")
    monkeypatch.syspath_prepend(tmp_path)
    assert find_providers("toy_providers") == ("first", "second")


@pytest.mark.parametrize(
    ("name", "place"),
    [
        ("sst_dtime", "core/cf/providers/ghrsst.py"),
        ("DEPH", "core/cf/providers/copernicus_in_situ.py"),
        ("POSITION", "core/cf/providers/copernicus_in_situ.py"),
        ("TOA5", "io/table/providers/campbell.py"),
        ("WTMP", "io/table/providers/ndbc.py"),
    ],
)
def test_a_name_of_a_provider_stands_only_in_its_file(name, place):
    paths = [path for layer in ("core", "io", "match") for path in (PACKAGE / layer).rglob("*.py")]
    holders = [path for path in paths if re.search(rf"\b{name}\b", path.read_text("utf-8"))]
    assert holders == [PACKAGE / place]
