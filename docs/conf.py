"""Sphinx settings. Neither the build nor the pages use the network."""

import sys
from pathlib import Path

from docutils import nodes
from latex2mathml.converter import convert
from sphinx.application import Sphinx
from sphinx.writers.html5 import HTML5Translator

import xtc

sys.path.insert(0, str(Path(__file__).parent / "_ext"))

project = "xtc"
author = copyright = "The xtc project"
release = xtc.__version__

extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "api_pages", "tutorials"]
exclude_patterns = ["_build"]
default_role = "literal"
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
nb_execution_mode = "off"  # notebooks are saved with their outputs, and ci/notebooks runs them
nb_merge_streams = True
autodoc_typehints = "signature"
python_maximum_signature_line_length = 80
python_use_unqualified_type_names = True
python_display_short_literal_types = True
toc_object_entries_show_parents = "hide"
autodoc_member_order = "bysource"
autodoc_preserve_defaults = True
napoleon_google_docstring = False
napoleon_use_param = False
napoleon_use_rtype = False

html_theme = "furo"
html_title = f"xtc {release}"
html_math_renderer = "mathml"
html_static_path = ["_static"]
html_css_files = ["tables.css"]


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
