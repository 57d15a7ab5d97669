"""The list of what is public."""

import json
from pathlib import Path

DATA = Path(__file__).parent / "data"
RELEASED = json.loads((DATA / "released.json").read_text())


def assert_has_fields(command, report):
    """A field may be null, and else has the released type. `a.b` is the field `b` within `a`."""
    for path, kind in RELEASED["fields"][command].items():
        outer, _, name = path.rpartition(".")
        holder = report.get(outer) if outer else report
        for one in holder if isinstance(holder, list) else filter(None, [holder]):
            found = {"int": "number", "float": "number"}.get(t := type(one[name]).__name__, t)
            assert found in (kind, "NoneType"), path


def assert_is_whole(saved, stored, but=()):
    """What was saved again holds all that an earlier release `stored`, whatever its version."""
    saved = json.loads(json.dumps(saved))
    for key in stored.keys() - {"version", *but}:
        if isinstance(stored[key], dict) and stored[key]:
            assert_is_whole(saved[key], stored[key])
        elif key == "visited" and stored.get("format") == "accrl-model":
            for cell, stored_cell in zip(saved[key], stored[key], strict=True):
                assert_is_whole(cell, stored_cell)
        else:
            assert saved[key] == stored[key], key
