"""The simulated patient as LSL streams."""

from drivers.lsl.player import Player
from drivers.recording import LONGEST_SECONDS
from drivers.simulator.patient import Patient
from drivers.simulator.scenario import DEMO_HISTORY_S, Scenario, demo_scenario
from drivers.source import Source


def simulated_source(scenario: Scenario, seconds: float = LONGEST_SECONDS) -> Source:
    return Source(Patient(scenario).recording(seconds))


def demo_player(number: int, name: str, speed: float) -> Player:
    source = simulated_source(demo_scenario(number))
    return Player(source, "simulated", name=name, speed=speed, history_s=DEMO_HISTORY_S)
