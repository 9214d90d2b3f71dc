import pytest

from tests.support.bedside import Bedside


@pytest.fixture
def bedside(tmp_path, monkeypatch):
    made = Bedside(tmp_path, monkeypatch)
    yield made
    made.stop()
