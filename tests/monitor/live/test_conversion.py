import numpy as np
import pytest

from monitor.live.conversion import Conversion


@pytest.mark.parametrize(("scale", "withheld"), [(1, 0), (1 / 7.500617, 475)], ids=["mmHg", "kPa"])
def test_pressure_without_a_unit_is_never_passed_on_in_the_wrong_one(scale, withheld):
    notices, pressure = [], 90 + 20 * np.sin(np.arange(2500) / 33)
    conversion = Conversion("abp", "ART", "", 250, notices.append)
    found = np.concatenate([conversion.convert(part) for part in np.split(scale * pressure, 100)])
    assert np.isnan(found[:withheld]).all()
    np.testing.assert_allclose(found[withheld:], pressure[withheld:])
    assert len(notices) == bool(withheld)
