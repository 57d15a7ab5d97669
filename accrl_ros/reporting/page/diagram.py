"""The automaton as SVG, in rows by the number of hops from the start."""

import textwrap
from collections import defaultdict
from html import escape

import numpy as np
from scipy.sparse import csgraph

from accrl_ros.ltl.stages import shortest_way, stage_names, transition_name
from accrl_ros.ltl.tables import START, Tables
from accrl_ros.util import graphs

_MOST_STATES = 130
_MOST_NAMED_IN_A_ROW = 4
_ARROW = (
    '<defs><marker id="tip" viewBox="0 0 8 8" refX="8" refY="4" markerWidth="7" markerHeight="7" '
    'orient="auto"><path d="M0 0L8 4L0 8z" fill="#777"/></marker></defs>'
)


def automaton_html(automaton: Tables) -> str:
    """Staying in a state and violating the mission are not drawn, since nearly every state can."""
    names = stage_names(automaton)
    way = shortest_way(automaton)
    depth = csgraph.dijkstra(graphs.from_table(automaton.table), indices=START, unweighted=True)
    states = np.flatnonzero(~automaton.violated & np.isfinite(depth)).tolist()
    note = ""
    if len(states) > _MOST_STATES:
        note = f"Of its {len(states):,} stages, those on a shortest way are drawn. "
        states = list(dict.fromkeys(way))[:_MOST_STATES]
    rows: dict[int, list[int]] = defaultdict(list)
    for state in states:
        rows[int(depth[state])].append(state)
    widest = max(map(len, rows.values()), default=1)
    is_named = widest <= _MOST_NAMED_IN_A_ROW
    box, pitch = ((200, 46), (250, 96)) if is_named else ((30, 24), (40, 84))
    width = max(widest * pitch[0], 520) + (240 if is_named else 0)
    height = len(rows) * pitch[1] - 20
    centres = {
        state: (width / 2 + (n - (len(row) - 1) / 2) * pitch[0], level * pitch[1] + 34)
        for level, row in enumerate(rows[key] for key in sorted(rows))
        for n, state in enumerate(row)
    }

    edges = []
    labels = []
    nodes = []
    for state, (x, y) in centres.items():
        for successor in sorted(centres.keys() & set(automaton.table[state].tolist()) - {state}):
            name = escape(transition_name(automaton, state, successor) or "elsewhere")
            path, middle = _edge((x, y), centres[successor], box)
            edges.append(f'<path d="{path}" marker-end="url(#tip)"><title>{name}</title></path>')
            labels.append(
                f'<text x="{middle[0]:.0f}" y="{middle[1]:.0f}">{name}</text>' if is_named else ""
            )
        words = names[state] if is_named else str(state)
        lines = textwrap.wrap(words, 32, max_lines=3, placeholder="…")
        top = y - 6.5 * len(lines) + 10.5
        texts = (
            f'<text x="{x:.0f}" y="{top + 13 * n:.0f}">{escape(line)}</text>'
            for n, line in enumerate(lines)
        )
        kind = "state accepting" if automaton.accepting[state] else "state"
        nodes.append(
            f'<g class="{kind}" data-state="{state}"><title>{escape(names[state])}</title><rect '
            f'x="{x - box[0] / 2:.0f}" y="{y - box[1] / 2:.0f}" width="{box[0]}" height="{box[1]}" '
            f'rx="8"/>{"".join(texts)}</g>'
        )
    return (
        f'<div class="scroll"><svg id="automaton" width="{width}" height="{height}">{_ARROW}'
        f'<g class="edges">{"".join(edges)}</g><g class="labels">{"".join(labels)}</g>'
        f'{"".join(nodes)}</svg></div><p class="note">{note}It begins at the top, and accepts in '
        "green. Staying in a stage and violating the mission are not drawn. Point at a stage or an "
        "arrow for its name, and click a stage for its policy.</p>"
    )


def _edge(
    start: tuple[float, float], end: tuple[float, float], box: tuple[int, int]
) -> tuple[str, tuple[float, float]]:
    """Its path and the point for its name. One that does not go down bends round the side."""
    x1, y1 = start
    x2, y2 = end
    wide = box[0] / 2
    high = box[1] / 2
    if y2 > y1:
        middle = (0.6 * x1 + 0.4 * x2, 0.6 * (y1 + high) + 0.4 * (y2 - high) + 4)
        return f"M{x1:.0f} {y1 + high:.0f}L{x2:.0f} {y2 - high:.0f}", middle
    if y2 == y1:
        side = 1 if x2 > x1 else -1
        edge = y1 + side * high
        bend = y1 + side * (high + 30)
        x1 += side * 8
        x2 -= side * 8
        path = f"M{x1:.0f} {edge:.0f}Q{(x1 + x2) / 2:.0f} {bend:.0f} {x2:.0f} {edge:.0f}"
        return path, ((x1 + x2) / 2, (edge + bend) / 2 + 4)
    out = max(x1, x2) + wide + 30 + 0.3 * min(y1 - y2, 500)
    x1 += wide
    x2 += wide
    path = f"M{x1:.0f} {y1:.0f}C{out:.0f} {y1:.0f} {out:.0f} {y2:.0f} {x2:.0f} {y2:.0f}"
    return path, (0.75 * out + 0.125 * (x1 + x2), (y1 + y2) / 2)
