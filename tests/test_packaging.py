import re
import tomllib

import xtc
from tests.conftest import ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]


def requirements(extra):
    for requirement in PROJECT["optional-dependencies"][extra]:
        if own := re.fullmatch(r"xtc\[(.*)\]", requirement):
            for name in own[1].split(","):
                yield from requirements(name)
        else:
            yield requirement


def test_the_lowest_versions_are_the_floors_of_pyproject():
    needed = [*PROJECT["dependencies"], *requirements("test")]
    floors = {re.sub(r"(\[.*\])?>=", "==", requirement) for requirement in needed}
    lines = (ROOT / "ci" / "lowest.txt").read_text("utf-8").splitlines()
    assert {line for line in lines if not line.startswith("#")} == floors
    assert all("==" in floor for floor in floors)


def test_the_citation_names_this_version():
    assert f"\nversion: {xtc.__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")
