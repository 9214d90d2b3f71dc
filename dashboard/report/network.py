"""Families of signals on a ring, with an arrow for each direction of Granger causality."""

import cmath
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from dashboard.report import charts
from dashboard.report.charts import BLUE, Chart

_NODE_RADIUS = 0.13


class Arrow(NamedTuple):
    cause: str
    effect: str
    weight: float  # from 0 to 1
    colour: str = BLUE


def network(labels: Mapping[str, str], arrows: Sequence[Arrow]) -> Chart:
    turn = -2j * cmath.pi / len(labels)
    pair = len(labels) == 2  # lies on its side, and needs little height
    places = {name: (-1 if pair else 1j) * cmath.exp(turn * i) for i, name in enumerate(labels)}
    notes = []
    for arrow in sorted(arrows, key=lambda arrow: arrow.weight):
        start, end = places[arrow.cause], places[arrow.effect]
        along = (end - start) / abs(end - start)
        aside = 0.035j * along  # the two directions keep to their own lanes
        start, end = start + _NODE_RADIUS * along + aside, end - _NODE_RADIUS * along + aside
        tail = {"ax": start.real, "ay": start.imag, "axref": "x", "ayref": "y", "showarrow": True}
        width = 0.8 + 3 * arrow.weight
        head = {"arrowhead": 2, "arrowwidth": width, "arrowsize": max(2.2 / width, 0.7)}
        notes.append(charts.note("", end.real, end.imag, arrowcolor=arrow.colour, **tail, **head))
    for name, place in places.items():
        label = charts.note(labels[name], 1.33 * place.real, 1.25 * place.imag)
        notes.append(label | {"text": label["text"].replace(" ", "<br>", 1)})
    x, y = [p.real for p in places.values()], [p.imag for p in places.values()]
    hidden = {"visible": False, "fixedrange": True}
    return charts.chart(
        [charts.dots(x, y, "", charts.INK, 13, hoverinfo="skip")],
        2,
        70 if pair else 280,
        xaxis=hidden | {"range": [-1.65, 1.65]},
        yaxis=hidden | {"range": [-0.36, 0.36] if pair else [-1.45, 1.45]},
        margin={"l": 0, "r": 0, "t": 0, "b": 0},
        annotations=notes,
    )
