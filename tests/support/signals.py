"""Sources for tests, from arrays or from the simulated patient."""

import numpy as np

from drivers.recording import Recording, stamped_trace
from drivers.simulator.patient import Patient
from drivers.simulator.scenario import Scenario
from drivers.source import Source
from monitor.model.settings import Settings
from monitor.offline.analysis import analyse


def from_arrays(rate, **signals):
    """Each keyword is a role, and its values are in that role's unit."""
    traces = [
        stamped_trace(role, "", rate, np.arange(len(values)) / rate, np.asarray(values, float))
        for role, values in signals.items()
    ]
    return Source(Recording(traces), labels={role: role for role in signals})


def simulated(seconds, **scenario):
    return Source(Patient(Scenario(**scenario)).recording(seconds))


def analysed(source, **settings):
    return analyse(source, Settings(**settings))


def summarised(source, **settings):
    """The same summary as `analysed`, without the models of each second."""
    return analyse(source, Settings(**settings), detail="summary")
