"""Who the simulated patient is, and what happens to them."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from drivers.arrays import Floats

BAND_EDGES = (0.003, 0.02, 0.07, 0.15, 0.5, 1.0)


@dataclass(frozen=True)
class Condition:
    """A state of the patient, such as rest or anaesthesia.

    Means, and powers in the bands above, after the tables of Bari and colleagues.
    """

    pressure: float
    velocity: float
    heart_rate: float
    heart_rate_spread: float
    pressure_power: tuple[float, ...]
    unexplained_power: tuple[float, ...]
    anaesthetised: bool = False


CONDITIONS = {
    "rest": Condition(99, 72, 68, 3.0, (5, 5.2, 4.7, 3.3, 0.1), (4, 5, 1.6, 0.9, 0.2)),
    "before_induction": Condition(
        99, 48, 66, 2.0, (2.6, 3.3, 0.8, 1.9, 0.1), (2.5, 2.5, 0.4, 0.5, 0.1)
    ),
    "propofol": Condition(
        69, 37, 57, 0.9, (0.5, 0.09, 0.02, 1.75, 0.02), (1.5, 0.35, 0.6, 0.85, 0.1), True
    ),
}

# A constant, or (seconds, value) corners joined by straight lines.
Course = float | tuple[tuple[float, float], ...]


@dataclass(frozen=True)
class Scenario:
    """Everything that defines one simulated patient."""

    condition: str = "rest"
    seed: int = 0
    ari_left: Course = 6.0
    ari_right: Course = 6.0
    pressure_shift: Course = 0.0  # mmHg added to the condition's mean
    repeat_s: float | None = None  # the courses start again after this long
    gain: float = 1.0
    # "windkessel" adds arterial compliance and a slow metabolic loop, which Tiecks has not.
    response: Literal["tiecks", "windkessel"] = "tiecks"
    rhythm: Literal["sinus", "fibrillation", "paced"] = "sinus"
    ventilated: bool = False
    # A ventilator also reaches the brain by way of venous pressure and ICP. This is the flow that
    # it adds, as a share of its relative swing of pressure, and the degrees by which that leads.
    ventilator_on_brain: tuple[float, float] = (0.0, 0.0)
    co2_spread: float = 0.0  # SD of end-tidal CO2 in mmHg
    pressure_delay: float = 0.0  # seconds by which the pressure device is late
    plateau: tuple[float, float] | None = None  # MAP range outside which autoregulation fails
    artefacts_per_hour: float = 0.0
    roles: tuple[str, ...] = ("ecg", "abp", "cbfv_left", "cbfv_right", "reg", "eeg")

    def follow(self, course: Course, times: Floats) -> Floats:
        """Return a course's value at each of these times."""
        if not isinstance(course, tuple):
            return np.full(len(times), float(course))
        corners = np.array(course)
        return np.interp(times % self.repeat_s if self.repeat_s else times, *corners.T)


DEMO_HISTORY_S = 420.0


def demo_scenario(bed: int = 0) -> Scenario:
    """Return the patient of one bed of the demo.

    The first bed loses autoregulation on the left as the demo opens, and then regains it.
    """
    if bed % 4:
        condition = list(CONDITIONS)[bed % 3]
        return Scenario(condition, seed=bed, ari_left=6 + bed % 2, ari_right=7)
    lapse = ((0.0, 6.5), (410.0, 6.5), (420.0, 1.0), (600.0, 1.0), (610.0, 6.5))
    return Scenario(seed=bed + 2, ari_left=lapse, ari_right=6.5, repeat_s=900.0)
