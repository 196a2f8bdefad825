"""Every code block of the README and the manual runs with no warning, and the manual builds."""

import importlib
import os
import re
import runpy
import subprocess
import sys
import sysconfig
import textwrap
import warnings
from pathlib import Path

import pytest

import xtc
from tests.conftest import ROOT

DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.glob("*.md"))]
BLOCK = re.compile(
    r"^(?: *<!-- not run: (?P<reason>\S[^\n]*) -->\n+)?"
    r" *```(?P<language>[^\n]*)\n(?P<code>.*?)^ *```$",
    re.DOTALL | re.MULTILINE,
)


def run_python(code, namespace):
    """Run a block, and give xtc's warnings, even those that the tests otherwise ignore."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", xtc.XtcWarning)
        exec(compile(code, "<block>", "exec"), namespace)
    return [str(one.message) for one in caught if issubclass(one.category, xtc.XtcWarning)]


def run_shell(code):
    """Run a block, and give the warnings that its commands print."""
    assert not re.search(r"\bpip\b", code), "mark a block that installs: <!-- not run: REASON -->"
    path = os.pathsep.join([sysconfig.get_path("scripts"), os.environ["PATH"]])
    done = subprocess.run(
        ["bash", "-e", "-o", "pipefail", "-c", code],
        env={**os.environ, "PATH": path},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, f"{code}\n{done.stderr}"
    return re.findall(r"^Warning: (.*)", done.stderr, re.MULTILINE)


def run_page(text):
    """Run the blocks in order, in the current folder."""
    namespace, unused = {}, set()
    for block in BLOCK.finditer(text):
        language, code = block["language"], textwrap.dedent(block["code"])
        if block["reason"] or language == "{toctree}":
            continue
        if language == "text":
            assert not re.search(r"^(xtc \w|import |pip )", code, re.MULTILINE), "code as text"
        elif language == "toml":
            name = re.match(r"# (\S+\.toml)\n", code)
            assert name, "start a toml block with '# NAME.toml'"
            Path(name[1]).write_text(code, "utf-8")
            unused.add(name[1])
        else:
            assert language in ("python", "sh"), f"cannot run a block of {language!r}"
            said = run_python(code, namespace) if language == "python" else run_shell(code)
            # A block that shows a warning says so in a comment, and no other may give one.
            assert bool(said) == ("# warns" in code), f"{code}\n{said}"
            unused = {name for name in unused if name not in code}
    assert not unused, f"no later block uses {unused}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_blocks_of_a_page_run_in_order(page, real, tmp_path, monkeypatch):
    if re.search(
        r"^(?!<!--).*\n```python\n[^`]*tutorial\.(fetch|open_dataset)",
        page.read_text("utf-8"),
        re.M,
    ):
        monkeypatch.setenv("XTC_DATA", str(real("norne_model.nc").parent))
    monkeypatch.chdir(tmp_path)
    run_page(page.read_text("utf-8"))


@pytest.mark.parametrize(
    "text",
    [
        "```python\nassert False\n```",
        "```sh\nfalse\ntrue\n```",
        "- item\n  ```sh\n  false\n  ```",
        "<!-- not run: -->\n```sh\nfalse\n```",
        "```python\nimport xtc.core.errors\nxtc.core.errors.warn('told')\n```",
        "```sh\necho 'Warning: told' >&2\n```",
        "```sh\ntrue  # warns\n```",
        "```toml\n# unused.toml\n```",
        "```text\nxtc demo\n```",
        "```bash\ntrue\n```",
    ],
)
def test_a_broken_or_hidden_block_fails(text, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(AssertionError):
        run_page(text)


@pytest.mark.parametrize(
    ("domain", "heading"),
    [("tc", "Triple collocation"), ("spec", "Spectral fits"), ("joint", "Joint fits and contours")],
)
def test_the_tables_of_statuses_are_those_of_the_code(domain, heading):
    section = (DOCS / "statuses.md").read_text("utf-8").split(f"## {heading}\n")[1].split("##")[0]
    listed = re.findall(r"^\| (\d+) \| `(\w+)`", section, re.MULTILINE)
    assert listed == [(str(s.value), s.name.lower()) for s in getattr(xtc, domain).Status]


def test_the_readme_shows_what_its_chain_prints(real, tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("XTC_DATA", str(real("norne_model.nc").parent))
    monkeypatch.chdir(tmp_path)
    run_page(text := (ROOT / "README.md").read_text("utf-8"))
    (shown,) = (block["code"] for block in BLOCK.finditer(text) if block["language"] == "text")
    assert shown == capsys.readouterr().out


def test_every_test_that_the_evidence_names_exists():
    text = (DOCS / "evidence.md").read_text("utf-8")
    named = re.findall(r"`(tests/[\w/]+\.py)::(\w+)`", text)
    assert len(named) == text.count("::") > 0
    assert not [
        test for test in named if f"def {test[1]}(" not in (ROOT / test[0]).read_text("utf-8")
    ]


def test_the_script_draws_every_picture(real, tmp_path, monkeypatch):
    monkeypatch.setenv("XTC_DATA", str(real("norne_model.nc").parent))
    runpy.run_path(str(DOCS / "make_images.py"))["draw_figures"](tmp_path)
    text = "".join(page.read_text("utf-8") for page in PAGES)
    shown = set(re.findall(r"images/(\w+\.png)\)", text))
    assert shown == {path.name for path in (DOCS / "images").iterdir()}
    assert shown - {path.name for path in tmp_path.iterdir()} == {"qc_report.png"}  # a screenshot


def test_the_manual_builds_without_warnings_and_has_every_public_name(tmp_path):
    pytest.importorskip("myst_parser", reason="the docs extra is not installed")
    command = [sys.executable, "-m", "sphinx", "-W", "-q", DOCS, tmp_path]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    api = "".join(page.read_text("utf-8") for page in (tmp_path / "api").glob("*.html"))
    for name in xtc.__all__:
        if f'id="xtc.{name}"' not in api:
            for member in importlib.import_module(f"xtc.{name}").__all__:
                assert f'id="xtc.{name}.{member}"' in api
