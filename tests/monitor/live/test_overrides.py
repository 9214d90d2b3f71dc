"""The settings that are kept in the data folder."""

import json

import pytest

from drivers.errors import InputError
from monitor.live.overrides import Overrides
from monitor.model.configuration import Configuration, SettingsError


def kept_in(folder):
    return Overrides(Configuration(), "bed1", folder)


def set_low(overrides, limit):
    overrides.change({"alarms": {"map_low": limit}}, None, for_patient=False)
    overrides.saved.result(60)


def test_a_released_file_holds_for_every_patient(tmp_path):
    document = {"format": 1, "changes": {"alarms": {"map_low": 70}}}
    (tmp_path / "bed1.settings.json").write_text(json.dumps(document))
    overrides = kept_in(tmp_path)
    assert not overrides.end_case()
    assert overrides.settings.alarms.map_low == 70


@pytest.mark.parametrize(
    "content",
    [
        b"",
        b"[]",
        b"\0" * 100,
        b"[" * 100_000,
        b'{"format": "1"}',
        b'{"format": 1, "changes": 3}',
        b'{"format": 1, "changes": {"alarms": {"map_low": 5}}}',
        b'{"format": 1, "changes": {}, "patient": {"alarms": 1}}',
    ],
    ids=range(8),
)
def test_a_damaged_file_is_passed_over_with_a_notice_and_a_copy(tmp_path, content):
    (tmp_path / "bed1.settings.json").write_bytes(content)
    overrides = kept_in(tmp_path)
    assert overrides.settings.alarms.map_low == 60
    assert "bed1.settings.json is damaged" in overrides.notices[0]
    set_low(overrides, 65)
    assert kept_in(tmp_path).settings.alarms.map_low == 65
    assert (tmp_path / "bed1.settings.damaged").read_bytes() == content


def test_a_newer_file_is_refused(tmp_path):
    (tmp_path / "bed1.settings.json").write_text('{"format": 2}')
    with pytest.raises(InputError, match="newer Willis"):
        kept_in(tmp_path)


def test_a_second_monitor_on_the_folder_leaves_the_file_to_the_first(tmp_path):
    first, second = kept_in(tmp_path), kept_in(tmp_path)
    for overrides, limit in ((first, 70), (second, 50)):
        overrides.claim()
        set_low(overrides, limit)
    assert [one.settings.alarms.map_low for one in (second, kept_in(tmp_path))] == [50, 70]
    assert "another Willis" in second.notices[0] and not first.notices
    second.close()
    first.close()
    assert [path.name for path in tmp_path.iterdir()] == ["bed1.settings.json"]


def test_a_refused_change_changes_nothing(tmp_path):
    overrides = kept_in(tmp_path)
    with pytest.raises(SettingsError, match="map_low"):
        overrides.change({"alarms": {"map_low": 5}, "screening": False}, "a", for_patient=True)
    assert overrides.settings.screening and not list(tmp_path.iterdir())
