"""What the charts share. A chart is plotly's own JSON, sized to the printed page."""

import html
from typing import Any

Chart = dict[str, Any]

WIDTH = 704
INK, FAINT, GRID = "#1c2733", "#64707d", "#e6eaee"
RED, GREEN, BLUE, ORANGE, VIOLET = "#c0392b", "#1e7d4f", "#1f66b3", "#c96a00", "#7247a8"
SIDE_COLOURS = {"_left": BLUE, "_right": ORANGE, "": BLUE}


def as_text(text: str) -> str:
    """plotly reads tags in any label."""
    return html.escape(text, quote=False)


def axis(title: str = "", /, **more: Any) -> dict[str, Any]:
    heading = {"text": as_text(title), "standoff": 6}
    lines = {"gridcolor": GRID, "linecolor": FAINT, "showline": True, "zeroline": False}
    return {"title": heading, **lines, "ticks": "outside", "ticklen": 3, **more}


def line(x: Any, y: Any, name: str, colour: str, width: float = 1.5, **more: Any) -> Chart:
    style = {"color": colour, "width": width, "dash": more.pop("dash", "solid")}
    trace = {"type": "scatter", "mode": "lines", "name": as_text(name), "line": style}
    return trace | {"x": x, "y": y, **more}


def dots(x: Any, y: Any, name: str, colour: str, size: float = 6, **more: Any) -> Chart:
    style = {"color": colour, "size": size, "opacity": 0.65}
    trace = {"type": "scatter", "mode": "markers", "name": as_text(name), "marker": style}
    return trace | {"x": x, "y": y, **more}


def rule(level: float, y_axis: str = "y") -> Chart:
    ends = {"xref": "paper", "x0": 0, "x1": 1, "yref": y_axis, "y0": level, "y1": level}
    return {"type": "line", "line": {"color": FAINT, "width": 1, "dash": "dot"}, **ends}


def note(text: str, x: float, y: float, **more: Any) -> Chart:
    return {"text": as_text(text), "x": x, "y": y, "showarrow": False, **more}


def chart(data: list[Chart], across: int, height: int, /, **layout: Any) -> Chart:
    """`across` is how many such charts stand side by side."""
    common = {
        "width": WIDTH // across,
        "height": height,
        "margin": {"l": 52, "r": 10, "t": 24, "b": 38},
        "font": {"family": "system-ui, 'Segoe UI', Arial, sans-serif", "size": 10, "color": INK},
        "legend": {"orientation": "h", "x": 1, "xanchor": "right", "y": 1, "yanchor": "bottom"},
        "showlegend": False,
    }
    return {"data": data, "layout": common | layout}
