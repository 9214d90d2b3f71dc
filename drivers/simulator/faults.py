"""Artefacts as they happen in theatre, laid over clean signals."""

import numpy as np

from drivers.arrays import Floats

# The role that each fault strikes, and how many seconds it lasts.
FAULTS = {
    "flush": ("abp", 2.5),
    "zeroing": ("abp", 15.0),
    "blood_draw": ("abp", 20.0),
    "damped": ("abp", 25.0),
    "recalibration": ("abp", 2.4),
    "probe_loss": ("cbfv_left", 12.0),
    "spike": ("cbfv_left", 0.15),
    "diathermy": ("eeg", 6.0),
}


def spoil(kind: str, clean: Floats, random: np.random.Generator) -> Floats:
    """Return what the device shows in place of `clean` during a fault."""
    progress = np.linspace(0, 1, len(clean))
    noise, mean = random.standard_normal(len(clean)), clean.mean()
    match kind:
        case "flush":
            return 300 + 2 * noise
        case "zeroing":
            return 0.2 * noise
        case "blood_draw":
            return mean + (260 - mean) * (1 - np.exp(-3 * progress)) + 0.2 * noise
        case "damped":
            return mean + 0.2 * (clean - mean)
        case "recalibration":
            return mean + np.array([4.0, 16.0, -4.0])[(progress * 2.999).astype(int)] + 0.2 * noise
        case "probe_loss":
            return np.abs(4 * noise)
        case "spike":
            return clean + 130
        case _:
            return (clean + 600 * noise).clip(-800, 800)
