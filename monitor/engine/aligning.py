"""Keep the delay between pressure and one side's velocity up to date."""

from monitor.series.history import History
from monitor.waveforms.alignment import Alignment
from monitor.waveforms.means import END

_EVERY_S = 5
_LOOK_BACK_S = 300
_FEWEST_PULSES = 15
_PULSELESS_AFTER_S = 45  # without that many pulses, the signals are taken to have none


def align(alignment: Alignment, history: History, role: str) -> None:
    """Take the delay from the settings if they give one, and else from the pulses."""
    pressure, velocity = history.pressure_for_velocity(), history.find(role)
    if pressure is None or velocity is None:
        return
    delays, now = history.settings.delays, history.now
    if pressure.role in delays or role in delays:
        alignment.fix("set", delays.get(pressure.role, 0) - delays.get(role, 0))
    elif now % _EVERY_S == 0 or alignment.state == "set":
        feet = [history.pulses(need, now - _LOOK_BACK_S)[END] for need in ("abp", role)]
        if min(len(times) for times in feet) >= _FEWEST_PULSES:
            alignment.update(feet[0], feet[1], now)
        elif now - max(pressure.first_seen, velocity.first_seen) > _PULSELESS_AFTER_S:
            alignment.fix("pulseless", 0.0)
