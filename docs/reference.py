"""Writes reference.md from the catalogue, and settings.md from the settings' own declarations."""

import json
from collections.abc import Iterator
from itertools import groupby
from pathlib import Path
from typing import Literal, get_args, get_origin

from pydantic import BaseModel

from monitor.indices import catalogue
from monitor.model.configuration import BedConfig, Configuration

_INDICES = """# Index reference

Made from the catalogue by `make docs`. `*` stands for `_left`, `_right` or, for a velocity channel
of unknown side, nothing. Windows are the defaults. [methods.md](methods.md) and
[verdict.md](verdict.md) say how each index is computed.
"""
_SETTINGS = """# Settings

Made from the code by `make docs`. Settings are one TOML file, given with `--config FILE`; a flag
beats the file. A misspelt or out-of-range setting is refused with what is allowed. Every analysis
and every case records the settings and the version that made it.

```toml
transducer_below_head_cm = 20
delays = { abp = 1.05 }

[tfa]
preset = "duarte"

[alarms]
map_low = 65
```
"""


def indices() -> Iterator[str]:
    yield _INDICES
    for title, methods in groupby(catalogue.STANDARD.methods, lambda method: method.title):
        yield f"## {title}\n"
        yield "| Name | Meaning | Unit | Window | Needs | Source |\n|---|---|---|---|---|---|"
        for method in methods:
            window = method.window + ", every 10 s" * method.costly
            for index in method.indices:
                name = index.name + "*" * (method.sided or index.sided)
                cells = index.label, index.unit, window, ", ".join(method.needs), method.source
                yield f"| `{name}` | {' | '.join(cells)} |"
        yield ""


def settings() -> Iterator[str]:
    yield _SETTINGS
    yield from _section("Top level", Configuration)
    for name, field in Configuration.model_fields.items():
        if isinstance(field.default, BaseModel):
            yield from _section(f"`[{name}]`", type(field.default))
    yield from _section("`[beds.NAME]`", BedConfig)
    yield f"{BedConfig.__doc__} See [devices.md](devices.md#beds).\n"


def _section(title: str, model: type[BaseModel]) -> Iterator[str]:
    yield f"## {title}\n\n| Setting | Default | Allowed | Meaning |\n|---|---|---|---|"
    for name, field in model.model_fields.items():
        if field.description:
            ends = [
                getattr(m, end) for m in field.metadata for end in ("ge", "le") if hasattr(m, end)
            ]
            allowed = " to ".join(f"{end:g}" for end in ends)
            if get_origin(field.annotation) is Literal:
                allowed = ", ".join(get_args(field.annotation))
            default = "" if field.default is None else f"`{json.dumps(field.default)}`"
            yield f"| `{name}` | {default} | {allowed} | {field.description} |"
    yield ""


PAGES = {"reference.md": indices, "settings.md": settings}

if __name__ == "__main__":
    for page, lines in PAGES.items():
        (Path(__file__).parent / page).write_text("\n".join(lines()), encoding="utf-8")
