"""`willis analyze`."""

import json
from pathlib import Path
from typing import Annotated

from typer import Option

from willis.commands import options


def analyze(
    file: options.File,
    as_json: Annotated[bool, Option("--json", help="Print one object for each file.")] = False,
    out: Annotated[Path | None, Option(metavar="DIR", help="Write the tables here.")] = None,
    channel: options.Channels = None,
    unit: options.Units = None,
    rate: options.Rate = None,
    delay: options.Delays = None,
    no_screening: options.NoScreening = False,
    config: options.Config = None,
    overwrite: options.Overwrite = False,
) -> None:
    """Run the engine over recordings at full speed."""
    from monitor.configuration import load
    from monitor.offline import tables
    from monitor.offline.opening import opened

    reading = options.reading_changes(channel, unit, delay, no_screening)
    if out:
        options.refuse_existing([out / name for name in tables.NAMES], overwrite)
    with opened(file, load(config, reading).given_settings(), rate) as recording:
        analysis = recording.analyse()
    if out:
        tables.write_tables(analysis, out)
    print(json.dumps(analysis.as_json(), indent=None if as_json else 2))
