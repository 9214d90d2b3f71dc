import json
from pathlib import Path

import pytest

from drivers.errors import InputError
from monitor.mqtt.outbox import Outbox
from tests.support import states
from tests.support.running import wait_for


def leave(folder, numbers, bed="a"):
    with Outbox(folder).opened([bed]) as outbox:
        for number in numbers:
            outbox.add(bed, states.change(number))


def left(folder, bed="a"):
    with Outbox(folder).opened([bed]) as outbox:
        return [int(change.change_id) for change in outbox.waiting(bed, 0, 1000)]


def test_changes_keep_their_order_and_their_bed_across_restarts(tmp_path):
    leave(tmp_path, range(12))
    leave(tmp_path, [99], bed="a-2")
    with Outbox(tmp_path).opened(["a"]) as outbox:
        outbox.remove_oldest("a")
        outbox.add("a", states.change(12))
    assert left(tmp_path) == list(range(1, 13))
    assert left(tmp_path, "a-2") == [99]


def test_a_frozen_folder_is_brought_up_to_date_when_it_thaws(tmp_path, monkeypatch):
    def refuse(*_, **__):
        raise PermissionError(1, "Operation not permitted")

    leave(tmp_path, [0])
    with Outbox(tmp_path).opened(["a"]) as outbox:
        monkeypatch.setattr(Path, "unlink", refuse)
        monkeypatch.setattr(Path, "write_text", refuse)
        outbox.remove_oldest("a")
        outbox.add("a", states.change(1))
        wait_for(lambda: outbox.trouble)
        assert [change.change_id for change in outbox.waiting("a", 0, 9)] == ["1"]
        monkeypatch.undo()
    assert left(tmp_path) == [1]


def test_a_file_that_a_crash_cut_short_costs_only_its_own_change(tmp_path, caplog):
    leave(tmp_path, range(3))
    sorted(tmp_path.iterdir())[1].write_text('{"format": 1, "cha')
    assert left(tmp_path) == [0, 2]
    assert "damaged" in caplog.text


def test_a_file_of_the_released_monitor_opens_whole(tmp_path):
    change = {"id": "map_low", "change_id": "7", "state": "active", "priority": "high"}
    change |= {"time": 1.5, "message": "MAP below 60 mmHg"}
    path = tmp_path / "a.000000000001.0a0b0c0d.alarm"
    path.write_text(json.dumps({"format": 1, "change": change}))
    with Outbox(tmp_path).opened(["a"]) as outbox:
        assert [vars(one) for one in outbox.waiting("a", 0, 9)] == [
            change | {"last_known": False, "ended_by": None}
        ]


def test_a_newer_format_is_refused_and_kept(tmp_path):
    leave(tmp_path, [0])
    (path,) = tmp_path.iterdir()
    path.write_text(json.dumps({"format": 2}))
    with pytest.raises(InputError, match="newer Willis"):
        left(tmp_path)
    assert path.exists()


def test_changes_wait_in_memory_until_the_disk_takes_them(tmp_path):
    folder = tmp_path / "outbox"
    folder.touch()  # nothing can be written below a file
    with Outbox(folder).opened(["a"]) as outbox:
        for number in range(3):
            outbox.add("a", states.change(number))
        wait_for(lambda: outbox.trouble)
        assert len(outbox.waiting("a", 0, 10)) == 3
        folder.unlink()
        wait_for(lambda: not outbox.trouble)
        assert left(folder) == [0, 1, 2]
