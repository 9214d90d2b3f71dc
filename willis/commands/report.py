"""`willis report`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from willis.commands import options, research


def report(
    file: options.File,
    out: Annotated[
        Path | None, Option(metavar="FILE", help="The page.  [default: FILE's name, .html]")
    ] = None,
    exclude: research.Exclude = None,
    no_screening: options.NoScreening = False,
    channel: options.Channels = None,
    unit: options.Units = None,
    calibrate: options.Calibrations = None,
    rate: options.Rate = None,
    delay: options.Delays = None,
    config: options.Config = None,
    overwrite: options.Overwrite = False,
) -> None:
    """Write one printable HTML page about a recording."""
    from dashboard.report.recording import write_report
    from monitor.model.configuration import load
    from monitor.offline.exclusions import exclusions_for
    from monitor.offline.opening import opened
    from willis.commands.progress import Bar

    out = out or Path(f"{file.stem}.html")
    changes = load(config, options.reading_changes(channel, unit, calibrate, delay, no_screening))
    (spans,) = exclusions_for([file], exclude)
    with opened(file, changes.given_settings(), rate) as recording:
        research.check_outputs([out], [file, exclude, config], overwrite)
        if spans:
            recording.excluded += spans.placed(recording.source, recording.first_time)
        with Bar() as bar:
            write_report(recording, file.name, out, bar.reach)
    research.say(str(out))
