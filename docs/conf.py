"""Sphinx settings. Neither the build nor the pages use the network."""

from docutils import nodes
from latex2mathml.converter import convert
from sphinx.application import Sphinx
from sphinx.writers.html5 import HTML5Translator

import xtc

project = "xtc"
author = copyright = "The xtc project"
release = xtc.__version__

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
exclude_patterns = ["_build"]
default_role = "literal"
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
autodoc_typehints = "none"
autodoc_member_order = "bysource"
autodoc_preserve_defaults = True
napoleon_google_docstring = False
napoleon_use_param = False
napoleon_use_rtype = False

html_theme = "furo"
html_title = f"xtc {release}"
html_math_renderer = "mathml"


def _write_math(translator: HTML5Translator, node: nodes.Element) -> None:
    """Write MathML, which browsers draw without fetching a script."""
    if isinstance(node, nodes.math_block):
        math = convert(node.astext(), display="block")
        translator.body.append(f'<div style="overflow-x: auto; padding: 0.5em 0">{math}</div>')
    else:
        translator.body.append(convert(node.astext()))
    raise nodes.SkipNode


def setup(app: Sphinx) -> None:
    app.add_html_math_renderer("mathml", (_write_math, None), (_write_math, None))
