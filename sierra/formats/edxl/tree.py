"""XML with its prefixes and indentation taken away, so that equal content compares and prints the same."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, cast

from sierra.formats.edxl.names import NAMESPACES, XSI, local
from sierra.formats.safe_xml import parse_xml, xml_text

if TYPE_CHECKING:
    from lxml.etree import _Element as Element

_PREFIXES = {namespace: prefix for prefix, namespace in NAMESPACES.items()}
_XSI_TYPE = f"{{{XSI}}}type"
_SPACES = re.compile(r"[ \t\n]+")
_ESCAPES = {"&": "&amp;", "<": "&lt;", ">": "&gt;", "\r": "&#13;"}
_IN_TEXT = str.maketrans(_ESCAPES)
_IN_ATTRIBUTE = str.maketrans(_ESCAPES | {'"': "&quot;", "\n": "&#10;", "\t": "&#9;"})


@dataclass(slots=True)
class Xml:
    tag: str
    text: str = ""
    attributes: dict[str, str] = field(default_factory=dict)
    children: list[Xml] = field(default_factory=list)
    tail: str = ""
    line: int = field(default=0, compare=False)

    @property
    def name(self) -> str:
        return local(self.tag)

    def named(self, name: str) -> list[Xml]:
        return [child for child in self.children if child.name == name]

    def attribute_key(self, name: str) -> str | None:
        """By local name: CIQ wants its attributes qualified, and many senders forget."""
        return next((key for key in self.attributes if local(key) == name), None)

    def copy(self) -> Xml:
        children = [child.copy() for child in self.children]
        return Xml(self.tag, self.text, dict(self.attributes), children, self.tail, self.line)

    def walk(self) -> Iterator[Xml]:
        yield self
        for child in self.children:
            yield from child.walk()


def from_element(element: Element) -> Xml:
    attributes = {str(key): str(value).strip() for key, value in element.items()}
    if _XSI_TYPE in attributes:
        prefix, _colon, name = attributes[_XSI_TYPE].rpartition(":")
        if namespace := element.nsmap.get(prefix or None):
            attributes[_XSI_TYPE] = f"{{{namespace}}}{name}"
    node = Xml(element.tag, "", attributes, [], "", cast(int, element.sourceline))
    text = element.text or ""
    if not len(element):
        node.text = "\n".join(map(str.strip, text.strip().split("\n")))
        return node
    node.children = [from_element(child) for child in element]
    tails = [child.tail or "" for child in element]
    if (text + "".join(tails)).strip():
        # In text with markup, a space between two elements parts two words.
        node.text = _SPACES.sub(" ", text).lstrip()
        for child, tail in zip(node.children, tails, strict=True):
            child.tail = _SPACES.sub(" ", tail)
        node.children[-1].tail = node.children[-1].tail.rstrip()
    return node


def from_text(text: str) -> Xml:
    return from_element(parse_xml(text.encode()))


def to_text(node: Xml, indented: bool = False) -> str:
    """With all its namespaces declared on the outermost element."""
    printer = _Printer()
    printer.element(node, "\n" if indented else "")
    used = printer.prefixes.items()
    declared = [
        f' xmlns:{prefix}="{uri.translate(_IN_ATTRIBUTE)}"' for uri, prefix in used if prefix != "xml"
    ]
    printer.pieces[0] += "".join(declared)
    return xml_text("".join(printer.pieces))


def to_document(node: Xml) -> bytes:
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{to_text(node, indented=True)}\n'.encode()


def inner_text(node: Xml) -> str:
    """Its content as XML, without its own tags."""
    pieces = (to_text(child) + child.tail.translate(_IN_TEXT) for child in node.children)
    return node.text.translate(_IN_TEXT) + "".join(pieces)


class _Printer:
    def __init__(self) -> None:
        self.pieces: list[str] = []
        self.prefixes: dict[str, str] = {}

    def element(self, node: Xml, margin: str) -> None:
        name, write = self._prefixed(node.tag), self.pieces.append
        write(f"<{name}")
        for key, value in sorted(node.attributes.items()):
            text = self._prefixed(value) if key == _XSI_TYPE else value
            write(f' {self._prefixed(key)}="{text.translate(_IN_ATTRIBUTE)}"')
        if not node.text and not node.children:
            write("/>")
            return
        write(">" + node.text.translate(_IN_TEXT))
        if node.text or any(child.tail for child in node.children):
            margin = ""
        for child in node.children:
            write(margin and margin + "  ")
            self.element(child, margin and margin + "  ")
            write(child.tail.translate(_IN_TEXT))
        write(f"{margin}</{name}>")

    def _prefixed(self, tag: str) -> str:
        namespace, brace, name = tag.rpartition("}")
        if not brace:
            return name
        namespace = namespace[1:]
        if namespace not in self.prefixes:
            self.prefixes[namespace] = _PREFIXES.get(namespace) or f"ns{len(self.prefixes)}"
        return f"{self.prefixes[namespace]}:{name}"
