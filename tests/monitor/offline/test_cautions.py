import numpy as np
import pytest

from tests.support.signals import analysed, from_arrays


@pytest.mark.parametrize(
    ("bad", "expected"),
    [
        (700.0, ["80% of the heart rate signal is artefact (impossible values: check the unit)"]),
        (np.nan, []),
        (75.0, []),
    ],
)
def test_a_summary_from_a_channel_that_is_mostly_artefact_has_a_warning(bad, expected):
    rate = np.where(np.arange(1000) < 200, 70.0, bad)
    assert analysed(from_arrays(10, hr=rate)).warnings == expected
