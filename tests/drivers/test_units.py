import numpy as np
import pytest
from scipy import constants

from drivers.units import conversion, evident_unit, factor_for, seconds_in


@pytest.mark.parametrize(
    ("role", "unit", "factor"),
    [
        ("abp", "kPa", 1000 / constants.mmHg),
        ("icp", "cm H2O", 10 * constants.g / constants.mmHg),
        ("icp", "cmH₂O", 10 * constants.g / constants.mmHg),
        ("cbfv", "m/s", 100),
        ("cbfv", "cm·s⁻¹", 1),
        ("ecg", "Volts", 1000),
        ("eeg", "μV", 1),
        ("eeg", "mV", 1000),
        ("reg", "mΩ", 1e-3),
        ("abp", "", 1),
    ],
)
def test_factors(role, unit, factor):
    assert factor_for(role, unit) == pytest.approx(factor, rel=1e-5)


def test_conversion_between_two_units():
    assert [conversion("V", "mV"), conversion("NU", "NU"), conversion("V", "mmHg")] == [
        1000,
        1,
        None,
    ]


def test_units_of_time():
    assert [seconds_in(unit) for unit in ("(ms)", "Minutes", "m/s")] == [1e-3, 60, None]


@pytest.mark.parametrize(
    ("role", "low", "high", "unit"),
    [
        ("etco2", 4.5, 5.5, "kPa"),
        ("etco2", 33, 42, None),
        ("abp", 9, 16, "kPa"),
        ("abp", 0, 0, None),
        ("cbfv_left", 0.3, 0.9, "m/s"),
        ("eeg", -5e-5, 5e-5, "V"),
        ("ecg", -0.3, 1.2, None),
    ],
)
def test_values_that_give_their_unit_away(role, low, high, unit):
    assert evident_unit(role, np.linspace(low, high, 100)) == unit


@pytest.mark.parametrize("role", ["hr", "bis"])
def test_a_numeric_may_have_any_unit_but_a_voltage(role):
    factors = [factor_for(role, unit) for unit in ("1/min", "%", "", "V", "µV")]
    assert factors == [1, 1, 1, None, None]
