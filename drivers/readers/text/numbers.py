"""Numbers as people and spreadsheets write them."""

import contextlib
import math
import re
import unicodedata
from collections.abc import Iterable, Sequence

import numpy as np

from drivers.arrays import Floats
from drivers.units import is_unit, seconds_in

_NUMBER = re.compile(
    r"(?P<sign>[-+(]?) ?(?P<digits>\d+(?:[.,' ]\d+)*[.,]?|[.,]\d+)(?P<power>[eE][-+]?\d+)?"
    r"(?P<close>[-)]?) ?(?P<unit>[^\d\s.,:;-]\S*(?: ?[Hh]g)?)?",
    re.ASCII,
)
_GROUPED = {mark: re.compile(rf"[1-9]\d{{0,2}}(?:\{mark}\d{{3}})+") for mark in ".,"}
_SPACED = re.compile(r"[1-9]\d{0,2}(?:[' ]\d{3})+(?:[.,]\d+)?")
_MISSING = re.compile(
    r"[-+]?(?:nan|inf(?:inity)?)|n[./]?[ad]\.?|null|none|missing|[-–—.?*]*|#[\w/!?]+", re.IGNORECASE
)
_LONGEST_CELL = 60


def is_missing(cell: str) -> bool:
    return _MISSING.fullmatch(cell.strip()) is not None


def is_number(cell: str) -> bool:
    unit = unit_in(cell)
    known = unit and (is_unit(unit) or seconds_in(unit))
    return not math.isnan(number(cell, ".", unit if known else ""))


def unit_in(cell: str) -> str:
    """Return the unit after a number, as `mmHg` from `81.7 mmHg`."""
    match = _match(cell)
    return match["unit"] or "" if match else ""


def decimal_mark(cells: Iterable[str]) -> str | None:
    """Return the decimal mark that these cells prove, or None.

    `1,234` proves nothing, and `0,234` or `1,23` a comma.
    """
    votes = {".": 0, ",": 0}
    for match in filter(None, map(_match, cells)):
        digits = match["digits"]
        marks = [letter for letter in digits if letter in votes]
        if len(marks) > 1 and len(set(marks)) == 1:
            votes["," if marks[0] == "." else "."] += bool(_GROUPED[marks[0]].fullmatch(digits))
        elif marks and (match["power"] or not _GROUPED[marks[-1]].fullmatch(digits)):
            votes[marks[-1]] += 1
    return max(votes, key=votes.__getitem__) if any(votes.values()) else None


def number(cell: str, mark: str, unit: str = "") -> float:
    """Return a cell's value: NaN unless it is a number, bare or followed by `unit`."""
    match = _match(cell)
    if not match or match["unit"] not in (None, unit):
        return math.nan
    if (match["sign"] == "(") != (match["close"] == ")"):
        return math.nan
    digits, other = match["digits"], "," if mark == "." else "."
    if _SPACED.fullmatch(digits):
        digits = digits.replace(" ", "").replace("'", "")
    elif _GROUPED[other].fullmatch(digits.partition(mark)[0]):
        digits = digits.replace(other, "")
    elif _GROUPED[mark].fullmatch(digits.partition(other)[0]) and other in digits:
        digits = digits.replace(mark, "")
    try:
        value = float(digits.replace(",", ".") + (match["power"] or ""))
    except ValueError:
        return math.nan
    return -value if match["sign"] == "-" or match["close"] else value


def numbers(cells: Sequence[str], mark: str, unit: str = "") -> tuple[Floats, int]:
    """Return a column's values, and how many cells held something that is no number."""
    values, unreadable = None, 0
    text = "\n".join(cells)
    if "_" not in text and (mark == "." or "." not in text):  # `float` would take 1_0 for 10
        plain = cells if mark == "." else text.replace(",", ".").split("\n")
        with contextlib.suppress(ValueError):
            values = np.array([cell or "nan" for cell in plain], dtype=float)
    if values is None:
        known = {cell: number(cell, mark, unit) for cell in set(cells)}
        junk = {cell for cell, value in known.items() if math.isnan(value) and not is_missing(cell)}
        values = np.array([known[cell] for cell in cells], dtype=float)
        unreadable = sum(cell in junk for cell in cells)
    values[np.isinf(values)] = np.nan
    return values, unreadable


def _match(cell: str) -> re.Match[str] | None:
    cell = cell.strip()
    if len(cell) > _LONGEST_CELL:
        return None
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).translate(str.maketrans("−–’", "--'"))
    return _NUMBER.fullmatch(cell.removeprefix("'"))
