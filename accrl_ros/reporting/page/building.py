"""The report's section on passages and slow stretches, with charts by the hour."""

from html import escape

import numpy as np

from accrl_ros.model.hours import WEEKDAYS
from accrl_ros.util.wording import Report, counted, lasting

_WIDTH = 520
_HEIGHT = 150
_LEFT = 44
_TOP = 10
_BOTTOM = 36
_MOST_CHARTS = 24
_COLOURS = ("#d62728", "#1f77b4", "#2ca02c", "#ff7f0e", "#9467bd", "#8c564b", "#333333")
_CURVES = {
    "constant": {"at any hour": 0},
    "hour": {"every day": 0},
    "weekend": {"Monday to Friday": 0, "the weekend": 5},
    "weekday": {name: number for number, name in enumerate(WEEKDAYS)},
}
"""By the pattern, each curve's name and a weekday that stands for it."""


def marks_of(passages: list[Report], stretches: list[Report]) -> Report:
    """Return what the page's script draws: cells, how slow they are at worst, and words."""
    slow = [(one["cells"], float(np.max(one["slowdown"]))) for one in stretches]
    return {
        "passages": [[one["cells"], one["name"]] for one in passages],
        "slow": [[cells, most, f"up to {most:.1f} times as slow"] for cells, most in slow],
    }


def charts_of(passages: list[Report]) -> list[str]:
    """They are numbered as on the map."""
    return [_chart(number, one) for number, one in enumerate(passages[:_MOST_CHARTS], 1)]


def _chart(number: int, passage: Report) -> str:
    def x(hour: float) -> str:
        return f"{_LEFT + hour / 24 * (_WIDTH - _LEFT - _TOP):.1f}"

    def y(share: float) -> str:
        return f"{_HEIGHT - _BOTTOM - share * (_HEIGHT - _BOTTOM - _TOP):.1f}"

    parts = []
    for share in (0, 0.5, 1):
        parts.append(f'<path d="M{x(0)} {y(share)}H{x(24)}" stroke="#e3e3e3"/>')
        parts.append(
            f'<text x="{_LEFT - 6}" y="{y(share)}" dy="4" text-anchor="end">{share:.0%}</text>'
        )
    for hour in range(0, 25, 3):
        parts.append(f'<text x="{x(hour)}" y="{y(0)}" dy="16" text-anchor="middle">{hour}</text>')
    parts.append(f'<text x="{x(12)}" y="{_HEIGHT - 4}" text-anchor="middle">hour</text>')
    key = []
    for (name, weekday), colour in zip(_CURVES[passage["pattern"]].items(), _COLOURS, strict=False):
        shares = enumerate(passage["shut"][weekday])
        line = " ".join(f"{x(hour + 0.5)},{y(share)}" for hour, share in shares)
        parts.append(f'<polyline points="{line}" fill="none" stroke="{colour}" stroke-width="2"/>')
        key.append(f'<span><i style="background:{colour}"></i>{name}</span>')

    title = escape(f"{number}: how often {passage['name']} is shut")
    note = (
        f"It was shut in {passage['seen_shut']:,} of {counted(passage['sightings'], 'sighting')}, "
        f"and stays shut for about {lasting(passage['shut_seconds'])}."
    )
    return (
        f'<figure><h3>{title}</h3><svg class="hours" viewBox="0 0 {_WIDTH} {_HEIGHT}" role="img" '
        f'aria-label="{title}">{"".join(parts)}</svg><p class="key">{"".join(key)}</p>'
        f'<p class="note">{note}</p></figure>'
    )
