"""A file's text with plain line feeds, and the way back to the bytes that it came in."""

import codecs
import collections
import contextlib
import difflib
import re
from dataclasses import dataclass

from ...core.errors import InputError
from ...core.text import _encodings

_LINE_END = re.compile("(\r\r\n|\r\n|\r|\n)")


@dataclass(frozen=True)
class Original:
    """A file as it was opened."""

    encoding: str = "utf-8"
    head: str = ""  # a byte order mark
    lines: tuple[str, ...] = ("",)
    ends: tuple[str, ...] = ()  # of each line but the last
    tail: str = ""  # DOS's end of file

    @property
    def text(self) -> str:
        return "\n".join(self.lines)

    def encoded(self, text: str) -> bytes:
        """In the file's own encoding, or in UTF-8 if that cannot hold the text. An untouched line keeps its end."""
        lines = text.split("\n")
        usual = collections.Counter(self.ends or ["\n"]).most_common(1)[0][0]
        ends = [usual] * len(lines)
        if len(set(self.ends)) > 1:
            for old, new, size in difflib.SequenceMatcher(None, self.lines, lines, False).get_matching_blocks():
                ends[new : new + size] = (*self.ends, usual)[old : old + size]
        ends[-1] = self.tail
        whole = self.head + "".join(line + end for line, end in zip(lines, ends, strict=True))
        with contextlib.suppress(UnicodeError, InputError):
            if decoded(raw := whole.encode(self.encoding)).text == text:
                return raw
        return (self.head + usual.join(lines)).encode(errors="replace")


def decoded(raw: bytes) -> Original:
    """Read bytes as `plcflow run` would."""
    for encoding in _encodings(raw):
        if encoding in ("utf-16", "utf-32"):  # named with its byte order, so that the mark stays in the text
            encoding += "-le" if raw.startswith(codecs.BOM_UTF16_LE) else "-be"
        with contextlib.suppress(UnicodeDecodeError):
            whole = raw.decode(encoding := encoding.removesuffix("-sig"))
            if "\0" not in whole:
                marked = whole.rstrip("\x1a")
                body = marked.lstrip("\ufeff")
                parts = _LINE_END.split(body)
                head, tail = marked[: len(marked) - len(body)], whole[len(marked) :]
                return Original(encoding, head, tuple(parts[::2]), tuple(parts[1::2]), tail)
    raise InputError("this is not a text file in UTF-8, UTF-16 or Windows-1252.")
