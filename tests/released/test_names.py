from tests.released.surface import RELEASED, surface


def test_every_released_name_is_still_there():
    assert set(RELEASED.read_text("utf-8").splitlines()) - surface() == set()
