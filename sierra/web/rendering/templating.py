"""The one Jinja environment, and what every template can use."""

import re
import secrets
from collections.abc import Callable, Container, Hashable, Iterable, Mapping
from functools import lru_cache
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from jinja2.ext import Extension
from markupsafe import Markup, escape

from sierra.assets import TEMPLATES
from sierra.i18n import LANGUAGES, catalogue, colon, current_language, translated
from sierra.web.caller import current_caller
from sierra.web.forms import Form
from sierra.web.menu import Menu
from sierra.web.rendering import formatting
from sierra.web.rendering.qr_codes import qr_code
from sierra.web.rendering.static import static_url
from sierra.web.rendering.telephone_links import telephone_links

_MAX_FRAGMENTS = 500


class KeepLineBreaks(Extension):
    """Keeps the line break after a one-line `if` or `for`, which `trim_blocks` would drop, joining two words."""

    _END_OF_LINE = re.compile(r"(?<=\S)(\{% end(?:if|for) )%\}$", re.MULTILINE)

    def preprocess(self, source: str, name: str | None, filename: str | None = None) -> str:
        return self._END_OF_LINE.sub(r"\1+%}", source)


def create_environment(menu: Menu, feature_globals: Mapping[str, object]) -> Environment:
    """Return the environment, with the framework's filters and globals and those that features add."""
    templates = Environment(
        loader=FileSystemLoader(TEMPLATES),
        autoescape=True,
        undefined=StrictUndefined,
        finalize=lambda value: "" if value is None else value,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
        extensions=["jinja2.ext.do", "jinja2.ext.loopcontrols", KeepLineBreaks],
    )
    templates.filters.update(
        when=formatting.when,
        near_time=formatting.near_time,
        time_tag=formatting.time_tag,
        day=formatting.day,
        ago=formatting.age_tag,
        number=formatting.number,
        size=formatting.size,
        audience=formatting.audience,
        telephone_links=telephone_links,
    )
    templates.globals.update(
        _=_gettext,
        ngettext=_ngettext,
        url=lambda path, /, **query: current_caller().url(path, **query),
        href=lambda uri: current_caller().href(uri),
        here=lambda **changes: current_caller().here(**changes),
        static=static_url,
        # Jinja keeps the name `caller` for itself, and imported macros do not see a page's `me`.
        visitor=current_caller,
        language=current_language,
        languages=LANGUAGES,
        colon=colon,
        menu=menu.links_for,
        current_link=menu.current_link,
        one_time_key=lambda: secrets.token_urlsafe(12),
        cached=_fragment_cache(),
        cell_writer=_cell_writer,
        option_tags=_option_tags,
        qr_code=qr_code,
        Form=Form,
    )
    templates.globals.update(feature_globals)
    templates.globals["ui"] = templates.get_template("macros/ui.html").module
    templates.globals["forms"] = templates.get_template("macros/forms.html").module
    return templates


def _gettext(message: str, /, **values: object) -> Markup:
    """Translate a message, and fill in its places with escaped values.

    Jinja's own `_` does the same through three nested calls, which took a tenth of a page's time.
    """
    text = _as_markup(message, current_language())
    return text % values if values or "%" in text else text


@lru_cache(maxsize=4096)
def _as_markup(message: str, _language: str) -> Markup:
    return Markup(translated(message))


def _ngettext(singular: str, plural: str, num: int, /, **values: object) -> Markup:
    return Markup(catalogue(current_language()).ngettext(singular, plural, num)) % {"num": num, **values}


def _fragment_cache() -> Callable[..., Markup]:
    """Return `cached`, as in `{% call cached("menu", links) %}`. Its body must depend on nothing but that key.

    The language and the site's path are added to the key.
    """
    fragments: dict[Hashable, Markup] = {}

    def cached(*key: Hashable, caller: Callable[[], Markup]) -> Markup:
        key = (current_language(), current_caller().base, *key)
        if (fragment := fragments.get(key)) is None:
            if len(fragments) >= _MAX_FRAGMENTS:
                fragments.clear()
            fragment = fragments[key] = caller()
        return fragment

    return cached


def _option_tags(choices: Mapping[Any, Any] | Iterable[tuple[Any, Any]], chosen: Container[str]) -> Markup:
    """Return a select box's options. A choice whose text is more choices is a group.

    As a macro, the tree of categories took an eighth of the list page's time.
    """
    tags = []
    for value, text in choices.items() if isinstance(choices, Mapping) else choices:
        if isinstance(text, str) or not isinstance(text, Iterable):
            tags.append(_option_tag(value, text, str(value) in chosen))
        else:
            tags.append(f'<optgroup label="{escape(value)}">{_option_tags(text, chosen)}</optgroup>')
    return Markup("\n".join(tags))


def _option_tag(value: object, text: object, selected: bool) -> str:
    value, text = escape("" if value is None else value), escape("" if text is None else text)
    return f'<option value="{value}"{" selected" if selected else ""}>{text}</option>'


def _cell_writer(openings: list[Markup]) -> Callable[..., Markup]:
    """Return the `cell` of one row of `ui.table`. Each call writes the next column."""
    remaining = iter(openings)

    def cell(value: object = None, caller: Callable[[], Markup] | None = None) -> Markup:
        content = caller().strip() if caller else "" if value is None else value
        return Markup(f"{next(remaining)}{escape(content)}</td>")

    return cell
