"""From a file's bytes to lines, and from lines to cells."""

import codecs
import csv
import io
import itertools
from collections.abc import Iterable, Iterator
from typing import BinaryIO

from drivers.errors import InputError

LONGEST_LINE = 65_536
SPACES = " "  # as a separator, any run of white space
_SAMPLE_BYTES = 65_536
_LONGEST_NOTE_LINES = 8
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def _as_windows(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeDecodeError):
        raise error
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


# The first byte that is not UTF-8 may be a note far down, so the choice is made byte by byte.
codecs.register_error("willis_windows", _as_windows)


def encoding_of(head: bytes) -> str | None:
    """Return the encoding of a file's first bytes, or None if they are not text."""
    encoding = next((name for mark, name in _MARKS.items() if head.startswith(mark)), "utf-8-sig")
    even, odd = head[::2].count(0), head[1::2].count(0)
    if encoding == "utf-8-sig" and max(even, odd) > 0.4 * len(head) > 8 * min(even, odd):
        encoding = "utf-16-le" if odd > even else "utf-16-be"
    # A recorder that loses power leaves zeros at the end of its file.
    text = head.decode(encoding, "replace").rstrip("\0")
    controls = sum(letter < " " and letter not in "\t\r\n" for letter in text)
    return encoding if text and controls <= 0.01 * len(text) + 1 else None


def lines_of(file: BinaryIO) -> Iterator[str]:
    """Decode a file, and yield its lines.

    Each line keeps its line feed, which tells a whole last line from one that was cut off.
    """
    encoding = encoding_of(file.read(8192)) or "utf-8-sig"
    file.seek(0)
    errors = "willis_windows" if encoding == "utf-8-sig" else "replace"
    decoder = io.IncrementalNewlineDecoder(codecs.getincrementaldecoder(encoding)(errors), True)
    rest, number = "", 1
    while True:
        raw = file.read(_SAMPLE_BYTES)
        text = decoder.decode(raw, final=not raw).replace("\0", "").replace("\ufeff", "")
        *lines, rest = (rest + text).split("\n")
        if max(map(len, [*lines, rest])) > LONGEST_LINE:
            raise InputError(
                f"line {number} is longer than the limit of {LONGEST_LINE} characters; "
                "export a table with a row for each sample"
            )
        number += len(lines)
        yield from (line + "\n" for line in lines)
        if not raw:
            break
    if rest := rest.rstrip("\x1a"):
        yield rest


def cells_of(line: str, separator: str) -> list[str]:
    """Split a line into cells, minding quotes."""
    line = line.rstrip("\n")
    if '"' not in line:
        return line.split() if separator == SPACES else line.split(separator)
    quoted = _quoted(line, separator)
    return cells_of(line.replace('"', ""), separator) if quoted is None else quoted


def trimmed(row: list[str]) -> list[str]:
    """Return the row without the empty cells at its end."""
    return row[: max((i + 1 for i, cell in enumerate(row) if cell.strip()), default=0)]


def rows_of(lines: Iterable[str], separator: str) -> Iterator[list[str]]:
    """Yield the cells of each row.

    A quoted note may span a few lines. A stray quote must not swallow the rows after it.
    """
    lines = iter(lines)
    ahead: list[str] = []
    while (line := ahead.pop(0) if ahead else next(lines, None)) is not None:
        if line.count('"') % 2:
            ahead += itertools.islice(lines, _LONGEST_NOTE_LINES - len(ahead))
            closing = next((i for i, later in enumerate(ahead) if later.count('"') % 2), None)
            if closing is not None:
                whole = "".join([line, *ahead[: closing + 1]]).rstrip("\n").replace("\n", " ")
                cells = _quoted(whole, separator)
                if cells is not None and not any(cell.endswith('"') for cell in cells):
                    del ahead[: closing + 1]
                    yield cells
                    continue
        yield cells_of(line, separator)


def _quoted(line: str, separator: str) -> list[str] | None:
    line = line.strip() if separator == SPACES else line.rstrip(" ")
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True, strict=True))
    except csv.Error:
        return None
