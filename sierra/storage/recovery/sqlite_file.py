"""Reads rows straight from the pages of a SQLite file, passing over what is damaged.

SQLite stops at a bad page, and Python's build lacks its recovery extension. The format is that of
https://www.sqlite.org/fileformat2.html.
"""

import os
import struct
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import BinaryIO, NamedTuple

from sierra.storage.database import PAGE_SIZE

_FILE_HEADER = 100
_MAGIC = b"SQLite format 3\0"
_PAGES_SAMPLED = 100
_INDEX_BRANCH, _TABLE_BRANCH, _INDEX_LEAF, _TABLE_LEAF = 2, 5, 10, 13
_KINDS = _INDEX_BRANCH, _TABLE_BRANCH, _INDEX_LEAF, _TABLE_LEAF
_INTEGER_SIZES = {1: 1, 2: 2, 3: 3, 4: 4, 5: 6, 6: 8}
_CONSTANTS = {0: None, 8: 0, 9: 1}
_UNREADABLE = (ValueError, IndexError, struct.error)


class Garbled:
    """Stands for a text that is not UTF-8, or that holds a null character."""


class Row(NamedTuple):
    rowid: int | None
    """None in an index, and in a table WITHOUT ROWID."""
    values: list[object]


@dataclass
class Tree:
    """The pages of one table or index that can be reached from its root."""

    pages: list[int] = field(default_factory=list)
    bad_pages: int = 0
    bad_links: int = 0
    """Pointers to pages that cannot be followed. Those pages may be whole, and found as strays."""


class _Page(NamedTuple):
    content: bytes
    kind: int
    cells: tuple[int, ...]
    last_child: bytes


def _guess_page_size(file: BinaryIO) -> int:
    """Return the page size of a file with no header. Release 0.2.0 made pages half as large as today's."""
    half, starts = PAGE_SIZE // 2, []
    for middle in range(half, file.seek(0, os.SEEK_END), PAGE_SIZE)[:_PAGES_SAMPLED]:
        file.seek(middle)
        starts.append(file.read(1)[0] in _KINDS)
    # Not every page begins with its kind: some are free, or hold the rest of a long row.
    return half if 4 * sum(starts) > len(starts) else PAGE_SIZE


class SqliteFile:
    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        header = file.read(_FILE_HEADER)
        size = int.from_bytes(header[16:18])
        is_whole = header.startswith(_MAGIC) and size >= 512 and size.bit_count() == 1
        self.page_size = size if is_whole else _guess_page_size(file)
        self.user_version = int.from_bytes(header[60:64])
        self._count = file.seek(0, os.SEEK_END) // self.page_size
        self._reached: set[int] = set()

    def tree(self, root: int) -> Tree:
        tree, seen, waiting = Tree(), set(), [root]
        while waiting:
            number = waiting.pop()
            if not 0 < number <= self._count or number in seen:
                tree.bad_links += 1
            elif page := self._page(number):
                tree.pages.append(number)
                waiting += reversed(_children(page))
            else:
                tree.bad_pages += 1
            seen.add(number)
        self._reached.update(tree.pages)
        return tree

    def all_leaves(self) -> Tree:
        """Return the pages that hold rows of any table with rowids."""
        pages = ((number, self._page(number)) for number in range(1, self._count + 1))
        return Tree([number for number, page in pages if page and page.kind == _TABLE_LEAF])

    def stray_trees(self) -> list[Tree]:
        """Return the trees that no call of `tree` has reached, since the way to them is damaged.

        They are never deleted rows, because Sierra has SQLite overwrite the pages that it frees.
        """
        unreached = (number for number in range(2, self._count + 1) if number not in self._reached)
        children = {number: _children(page) for number in unreached if (page := self._page(number))}
        roots = children.keys() - {child for each in children.values() for child in each}
        return [self.tree(root) for root in sorted(roots)]

    def rows(self, tree: Tree) -> Iterator[Row | None]:
        """Yield a tree's rows, and None for each that cannot be read."""
        for page in filter(None, map(self._page, tree.pages)):
            for start in page.cells if page.kind != _TABLE_BRANCH else ():
                try:
                    yield self._row(page, start)
                except _UNREADABLE:
                    yield None

    def _content(self, number: int) -> bytes:
        if not 0 < number <= self._count:
            raise ValueError("No such page")
        self._file.seek((number - 1) * self.page_size)
        return self._file.read(self.page_size)

    def _page(self, number: int) -> _Page | None:
        content, start = self._content(number), _FILE_HEADER if number == 1 else 0
        kind, count, content_start = struct.unpack_from(">B2xHH", content, start)
        pointers = start + (12 if kind in (_INDEX_BRANCH, _TABLE_BRANCH) else 8)
        if kind not in _KINDS:
            return None
        if pointers + 2 * count > self.page_size or (not count and content_start != self.page_size):
            return None
        cells = struct.unpack_from(f">{count}H", content, pointers)
        return _Page(content, kind, cells, content[start + 8 : pointers])

    def _row(self, page: _Page, start: int) -> Row:
        size, start = _varint(page.content, start + (4 if page.kind == _INDEX_BRANCH else 0))
        rowid = None
        if page.kind == _TABLE_LEAF:
            rowid, start = _varint(page.content, start)
        here = self._share_on_page(size, page.kind)
        parts, left = [page.content[start : start + here]], size - here
        if left > self._count * self.page_size:
            raise ValueError("Larger than the file")
        following = page.content[start + here : start + here + 4]
        while left > 0:
            overflow = self._content(int.from_bytes(following))
            following = overflow[:4]
            parts.append(overflow[4 : 4 + left])
            left -= len(parts[-1])
        return Row(rowid, _values(b"".join(parts)))

    def _share_on_page(self, size: int, kind: int) -> int:
        """Return how much of a row is in its cell. The rest is in a chain of overflow pages."""
        most = self.page_size - 35 if kind == _TABLE_LEAF else (self.page_size - 12) * 64 // 255 - 23
        least = (self.page_size - 12) * 32 // 255 - 23
        share = size if size <= most else least + (size - least) % (self.page_size - 4)
        return share if share <= most else least


def _children(page: _Page) -> list[int]:
    if not page.last_child:
        return []
    return [
        int.from_bytes(link) for link in (*(page.content[at : at + 4] for at in page.cells), page.last_child)
    ]


def _varint(content: bytes, at: int) -> tuple[int, int]:
    """Return the number that starts at an offset, and the offset after it."""
    number = 0
    for end in range(at, at + 8):
        number = number << 7 | content[end] & 0x7F
        if content[end] < 0x80:
            return number, end + 1
    return int.from_bytes((number << 8 | content[at + 8]).to_bytes(8), signed=True), at + 9


def _values(record: bytes) -> list[object]:
    header_end, at = _varint(record, 0)
    values, start = [], header_end
    while at < header_end:
        kind, at = _varint(record, at)
        value, start = _value(kind, record, start)
        values.append(value)
    if not values or (at, start) != (header_end, len(record)):
        raise ValueError("The record's parts do not add up")
    return values


def _value(kind: int, record: bytes, start: int) -> tuple[object, int]:
    if kind in _CONSTANTS:
        return _CONSTANTS[kind], start
    if kind == 7:
        return struct.unpack_from(">d", record, start)[0], start + 8
    if size := _INTEGER_SIZES.get(kind):
        return int.from_bytes(record[start : start + size], signed=True), start + size
    if kind < 12:
        raise ValueError("No such type")
    end = start + (kind - 12) // 2
    return _text(record[start:end]) if kind % 2 else record[start:end], end


def _text(content: bytes) -> str | Garbled:
    try:
        return Garbled() if b"\0" in content else content.decode()
    except UnicodeDecodeError:
        return Garbled()
