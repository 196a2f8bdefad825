"""An HTML report: one page, with its style and pictures inside, that needs no network or script.

A domain keeps its own template, which extends ``page.html.jinja`` and fills the block ``body``.
"""

from __future__ import annotations

import base64
import io
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_PICTURE_INCHES = 9
_DOTS_PER_INCH = 110  # so a picture has the 990 pixels that page.css gives the body


def render_page(
    package: str, template: str, filters: Mapping[str, Callable[..., str]], **content: Any
) -> str:
    """Fill a template that lies in the folder of ``package``.

    The content needs a ``title``. If it has ``attrs``, the page ends with a table of them.
    """
    import jinja2

    folders = [jinja2.PackageLoader(name, "") for name in (package, "xtc.core.display")]
    environment = jinja2.Environment(
        loader=jinja2.ChoiceLoader(folders),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=jinja2.StrictUndefined,
    )
    environment.filters.update(filters, number="{:,}".format)
    return environment.get_template(template).render(content)


def embed_picture(draw: Callable[[Axes], None], *, inches_high: float) -> str:
    """Draw a picture as wide as the page, and return it as a data URI.

    This bypasses pyplot, so the user's backend and figures stay as they are.
    """
    import matplotlib.style
    from matplotlib.figure import Figure

    png = io.BytesIO()
    with matplotlib.style.context(["default", {"font.size": 8, "date.converter": "concise"}]):
        size = (_PICTURE_INCHES, inches_high)
        figure = Figure(figsize=size, dpi=_DOTS_PER_INCH, layout="constrained")
        draw(figure.subplots())
        figure.savefig(png, format="png", metadata={"Software": None})
    return "data:image/png;base64," + base64.b64encode(png.getvalue()).decode()
