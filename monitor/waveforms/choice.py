"""Which stage a channel gets."""

from drivers.roles import SIDES
from monitor.model.settings import Settings
from monitor.waveforms.capnogram import CapnogramStage
from monitor.waveforms.ecg import EcgStage
from monitor.waveforms.eeg import EegStage
from monitor.waveforms.intracranial import IntracranialStage
from monitor.waveforms.levels import LEVEL_ROLES, LevelStage
from monitor.waveforms.means import PulseStage, SlowStage
from monitor.waveforms.reg import RegStage
from monitor.waveforms.stage import SLOW_UP_TO_HZ, Stage

_WAVEFORMS: dict[str, type[Stage]] = {
    "ecg": EcgStage,
    "reg": RegStage,
    "eeg": EegStage,
    "icp": IntracranialStage,
    **dict.fromkeys(("abp", "map", *SIDES), PulseStage),
}


def stage_for(role: str, rate: float, settings: Settings, keep_seconds: float) -> Stage:
    slow = LevelStage if role in LEVEL_ROLES else SlowStage
    kind = _WAVEFORMS.get(role, slow) if rate > SLOW_UP_TO_HZ else slow
    if role in ("co2", "etco2") and rate >= 2:
        kind = CapnogramStage
    return kind(role, rate, settings, keep_seconds)
