"""Looking inside gzip, in which some formats are wrapped."""

import gzip
import zlib
from pathlib import Path

_GZIP_WINDOW = 16 + zlib.MAX_WBITS


def unzipped(head: bytes) -> bytes:
    """Return the first bytes of the content, or no bytes if this is not gzip."""
    try:
        return zlib.decompressobj(_GZIP_WINDOW).decompress(head, 16)
    except zlib.error:
        return b""


def is_whole(path: Path) -> bool:
    try:
        with gzip.open(path) as file:
            while file.read(1 << 20):
                pass
    except (EOFError, gzip.BadGzipFile, zlib.error):
        return False
    return True
