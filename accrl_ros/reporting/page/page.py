"""Putting the report together. What a user named is escaped, or set as text by the script."""

import json
from html import escape
from pathlib import Path

from accrl_ros.reporting.page.building import charts_of
from accrl_ros.reporting.page.charts import chart_html
from accrl_ros.reporting.page.contents import Contents
from accrl_ros.reporting.page.diagram import automaton_html
from accrl_ros.reporting.page.layers import layers
from accrl_ros.util.files import write_atomically

FILE = "report.html"
_VERSION = 1
_HERE = Path(__file__).parent
_OFFLINE = "default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'"


def part(name: str) -> str:
    """A style sheet or a script of the report's."""
    return (_HERE / name).read_text("utf-8")


def write_page(contents: Contents, path: Path) -> None:
    data = layers(contents)
    embedded = json.dumps(data, separators=(",", ":")).replace("<", "\\u003c")
    sections = [
        _policy(contents) if data["stages"] else "",
        _run(contents) if data["frames"] else "",
        _building(contents) if contents.passages or contents.slow_stretches else "",
        _trouble(contents, has_slips=data["slips"] is not None),
        _changes() if data["changes"] else "",
        _section("Learning", _side_by_side(*map(chart_html, contents.charts)))
        if contents.charts
        else "",
        _section("The automaton", automaton_html(contents.automaton)),
    ]
    style = part("page.css")
    script = part("drawing.js") + part("page.js")
    write_atomically(
        path,
        f"""<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="accrl-report" content="{_VERSION}">
<meta http-equiv="Content-Security-Policy" content="{_OFFLINE}">
<title>accrl: {escape(contents.title)}</title><style>{style}</style></head>
<body><h1>{escape(contents.title)}</h1><pre id="summary">{escape(contents.words)}</pre>
<noscript>The maps need JavaScript.</noscript>
{"".join(sections)}<div id="tip-box" hidden></div>
<script type="application/json" id="data">{embedded}</script>
<script>{script}</script></body></html>
""",
    )


def _policy(contents: Contents) -> str:
    shade = "No probability of success is known for this policy."
    if contents.chances:
        shade = (
            'Probability of success from each cell: 0 <i class="ramp" id="chance-ramp"></i> 1, '
            f"{contents.chances.source}."
        )
    marks = "A dot is idling, and a square a task" if contents.world.tasks else "A dot is idling"
    return _section(
        "The policy, stage by stage",
        '<p><label>Stage <select id="stage"></select></label> <label>Zoom <select id="zoom">'
        "<option>1</option><option>2</option><option>4</option></select></label></p>"
        + _map("policy", f"{shade} {marks}; pale arrows are where nothing was learned."),
    )


def _run(contents: Contents) -> str:
    assert contents.playback is not None
    return _section(
        "A run",
        '<p class="controls"><button id="play">Play</button><input id="slider" type="range" '
        'min="0" aria-label="moment of the run"></p><p id="moment"></p>'
        + _map("run", escape(contents.playback.caption)),
    )


def _trouble(contents: Contents, has_slips: bool) -> str:
    count = contents.violations.total()
    note = f"{count:,} in all. A disc's area shows how many happened in that cell."
    maps = [_map("violations", note if count else "There were none.", "Violations")]
    if has_slips:
        note = (
            'Moves from each cell that missed: fewer <i class="ramp" id="slip-ramp"></i> more than '
            'the usual <span id="usual"></span>. A cross marks an excess that chance does not '
            'explain: <span id="slippery"></span>.'
        )
        maps.append(_map("slips", note, "Slips"))
    else:
        maps.append(
            '<figure><h3>Slips</h3><p class="note">Slips show in counted moves, and none were '
            "counted here.</p></figure>"
        )
    return _section("Where it went wrong", _side_by_side(*maps))


def _building(contents: Contents) -> str:
    note = "A red bar is a passage that shuts. The more orange a stretch, the slower it can be."
    charts = _side_by_side(*charts_of(contents.passages))
    return _section("Passages and slow stretches", _map("building", note) + charts)


def _changes() -> str:
    note = (
        "The latest change in each place. A red cross is blocked, a green ring has opened, and "
        "in an orange triangle moves slip otherwise than they did."
    )
    listed = '<figure><ul id="change-list"></ul></figure>'
    return _section("What has changed", _side_by_side(_map("changes", note), listed))


def _map(name: str, note: str, title: str = "") -> str:
    return (
        f'<figure>{f"<h3>{title}</h3>" if title else ""}<div class="scroll"><canvas id="{name}" '
        f'role="img" aria-label="map: {name}"></canvas></div><p class="key regions"></p>'
        f'<p class="note">{note}</p></figure>'
    )


def _section(title: str, body: str) -> str:
    return f"<section><h2>{title}</h2>{body}</section>\n"


def _side_by_side(*figures: str) -> str:
    return f'<div class="pair">{"".join(figures)}</div>'
