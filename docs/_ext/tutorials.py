"""Show the notebooks in the manual.

Sphinx reads only what lies in its own folder, so each build copies them to ``tutorials/``. The
links in both directions are written for the repository, and are changed to match.
"""

import shutil
from pathlib import Path

from sphinx.application import Sphinx


def _copy_notebooks(app: Sphinx) -> None:
    copies = Path(app.srcdir, "tutorials")
    shutil.rmtree(copies, ignore_errors=True)
    copies.mkdir()
    for notebook in Path(app.srcdir).parent.glob("notebooks/*.ipynb"):
        text = notebook.read_text("utf-8").replace("](../docs/", "](../")
        (copies / notebook.name).write_text(text, "utf-8")


def _link_to_copies(app: Sphinx, name: str, source: list[str]) -> None:
    source[0] = source[0].replace("](../notebooks/", "](tutorials/")


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("builder-inited", _copy_notebooks)
    app.connect("source-read", _link_to_copies)
    return {"parallel_read_safe": True}
