"""Loading liblsl, with discovery kept to this machine and to the peers that the user names."""

import ipaddress
import os
import re
import socket
import sys
import threading
from collections.abc import Sequence
from types import ModuleType

from drivers.errors import InputError

_CONFIGURATION = """
[ports]
IPv6 = disable
PortRange = 512
[multicast]
ResolveScope = machine
MachineAddresses = {{127.0.0.1}}
ListenAddress = 127.0.0.1
Interfaces = {{127.0.0.1}}
[lab]
KnownPeers = {{{peers}}}
[log]
level = -3
"""
_OPEN_FILES = 16_384  # an outlet takes 9 and an inlet 11
_lock = threading.Lock()
_loaded: list[ModuleType] = []


def liblsl(peers: Sequence[str] = ()) -> ModuleType:
    """Return the pylsl module. The first call of a process sets the peers for good."""
    with _lock:
        if not _loaded:
            # One value that liblsl cannot parse would silently bring back its multicast defaults.
            addresses = ", ".join(["127.0.0.1", *map(_address, peers)])
            try:
                import pylsl
            except (RuntimeError, OSError) as error:
                raise InputError(
                    "the Lab Streaming Layer library cannot be loaded; install liblsl (conda-forge "
                    "has it, and so has the mne-lsl wheel) and set PYLSL_LIB to its path"
                ) from error
            # The tests set a session of their own, so that they do not see each other's streams.
            session = re.sub(r"\W", "", os.environ.get("WILLIS_LSL_SESSION", ""), flags=re.ASCII)
            text = _CONFIGURATION.format(peers=addresses)
            if session:
                text = text.replace("[lab]", f"[lab]\nSessionID = {session}")
            pylsl.set_config_content(text)
            _allow_more_files()
            _loaded.append(pylsl)
        return _loaded[0]


def _address(peer: str) -> str:
    try:
        return str(ipaddress.IPv4Address(socket.gethostbyname(peer)))
    except (OSError, ValueError) as error:
        raise InputError(f"the LSL peer {peer!r} is unknown; give its IPv4 address") from error


def _allow_more_files() -> None:
    if sys.platform != "win32":
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        wanted = _OPEN_FILES if hard == resource.RLIM_INFINITY else min(hard, _OPEN_FILES)
        if 0 <= soft < wanted:
            resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))
