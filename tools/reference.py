"""`make reference`: writes config/*.yaml and the manual's tables from the settings' declarations.

In a page, a table stands between `<!-- settings: NAME -->` and `<!-- end -->`.
"""

import json
import re
from pathlib import Path

from accrl_ros.agents.settings import Settings
from accrl_ros.robot.settings import RobotSettings
from accrl_ros.ros.parameters import NODES, parameters_of
from accrl_ros.util.settings import Declared, Setting

ROOT = Path(__file__).parents[1]
CONFIGS = {  # each node, with what makes its defaults those of this file
    "sim": {"learner": {}, "simulator": {}, "monitor": {}},
    "robot": {"robot": {}, "learner": {"robot": True}, "performer": {}, "example_base": {}},
    "replay": {"listener": {}, "observer": {}},
}
TABLES = {
    "learning": Settings.declarations(without="paper planning"),
    "planning": Settings.declarations("planning"),
    "paper": Settings.declarations("paper"),
    "driving": RobotSettings.declarations(),
    **{
        node: {
            name: one
            for name, one in model.declarations().items()
            if node != "robot" or name not in RobotSettings.declarations()
        }
        for node, model in NODES.items()
    },
}


def generated() -> dict[Path, str]:
    files = {ROOT / f"config/{name}.yaml": config(name) for name in CONFIGS}
    for page in (ROOT / "docs").glob("*.md"):
        text, tables = re.subn(
            r"(?s)(<!-- settings: (\w+) -->\n).*?(<!-- end -->)",
            lambda found: found[1] + table(TABLES[found[2]]) + found[3],
            page.read_text(encoding="utf-8"),
        )
        if tables:
            files[page] = text
    return files


def config(name: str) -> str:
    lines = [
        f"# The parameters of {name}.launch.py, with their defaults. `make reference` writes this.",
        "# To change them, copy this file and pass it as  params_file:=my.yaml",
    ]
    for node, given in CONFIGS[name].items():
        values = NODES[node](**given)
        lines += ["", f"/**/{node}:", "  ros__parameters:"]
        for key, one in parameters_of(node).items():
            if "unfiled" not in one.tags:
                entry = f"{key}: {json.dumps(getattr(values, key, one.default))}"
                lines.append(f"    {entry:26} # {one.help}{f' ({one.unit})' * bool(one.unit)}")
    return "\n".join(lines) + "\n"


def table(settings: dict[str, Setting]) -> str:
    rows = ["| name | default | unit | meaning |", "|---|---|---|---|"]
    for name, one in settings.items():
        choices = f" One of {', '.join(f'`{word}`' for word in one.choices)}." * bool(one.choices)
        rows.append(f"| `{name}` | {shown(one.default)} | {one.unit} | {one.help}{choices} |")
    if all(not one.unit for one in settings.values()):
        rows = ["|".join(cells[:3] + cells[4:]) for cells in (row.split("|") for row in rows)]
    return "\n".join(rows) + "\n"


def shown(default: object) -> str:
    if isinstance(default, Declared):
        parts = (f"{name}: {one.default:g}" for name, one in default.declarations().items())
        return f"`{{{', '.join(parts)}}}`"
    if default is None or default == "":
        return "none" if default is None else "empty"
    if isinstance(default, bool):
        return str(default).lower()
    return f"`{default}`" if isinstance(default, str) else f"{default:g}"


if __name__ == "__main__":
    for file, content in generated().items():
        file.write_text(content, encoding="utf-8")
