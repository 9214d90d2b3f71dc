"""One cell of a case is damaged. The rest can be read, and the reader says what it skipped."""

import contextlib
import shutil
import sqlite3
from pathlib import Path

import pytest

from dashboard import models
from drivers.errors import InputError
from monitor.cases.reader import Case
from monitor.cases.review import Review
from monitor.cases.store import Store
from monitor.offline.opening import opened
from tests.monitor.cases.recorded import STARTED

NAME = "bed1_20270115T080000Z_00ff.sqlite"  # as a case that began at STARTED is named
RUBBISH = ["{not json", '"text"', "[1]", "{}", "null", "NaN", b"\xff\x00", 1e300]


def damaged(folder, *statements):
    path = shutil.copy(Path(__file__).with_name("version1.sqlite"), folder / NAME)
    with contextlib.closing(sqlite3.connect(path)) as connection, connection:
        connection.execute("PRAGMA synchronous = OFF")
        connection.execute("INSERT INTO artefacts VALUES ('abp', 1, 2, 'flush')")
        connection.execute("INSERT INTO exclusions VALUES ('abp', 3, 4)")
        for sql, *values in statements:
            connection.execute(sql, values)
    return path


def read_everything(path):
    """Return the warnings, after all that the page and a restart would ask of the case."""
    (listed,) = Store(path.parent).listing()
    assert models.CaseSummary(**listed).started == STARTED
    with Case(path) as case:
        review = Review(case)
        for event in review.events():
            models.Event(**event).model_dump_json()
        review.alarms(), case.raised(), case.retirements(), case.recording(late=True)
        review.trends(["map"], 0, STARTED + 24, 10)
        review.waveforms(STARTED, STARTED + 24), review.artefacts(STARTED, STARTED + 24)
        review.spectra(STARTED + 24, 20), review.moment(STARTED + 20)
        return case.warnings


@pytest.mark.parametrize(
    ("table", "column", "rows"),
    [
        *[("about", "value", f"key = '{key}'") for key in ("started", "ended", "source", "code")],
        *[("directives", "details", f"kind = '{kind}'") for kind in ("settings", "channel")],
        *[("directives", column, "kind = 'acknowledge'") for column in ("time_s", "kind")],
        *[("alarms", column, "rowid = 1") for column in ("time_s", "state", "priority", "message")],
        *[("events", column, "rowid = 1") for column in ("time_s", "text", "value")],
        *[("samples", column, "role = 'abp'") for column in ("start_s", "end_s", "times", "data")],
        *[("ticks", column, "time_s = 20") for column in ("verdicts", "data")],
        ("layouts", "names", "true"),
        ("reasons", "document", "true"),
        ("plots", "document", "true"),
        ("artefacts", "end_s", "true"),
        ("exclusions", "start_s", "true"),
    ],
)
def test_a_damaged_row_is_skipped_with_a_warning(tmp_path, table, column, rows):
    change = f"UPDATE {table} SET {column} = ? WHERE {rows}"
    warnings = [read_everything(damaged(tmp_path, (change, cell))) for cell in RUBBISH]
    assert f"damaged rows of `{table}` are skipped" in warnings[RUBBISH.index(b"\xff\x00")]


def test_a_sound_case_has_no_warning(tmp_path):
    assert read_everything(damaged(tmp_path)) == []


def test_a_lost_start_is_taken_from_the_name_or_else_refused(tmp_path, caplog):
    path = damaged(tmp_path, ("DELETE FROM about WHERE key IN ('started', 'player')",))
    path = path.rename(path.with_name(NAME.replace("bed1", "bed2")))  # one not yet logged
    (listed,) = Store(tmp_path).listing()
    assert (listed["started"], listed["code"]) == (STARTED, "S-1")
    assert "`started` is not recorded" in listed["warnings"][0]
    assert listed["warnings"][0] in caplog.text
    with pytest.raises(InputError, match="time of its start"):
        Case(path.rename(tmp_path / "renamed.sqlite"))
    path.write_bytes(b"overwritten" * 100)
    assert ["damaged" in case["error"] for case in Store(tmp_path).listing()] == [True, True]


def test_an_analysis_tells_of_samples_that_it_had_to_skip(tmp_path):
    path = damaged(tmp_path, ("UPDATE samples SET data = 'x' WHERE rowid = 1",))
    with opened(path, {}) as recording:
        assert "damaged rows of `samples` are skipped" in recording.analyse().warnings
