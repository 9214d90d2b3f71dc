"""A real Mosquitto on loopback, and real subscribers to it.

A test module gets the fixture with `from tests.broker import mosquitto as mosquitto`.
"""

import getpass
import json
import socket
import subprocess
import uuid

import pytest

from tests.support.running import free_port, wait_for


@pytest.fixture
def mosquitto(program, processes):
    """Not yet started, so that a test can first call `require_password` or `require_tls`."""
    return Mosquitto(program, processes)


def certificate(program, folder, name="server", address="127.0.0.1"):
    """A self-signed certificate, and its key."""
    files = folder / f"{name}.pem", folder / f"{name}.key"
    request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -subj /CN=test"
    options = ["-addext", f"subjectAltName=IP:{address}", "-out", files[0], "-keyout", files[1]]
    subprocess.run(
        [program("openssl"), *request.split(), *options], check=True, capture_output=True
    )
    return files


class Mosquitto:
    def __init__(self, program, processes):
        self._program, self._processes = program, processes
        self.port = free_port()
        self.url = f"mqtt://127.0.0.1:{self.port}"
        self.folder = processes.folder / f"mosquitto-{self.port}"
        self.folder.mkdir()
        self.process = None
        self._client = ["-h", "127.0.0.1", "-p", str(self.port)]
        self.settings = {
            "listener": f"{self.port} 127.0.0.1",
            "allow_anonymous": "true",
            "user": getpass.getuser(),  # root would become a user who cannot read the folder
            "persistence": "true",
            "persistence_location": f"{self.folder}/",
            "autosave_interval": 1,
            "autosave_on_changes": "true",
            "max_queued_messages": 0,
            "log_type": "warning",
        }

    def require_password(self, user, password):
        path = self.folder / "passwords"
        command = [self._program("mosquitto_passwd"), "-c", "-b", path, user, password]
        subprocess.run(command, check=True, capture_output=True)
        self.settings |= {"allow_anonymous": "false", "password_file": path}
        self._client += ["-u", user, "-P", password]

    def require_tls(self):
        """Gives the certificate that a client must trust."""
        public, key = certificate(self._program, self.folder)
        self.settings |= {"certfile": public, "keyfile": key}
        self.url = self.url.replace("mqtt:", "mqtts:")
        self._client += ["--cafile", str(public)]
        return public

    def start(self):
        path = self.folder / "mosquitto.conf"
        path.write_text("".join(f"{name} {value}\n" for name, value in self.settings.items()))
        self.process = self._processes.start(self._program("mosquitto"), "-c", path)
        wait_for(self._listening)
        return self

    def kill(self):
        self.process.kill()
        self.process.wait()

    def publish(self, topic, payload, *options):
        """The payload is bytes, or anything that JSON can hold."""
        command = [self._program("mosquitto_pub"), *self._client, "-q", "1", "-t", topic, *options]
        content = payload if isinstance(payload, bytes) else json.dumps(payload).encode()
        subprocess.run([*command, "-s" if content else "-n"], input=content, check=True, timeout=60)

    def subscribe(self, topic):
        """A persistent `mosquitto_sub`, which misses nothing from the moment this returns."""
        command = [self._program("mosquitto_sub"), *self._client, "-t", topic, "-q", "1", "-v"]
        command += ["-c", "-i", uuid.uuid4().hex]
        first = subprocess.run([*command, "-E"], check=True, capture_output=True, timeout=60)
        return Subscriber(self._processes.start(*command, stderr=subprocess.DEVNULL), first.stdout)

    def _listening(self):
        assert self.process.poll() is None, self.process.log.read_text()
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0


class Subscriber:
    def __init__(self, process, early):
        self.process, self._early = process, early.decode()

    def payloads(self, ending=""):
        """What has come so far on topics that end so, decoded from JSON."""
        whole_lines = (self._early + self.process.log.read_text()).split("\n")[:-1]
        messages = (line.split(" ", 1) for line in whole_lines)
        return [json.loads(payload) for topic, payload in messages if topic.endswith(ending)]
