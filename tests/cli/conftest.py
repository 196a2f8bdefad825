import pytest
from click.testing import CliRunner

from xtc.cli import main


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Run xtc in an empty folder, and give what it printed."""
    monkeypatch.chdir(tmp_path)

    def invoke(*arguments):
        result = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
        assert result.exit_code == 0, result.output
        return result.stdout

    return invoke


@pytest.fixture
def refuse(run):
    """Run xtc, expecting one line of error, and give that line."""

    def invoke(*arguments):
        result = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
        assert result.exit_code != 0
        assert len(result.stderr.splitlines()) == 1
        return result.stderr

    return invoke
