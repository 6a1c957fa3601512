import re

import pytest
from jinja2 import nodes
from lxml import html

from sierra.assets import TEMPLATES
from sierra.features import all_features
from sierra.web.feature import combine

SPOKEN_ATTRIBUTES = "//@alt | //@title | //@placeholder | //@aria-label"
# Text that is typed into programs stays as it is.
SHOWN_TEXT = "//text()[not(ancestor::code or ancestor::pre or ancestor::samp or ancestor::kbd)]"
# A macro may write attributes with no tag around them.
ATTRIBUTE = re.compile(r'[\w-]+="[^"]*"')
# This block holds the name of a class.
LAYOUT_BLOCK = re.compile(r"{% block width %}.*?{% endblock %}")
BARE_COLON = re.compile(r":(\s|$)")
THE_SAME_EVERYWHERE = {
    "Sierra",
    "Excel",
    "Word",
    "km",
    "CSV",
    "GeoJSON",
    "HXL",
    "JSON",
    "LD",
    "ORR",
    "Turtle",
    "XML",
}


def own_text(source):
    """What a template writes by itself, outside every expression."""
    written = combine(all_features()).templates.parse(LAYOUT_BLOCK.sub("", source)).find_all(nodes.Output)
    pieces = [
        part.data if isinstance(part, nodes.TemplateData) else "x " for out in written for part in out.nodes
    ]
    page = html.fromstring(f"<div>{''.join(pieces)}</div>")
    text = " ".join(page.xpath(f"{SHOWN_TEXT} | {SPOKEN_ATTRIBUTES}"))
    return ATTRIBUTE.sub("", text)


def unmarked_words(source):
    return set(re.findall(r"[^\W\d_]{2,}", own_text(source))) - THE_SAME_EVERYWHERE


def sources():
    return {str(path.relative_to(TEMPLATES)): path.read_text() for path in sorted(TEMPLATES.rglob("*.html"))}


def test_no_template_writes_words_that_are_not_marked_for_translation():
    assert {name: words for name, source in sources().items() if (words := unmarked_words(source))} == {}


@pytest.mark.parametrize(
    ("source", "words"),
    [
        ("<p>{{ _('Save') }} now</p>", {"now"}),
        ("{% if ready %}<a title='Go' class='button'>{{ name }}</a>{% endif %}", {"Go"}),
        ('<p>{{ _("Save now") }} <code>sierra serve</code></p>', set()),
    ],
)
def test_words_are_found_in_text_and_in_spoken_attributes(source, words):
    assert unmarked_words(source) == words


def test_no_template_writes_a_colon_without_the_space_that_french_gives_it():
    assert BARE_COLON.search(own_text("<p>{{ _('Name') }}: {{ name }}</p>"))
    assert [name for name, source in sources().items() if BARE_COLON.search(own_text(source))] == []


def frozen_filters(source):
    """Jinja works out a filter on a constant once, in the language and zone of whoever came first."""
    filters = combine(all_features()).templates.parse(source).find_all(nodes.Filter)
    ours = (each for each in filters if each.name in ("when", "day", "ago", "number", "audience"))
    return [each.name for each in ours if isinstance(each.node, nodes.Const)]


def test_no_template_freezes_a_value_in_one_language():
    assert frozen_filters("{{ 1500 | number }} {{ count | number }}") == ["number"]
    assert [name for name, source in sources().items() if frozen_filters(source)] == []
