"""Curves against moves, as SVG."""

import math
from html import escape

from accrl_ros.reporting.page.contents import Chart

_WIDTH = 520
_HEIGHT = 280
_LEFT = 52
_RIGHT = 24
_TOP = 12
_BOTTOM = 40
_COLOURS = ("#1f77b4", "#2ca02c", "#333333", "#ff7f0e")


def chart_html(chart: Chart) -> str:
    points = [point for curve in chart.curves.values() for point in curve]
    x_ticks = _ticks(max((moves for moves, _ in points), default=1))
    top = 1 if chart.is_probability else max((y for _, y in points), default=1)
    y_ticks = _ticks(top, chart.is_probability)

    def x(moves: float) -> str:
        return f"{_LEFT + moves / x_ticks[-1] * (_WIDTH - _LEFT - _RIGHT):.1f}"

    def y(value: float) -> str:
        return f"{_HEIGHT - _BOTTOM - value / y_ticks[-1] * (_HEIGHT - _BOTTOM - _TOP):.1f}"

    def rule(value: float, style: str) -> str:
        return f'<path d="M{x(0)} {y(value)}H{x(x_ticks[-1])}" {style}/>'

    parts = []
    key = []
    for tick in y_ticks:
        parts.append(rule(tick, 'stroke="#e3e3e3"'))
        parts.append(_text(_LEFT - 6, y(tick), 4, "end", _short(tick)))
    for tick in x_ticks:
        parts.append(_text(x(tick), y(0), 17, "middle", _short(tick)))
    parts.append(_text(x(x_ticks[-1] / 2), _HEIGHT - 4, 0, "middle", "moves"))
    for name, colour in zip([*chart.curves, *chart.levels], _COLOURS, strict=False):
        key.append(f'<span><i style="background:{colour}"></i>{escape(name)}</span>')
        if name in chart.levels:
            parts.append(rule(chart.levels[name], f'stroke="{colour}" stroke-dasharray="6 4"'))
            continue
        vertices = [(x(moves), y(value)) for moves, value in chart.curves[name]]
        line = " ".join(map(",".join, vertices))
        parts.append(f'<polyline points="{line}" fill="none" stroke="{colour}" stroke-width="2"/>')
        parts += [f'<circle cx="{cx}" cy="{cy}" r="3" fill="{colour}"/>' for cx, cy in vertices]
    title = escape(chart.title)
    return (
        f'<figure><h3>{title}</h3><svg class="chart" viewBox="0 0 {_WIDTH} {_HEIGHT}" role="img" '
        f'aria-label="{title}">{"".join(parts)}</svg><p class="key">{"".join(key)}</p></figure>'
    )


def _text(x: object, y: object, down: int, anchor: str, words: str) -> str:
    return f'<text x="{x}" y="{y}" dy="{down}" text-anchor="{anchor}">{words}</text>'


def _ticks(top: float, fractions: bool = False) -> list[float]:
    """From 0 to `top` or just past it, in round steps."""
    power = 10 ** math.floor(math.log10(max(top, 1) / 5))
    step = next(power * times for times in (1, 2, 5, 10) if power * times * 5 >= max(top, 1))
    step = step if fractions else max(step, 1)
    return [step * number for number in range(math.ceil(max(top, 1) / step - 1e-9) + 1)]


def _short(number: float) -> str:
    units = [(1e9, "G"), (1e6, "M"), (1e3, "k")]
    size, suffix = next((unit for unit in units if number >= unit[0]), (1, ""))
    return f"{number / size:g}{suffix}"
