from xtc.core.display.page import embed_picture, render_page

TEMPLATE = """{% extends "page.html.jinja" %}
{% block body %}<p>{{ counted(pairs, "pair") }} at {{ site | shout }}</p><img src="{{ picture }}">
{% endblock %}"""


def test_any_package_can_fill_the_page(tmp_path, monkeypatch):
    package = tmp_path / "another_domain"
    package.mkdir()
    (package / "__init__.py").touch()
    (package / "own.html.jinja").write_text(TEMPLATE)
    monkeypatch.syspath_prepend(tmp_path)
    picture = embed_picture(lambda ax: ax.plot([0, 1]), inches_high=1)
    content = {"title": "A & B", "pairs": 1200, "site": "north", "picture": picture}
    page = render_page("another_domain", "own.html.jinja", {"shout": str.upper}, **content)
    assert "<h1>A &amp; B</h1>" in page
    assert "1,200 pairs at NORTH" in page
    assert "max-width: 990px" in page
    assert 'src="data:image/png;base64,iVBOR' in page
    assert "Source" not in page
