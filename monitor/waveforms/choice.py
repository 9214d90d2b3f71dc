"""Chooses the stage for a channel."""

from drivers.roles import SIDES
from monitor.model.settings import Settings
from monitor.waveforms.capnogram import CapnogramStage
from monitor.waveforms.ecg import EcgStage
from monitor.waveforms.eeg import EegStage
from monitor.waveforms.intracranial import IntracranialStage
from monitor.waveforms.levels import LEVEL_ROLES, LevelStage
from monitor.waveforms.pulsatile import PulseStage
from monitor.waveforms.reg import RegStage
from monitor.waveforms.slow import SlowStage
from monitor.waveforms.stage import SLOW_UP_TO_HZ, Stage

_CAPNOGRAM_FROM_HZ = 2  # slower CO2 cannot show breaths, so it is end-tidal already
_WAVEFORMS: dict[str, type[Stage]] = {
    "ecg": EcgStage,
    "reg": RegStage,
    "eeg": EegStage,
    "icp": IntracranialStage,
    **dict.fromkeys(("abp", "map", *SIDES), PulseStage),
}


def stage_for(role: str, rate: float, settings: Settings, keep_seconds: float) -> Stage:
    """Make the stage that suits a channel's role and rate."""
    slow = LevelStage if role in LEVEL_ROLES else SlowStage
    kind = _WAVEFORMS.get(role, slow) if rate > SLOW_UP_TO_HZ else slow
    if role in ("co2", "etco2") and rate >= _CAPNOGRAM_FROM_HZ:
        kind = CapnogramStage
    return kind(role, rate, settings, keep_seconds)
