"""The command that shows a ward."""

import contextlib

from drivers.errors import InputError
from willis.commands import options


def central(
    config: options.Config = None,
    host: options.Host = None,
    port: options.Port = None,
    data_dir: options.DataDir = None,  # it keeps only which logins have ended
    mqtt: options.Mqtt = None,
) -> None:
    """Show the beds of every monitor on an MQTT broker, the worst first."""
    from dashboard import server
    from dashboard.central import central_app
    from monitor.cases.store import default_folder
    from monitor.central.subscriber import watching
    from monitor.model.configuration import load

    configuration = load(config, options.serving_changes(host, port, data_dir, mqtt))
    broker, settings = configuration.mqtt.broker(), configuration.server
    if broker is None:
        raise InputError("the central view needs a broker; add --mqtt mqtt://HOST:PORT")
    folder = configuration.cases.data_dir or default_folder()
    with (
        server.listening(settings) as listener,
        contextlib.suppress(KeyboardInterrupt),
        watching(broker) as ward,
    ):
        print(f"The central view is at {server.address(settings)}  (Ctrl-C stops it)", flush=True)
        server.serve(central_app(ward), listener, settings, folder)
