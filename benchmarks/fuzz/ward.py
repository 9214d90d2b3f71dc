"""Fuzzes what the central view reads from the broker: every message is used or counted.

The JSON parser is compiled and gives no coverage, so sound messages are made and then damaged.

pip install atheris
python -m benchmarks.fuzz.ward CORPUS_FOLDER -max_total_time=120
"""

import json
import logging
import sys
import warnings

import atheris

with atheris.instrument_imports(include=["monitor.central"]):
    from dashboard.central import WardView
    from monitor.central.ward import SILENT_AFTER_S, Ward

_ODD = [b"NaN", b"1e999", b"9" * 400, b"null", b"\\ud800", b"\\u0000", b"\\n", b"[" * 300, b"\xff"]


def message(draw: atheris.FuzzedDataProvider) -> tuple[str, bytes]:
    pick = draw.PickValueInList
    alarm = {
        "id": pick(["map_low", "other"]),
        "change_id": "1",
        "state": pick(["active", "acknowledged", "cleared"]),
        "priority": pick(["high", "low"]),
        "time": pick([0, 100.5]),
        "message": "text",
    }
    indices = {"time": 100, "values": {"map": 80}, "verdicts": {"left": "intact"}}
    contents = {
        "alarms": alarm,
        "indices": indices | {"alarms": [alarm] * draw.ConsumeIntInRange(0, 2)},
        "status": {"state": pick(["online", "offline"]), "reason": "stopped", "url": "http://a:1"},
    }
    kind, monitor = pick(list(contents)), pick(["one/1", "one/2", "two/1", ""])
    payload = bytearray(json.dumps(contents[kind] | {"monitor": monitor}).encode())
    for _ in range(pick([0, 0, 1, 2])):
        start = draw.ConsumeIntInRange(0, len(payload))
        damage = pick(_ODD) if draw.ConsumeBool() else draw.ConsumeBytes(pick([0, 1, 2, 8]))
        payload[start : start + pick([0, 1, 2, 3, 999])] = damage
    bed = pick(["a", "a", "b", None]) or draw.ConsumeUnicodeNoSurrogates(4)
    return f"willis/{bed}/{kind}", bytes(payload)


def one_input(content: bytes) -> None:
    draw, ward, now, count = atheris.FuzzedDataProvider(content), Ward(), 0.0, 0
    ward.trouble = None
    while draw.remaining_bytes():
        now, count = now + draw.PickValueInList([0.1, 1, 7]), count + 1
        ward.take(*message(draw), now, retained=draw.ConsumeIntInRange(0, 9) == 9)
        view = WardView.model_validate(
            {"beds": ward.beds(now), "trouble": None, "ignored": ward.refusal(now)}
        )
        assert view.model_dump_json() and (view.ignored or "").isprintable()
        assert len({bed.id for bed in view.beds}) == len(view.beds)
        assert all(bed.online or not (bed.values or bed.verdicts) for bed in view.beds)
        assert all((bed.link or "http").startswith("http") for bed in view.beds)
    assert ward.counts.total() == count
    assert not any(bed.online for bed in ward.beds(now + SILENT_AFTER_S + 0.01))


if __name__ == "__main__":
    warnings.simplefilter("error")
    logging.disable()
    atheris.Setup(sys.argv, one_input)
    atheris.Fuzz()
