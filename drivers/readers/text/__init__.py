"""Tables of samples in text, as devices export them and as people save them again."""

import itertools
from typing import BinaryIO

from drivers.errors import InputError
from drivers.readers.text import biopac, labchart
from drivers.readers.text.layout import find_layout
from drivers.readers.text.lines import lines_of
from drivers.readers.text.table import read_table
from drivers.readers.text.traces import recording_of
from drivers.recording import Recording

_HEAD_LINES = 1500
_HEAD_CHARACTERS = 1_000_000


def read(file: BinaryIO, rate: float | None = None) -> Recording:
    """Read a table in any known layout. `rate`, if given, beats what the file says about time."""
    lines = lines_of(file)
    head, size = [], 0
    for line in lines:
        head.append(line)
        size += len(line)
        if len(head) == _HEAD_LINES or size > _HEAD_CHARACTERS:
            break
    if not any(map(str.strip, head)):
        raise InputError("the file holds only blank lines; export it again")
    if labchart.recognises(head):
        return labchart.read(itertools.chain(head, lines), rate)
    layout = biopac.find_layout(head) or find_layout(head)
    if not layout.signals:
        raise InputError("the table has no labelled column of numbers besides its time; add one")
    body = itertools.chain(head[layout.first_line :], lines)
    return recording_of(layout, read_table(body, layout, timed=rate is None), rate)
