"""Plain text for the terminal, in which users' text cannot act as control codes."""

import re
import unicodedata
from collections.abc import Sequence

# Control codes, and the marks that reorder the text round them.
_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


def printable(text: object, lines: bool = False) -> str:
    r"""The text with its control characters spelt out, except for line feeds if it has `lines`.

    >>> print(printable("a\x1b[2Jb"))
    a\x1b[2Jb
    """
    return _CONTROL.sub(lambda m: m[0] if lines and m[0] == "\n" else m[0].encode("unicode_escape").decode(), str(text))


def fitted(text: str, room: int) -> tuple[str, int]:
    """As much of the text as fits in this many cells of a terminal, and the cells that it takes.

    >>> fitted("a雑音b", 4)
    ('a雑', 3)
    """
    width = 0
    for index, character in enumerate(text):
        cells = 2 if unicodedata.east_asian_width(character) in "WF" else 1
        if width + cells > room:
            return text[:index], width
        width += cells
    return text, width


def columns(rows: Sequence[Sequence[object]], left: int = 0) -> str:
    """Rows of cells, lined up: the first `left` columns to the left and the rest to the right."""
    cells = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join(
        "  ".join(cell.ljust(widths[i]) if i < left else cell.rjust(widths[i]) for i, cell in enumerate(row)).rstrip()
        for row in cells
    )
