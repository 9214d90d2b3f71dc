import numpy as np
import pytest

from drivers.calibration import Calibration
from monitor.live.conversion import Conversion, Scale

WAVE = 1 + 0.2 * np.sin(np.arange(7500) / 33)


def converted(conversion, values):
    return np.concatenate([conversion.convert(part) for part in np.split(values, 300)])


@pytest.mark.parametrize(
    ("role", "level", "asked"),
    [
        ("abp", 90, None),
        ("abp", 15, "may be in kPa"),
        ("abp", 0.9, "may be in volts"),
        ("cbfv", 0.6, "may be in m/s or volts"),
        ("etco2", 5, "may be in kPa"),
    ],
)
def test_a_doubtful_unit_is_asked_for_and_the_values_are_taken_as_they_come(role, level, asked):
    conversion = Conversion(role, "X", Scale(""), 250)
    np.testing.assert_array_equal(converted(conversion, level * WAVE), level * WAVE)
    assert asked in conversion.question if asked else not conversion.question


def test_the_question_goes_when_the_pressure_recovers():
    conversion = Conversion("abp", "ART", Scale(""), 250)
    converted(conversion, 15 * WAVE)
    converted(conversion, 70 * WAVE)
    assert not conversion.question


def test_a_unit_that_the_user_has_given_is_not_asked_for_again():
    conversion = Conversion("abp", "ART", Scale("mmHg", chosen=True), 250)
    converted(conversion, 15 * WAVE)
    assert not conversion.question


def test_an_eeg_in_volts_leaves_no_doubt():
    conversion = Conversion("eeg", "Fp1", Scale(""), 250)
    assert converted(conversion, 5e-5 * WAVE)[-1] == pytest.approx(50 * WAVE[-1])
    assert not conversion.question


def test_volts_give_no_pressure_until_they_are_calibrated():
    plain = Conversion("abp", "A0", Scale("V"), 250)
    assert np.isnan(converted(plain, WAVE)).all()
    assert "calibrate it" in plain.question
    calibrated = Conversion("abp", "A0", Scale("", Calibration((0.5, 0), (1.5, 200)), True), 250)
    np.testing.assert_allclose(converted(calibrated, WAVE), 200 * WAVE - 100)
