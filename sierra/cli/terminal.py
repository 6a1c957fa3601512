"""Text from other sites, on its way to a terminal."""

import re

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]+")


def one_line(text: str) -> str:
    """Another site's text must not move the cursor, or pass for a line or a column of ours."""
    return _CONTROL.sub(" ", text).strip()


def print_row(*cells: str | None) -> None:
    print(*(one_line(cell) for cell in cells if cell), sep="\t")
