"""Which stage a channel gets."""

from drivers.roles import SIDES
from monitor.settings import Settings
from monitor.waveforms.capnogram import CapnogramStage
from monitor.waveforms.ecg import EcgStage
from monitor.waveforms.eeg import EegStage
from monitor.waveforms.means import PulseStage, SlowStage
from monitor.waveforms.reg import RegStage
from monitor.waveforms.stage import SLOW_UP_TO_HZ, Stage

_WAVEFORMS: dict[str, type[Stage]] = {
    "ecg": EcgStage,
    "reg": RegStage,
    "eeg": EegStage,
    **dict.fromkeys(("abp", "map", "icp", *SIDES), PulseStage),
}


def stage_for(role: str, rate: float, settings: Settings, keep_seconds: float) -> Stage:
    kind = _WAVEFORMS.get(role, SlowStage) if rate > SLOW_UP_TO_HZ else SlowStage
    if role in ("co2", "etco2") and rate >= 2:
        kind = CapnogramStage
    return kind(role, rate, settings, keep_seconds)
