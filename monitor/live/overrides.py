"""Settings changed at the bedside. They lie over the settings file, and outlast a restart."""

import json
import os
from pathlib import Path
from typing import Any

from drivers.errors import InputError

_FORMAT = 1


def path_for(folder: Path, bed: str) -> Path:
    return folder / f"{bed}.settings.json"


def read(path: Path) -> dict[str, Any]:
    """Return the changes that a bed has kept, or none."""
    try:
        document = json.loads(path.read_bytes())
        if document["format"] > _FORMAT:
            raise InputError(f"{path} was written by a newer Willis; upgrade, or delete it")
        return dict(document["changes"])
    except (FileNotFoundError, NotADirectoryError):
        return {}
    except InputError:
        raise
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path} cannot be read ({error}); repair or delete it") from None


def write(path: Path, changes: dict[str, Any]) -> None:
    """Store a bed's changes, so that a crash leaves the old ones or the new."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name}.new")
    with partial.open("w", encoding="utf-8") as file:
        json.dump({"format": _FORMAT, "changes": changes}, file, indent=2)
        file.flush()
        os.fsync(file.fileno())
    partial.replace(path)
