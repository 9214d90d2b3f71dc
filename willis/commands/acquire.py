"""`willis acquire`: a command for each driver."""

import contextlib
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option, Typer

from drivers.errors import InputError
from willis.commands import options

if TYPE_CHECKING:
    from drivers.devices.driver import Driver

_CALIBRATED = "LABEL[:UNIT[:RAW=VALUE,RAW=VALUE]]"

Name = Annotated[str, Option(help="The stream's name, by which settings give it to a bed.")]

app = Typer(help="Send a device's signals as LSL streams.", rich_markup_mode=None)


@app.command()
def serial(
    port: Annotated[str, Argument(metavar="PORT", help="Such as /dev/ttyACM0 or COM3.")],
    rate: Annotated[float, Option(metavar="HZ", help="Lines a second.")],
    channel: Annotated[
        list[str], Option(metavar=_CALIBRATED, help="One for each value in a line, in order.")
    ],
    baud: Annotated[int, Option(min=50, max=12_000_000)] = 115_200,
    no_counter: Annotated[bool, Option("--no-counter", help="Lines hold values only.")] = False,
    name: Name = "serial",
) -> None:
    """A converter that sends lines of numbers: a sample counter, then the values."""
    from drivers.devices.columns import column_from
    from drivers.devices.serial_port import SerialDriver
    from drivers.recording import HIGHEST_RATE

    if not 0.1 <= rate <= HIGHEST_RATE:
        raise InputError(f"--rate is {rate:g}; give one from 0.1 to {HIGHEST_RATE:g} Hz")
    columns = [column_from(text) for text in channel]
    _publish(SerialDriver(port, baud, rate, columns, counter=not no_counter), name)


@app.command()
def brainflow(
    board: Annotated[str, Option(help="Its name or number in BrainFlow, such as cyton.")],
    channel: Annotated[
        list[str] | None,
        Option(metavar=f"INPUT={_CALIBRATED}", help="exg1, analog1 ...  [default: all EEG]"),
    ] = None,
    option: Annotated[
        list[str] | None,
        Option(metavar="NAME=VALUE", help="For BrainFlow: serial_port, file, master_board ..."),
    ] = None,
    name: Name = "brainflow",
) -> None:
    """An EEG, ECG or analogue board that BrainFlow supports."""
    from drivers.devices.brainflow_board import BrainFlowDriver
    from drivers.devices.columns import column_from

    parameters = dict(text.partition("=")[::2] for text in option or ())
    columns = [column_from(text, source="analog1") for text in channel or ()]
    _publish(BrainFlowDriver(board, parameters, columns), name)


@app.command()
def mqtt(
    url: Annotated[str, Argument(metavar="URL", help="The broker, as mqtt://HOST:PORT.")],
    channel: Annotated[
        list[str], Option(metavar="TOPIC=LABEL[:UNIT]", help="One for each numeric.")
    ],
    config: options.Config = None,
    name: Name = "mqtt",
) -> None:
    """Numerics from topics: drug concentrations, qCON, BIS, rSO2."""
    from drivers.broker import broker_at
    from drivers.devices.columns import column_from
    from drivers.devices.mqtt_numerics import MqttDriver
    from monitor.model.configuration import load

    settings = load(config).mqtt
    password = settings.password.get_secret_value() if settings.password else None
    address = broker_at(url, settings.username, password, settings.ca_certificate)
    _publish(MqttDriver(address, [column_from(text, source="or3/bis") for text in channel]), name)


def _publish(driver: "Driver", name: str) -> None:
    from drivers.devices.driver import acquire

    if not name.strip():
        raise InputError("--name is empty; give the stream a name")
    with contextlib.suppress(KeyboardInterrupt):
        acquire(driver, name)
