"""The editor's page, in one piece. Its scripts share one scope, after the report's drawing code."""

import base64
import hashlib
import json
from pathlib import Path
from string import Template

from accrl_ros.reporting.page.floor import DANGER
from accrl_ros.reporting.page.page import part
from accrl_ros.scenario.patterns import PATTERNS

_HERE = Path(__file__).parent
_SCRIPTS = "client viewport map shapes regions grid mission patterns learning main"


def page_html() -> str:
    patterns = [[name, one.says, one.keys and one.keys[0]] for name, one in PATTERNS.items()]
    constants = f"const PATTERNS = {json.dumps(patterns)}, DANGER = {json.dumps(DANGER)};\n"
    own = "".join((_HERE / f"{name}.js").read_text("utf-8") for name in _SCRIPTS.split())
    script = part("drawing.js") + constants + own
    return Template((_HERE / "editor.html").read_text("utf-8")).substitute(
        style=part("page.css") + (_HERE / "editor.css").read_text("utf-8"),
        script=script,
        digest=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )
