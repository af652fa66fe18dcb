"""Text in any encoding and with any line ends, as numbered lines of UTF-8."""

import codecs
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import islice, pairwise
from pathlib import Path

import numpy as np

from service.readers.limits import MOST_CHANNELS, check_count
from service.readers.recording import UnreadableFileError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_CONTROLS = bytes([*range(9), *range(14, 26), *range(28, 32)])
_NO_BREAK_SPACE = re.compile(r"\xa0(?:(?<!\d.)|(?!\d{3}))")
"""Except where it groups thousands."""
_PADDING = b"\0\x1a"
"""With DOS's end-of-file mark: no part of the last line."""
_EXTEND_ASCII = ("utf-8", "cp1252")
_CHUNK = 1 << 16
_HEAD_LINES = 3000
_HEAD_BYTES = 1 << 20
_OPENING_LINES = 12
LINE_START = r"""[ \t"'#%]{0,100}"""
"""What spreadsheets and comment marks put before the first word of a line."""


@dataclass(frozen=True)
class Text:
    """Lines, indexed from 0. Patterns match at the start of a line, in any letter case."""

    data: bytes = b""
    first_line: int = 1
    """The number, in the whole file, of line 0."""

    def __bool__(self) -> bool:
        return bool(self.data)

    def string(self) -> str:
        return self.data.decode()

    @cached_property
    def head(self) -> list[str]:
        """The first few thousand lines: enough for any preamble."""
        end = self.data.find(b"\n", _HEAD_BYTES, 2 * _HEAD_BYTES)
        start = self.data[: end if end >= 0 else 2 * _HEAD_BYTES].decode(errors="ignore")
        return start.removesuffix("\n").split("\n", _HEAD_LINES)[:_HEAD_LINES] if start else []

    def lines(self, start: int = 0, stop: int | None = None) -> list[str]:
        part = self.part(start, stop)
        return part.string().removesuffix("\n").split("\n") if part else []

    def opens_with(self, pattern: str) -> bool:
        """Whether one of the first lines matches: a title may have been typed above it."""
        opening = islice((line for line in self.head if line.strip(' \t,;"')), _OPENING_LINES)
        return any(re.match(f"{LINE_START}(?:{pattern})", line[:2000], re.I) for line in opening)

    def find(self, pattern: str, start: int = 0, stop: int | None = None) -> int | None:
        """The index of the first matching line. Give `stop` to spare a search of the whole file."""
        end = len(self.data) if stop is None else self.offset(stop)
        found = _compiled(pattern).search(self.data, self.offset(start), end)
        return None if found is None else self.data.count(b"\n", 0, found.start())

    def part(self, start: int, stop: int | None = None) -> "Text":
        end = None if stop is None else self.offset(stop)
        return Text(self.data[self.offset(start) : end], self.first_line + start)

    def sections(self, pattern: str) -> Iterator["Text"]:
        """The parts that each begin with a matching line."""
        found = islice(_compiled(pattern).finditer(self.data), MOST_CHANNELS + 1)
        starts = [match.start() for match in found]
        check_count(len(starts), "blocks")
        line = self.first_line + self.data.count(b"\n", 0, starts[0] if starts else 0)
        for start, end in pairwise([*starts, len(self.data)]):
            yield Text(self.data[start:end], line)
            line += self.data.count(b"\n", start, end)

    def offset(self, index: int) -> int:
        """Where a line starts in `data`."""
        if index <= 0:
            return 0
        for start in range(0, len(self.data), _CHUNK):
            ends = np.flatnonzero(_is_line_end(self.data, start))
            if index <= ends.size:
                return start + int(ends[index - 1]) + 1
            index -= ends.size
        return len(self.data)

    @cached_property
    def n_lines(self) -> int:
        return count_lines(self.data)


def count_lines(data: bytes | memoryview) -> int:
    """Several times faster than `bytes.count`."""
    ends = (np.count_nonzero(_is_line_end(data, start)) for start in range(0, len(data), _CHUNK))
    return int(sum(ends)) + (bytes(data[-1:]) not in (b"", b"\n"))


def _is_line_end(data: bytes | memoryview, start: int) -> np.ndarray:
    return np.equal(np.frombuffer(data, np.uint8)[start : start + _CHUNK], ord("\n"))


def decode(path: Path, head: bytes, encoding: str | None = None) -> tuple[Text, bool]:
    """The file's text, empty if the file is binary, and whether its encoding is a guess.

    A byte-order mark decides the encoding; then `encoding`; then UTF-8 if the bytes are valid,
    and Windows-1252 if they are not.
    """
    marked = next((name for mark, name in _MARKS if head.startswith(mark)), None)
    known = marked or _unmarked_utf16(head)
    if known is None and _is_binary(head):
        return Text(), False
    if known is None and encoding is not None:
        try:
            return Text(_transcode(path, encoding, "strict")), False
        except (LookupError, UnicodeError) as error:
            raise UnreadableFileError(
                f"The file cannot be decoded as {encoding}. Give an encoding such as utf-8, "
                "cp1252 or shift_jis, or leave it out."
            ) from error
    if known is None and _is_plain(head) and (plain := _read_if_plain(path)):
        return Text(plain), False
    try:
        return Text(_transcode(path, known or "utf-8", "replace" if known else "strict")), False
    except UnicodeError:
        guess = "utf-8" if _is_mostly_utf8(head) else "cp1252"
        return Text(_transcode(path, guess, "replace")), True


def _compiled(pattern: str) -> re.Pattern[bytes]:
    return re.compile(f"^{LINE_START}(?:{pattern})".encode(), re.I | re.M)


def _is_binary(head: bytes) -> bool:
    head = head.rstrip(b"\0")
    return len(head) - len(head.translate(None, _CONTROLS)) >= len(head) / 100


def _is_plain(data: bytes) -> bool:
    return data.isascii() and b"\r" not in data and data[-1:] not in _PADDING


def _read_if_plain(path: Path) -> bytes | None:
    """ASCII with line feeds needs no change, and one read is quicker than many."""
    data = path.read_bytes()
    return data if _is_plain(data) else None


def _is_mostly_utf8(head: bytes) -> bool:
    """UTF-8 with a stray byte, as after an edit in another program."""
    foreign = re.findall(r"[^\0-\x7f]", head.decode(errors="replace"))
    return 0 < len(foreign) >= 2 * foreign.count("\ufffd")


def _unmarked_utf16(head: bytes) -> str | None:
    """Every other byte is zero, and the rest are text with a line end (unlike 16-bit samples)."""
    for name, low, high in (
        ("utf-16-le", head[::2], head[1::2]),
        ("utf-16-be", head[1::2], head[::2]),
    ):
        if high.count(0) > 0.9 * len(high) and not _is_binary(low) and re.search(b"[\r\n]", low):
            return name
    return None


def _transcode(path: Path, encoding: str, errors: str) -> bytes:
    """In pieces, so that a large file is in memory only once."""
    "".encode(encoding)  # Refuses codecs that are not for text, such as zlib.
    decoder = codecs.getincrementaldecoder(encoding)(errors)
    result, held = io.BytesIO(), b""
    with path.open("rb") as file:
        while piece := file.read(_CHUNK):
            if not (encoding in _EXTEND_ASCII and piece.isascii() and not decoder.getstate()[0]):
                letters = _NO_BREAK_SPACE.sub(" ", decoder.decode(piece))
                piece = letters.replace("\ufeff", "").encode(errors="replace")
            # The line feed that belongs to a last carriage return may open the next piece.
            piece, held = held + piece, b"\r" * piece.endswith(b"\r")
            result.write(_with_line_feeds(piece.removesuffix(held)))
    result.write(b"\n" * len(held))
    with result.getbuffer() as written:
        tail = bytes(written[-_CHUNK:])
    result.truncate(result.tell() - len(tail) + len(tail.rstrip(_PADDING)))
    return result.getvalue()


def _with_line_feeds(piece: bytes) -> bytes:
    if b"\r" not in piece:
        return piece
    codes = np.frombuffer(piece, np.uint8)
    if piece.endswith(b"\r") or ((codes[:-1] == ord("\r")) & (codes[1:] != ord("\n"))).any():
        return piece.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return piece.replace(b"\r", b"")  # Several times faster.
