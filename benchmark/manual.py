"""Writing a table into the manual, between `<!-- table: NAME -->` and `<!-- end -->`."""

import re
import subprocess
from collections.abc import Sequence
from pathlib import Path

ROOT = Path(__file__).parents[1]


def line_of(cells: Sequence[object]) -> str:
    return f"| {' | '.join(map(str, cells))} |"


def head_of(columns: Sequence[str]) -> list[str]:
    return [line_of(columns), "|---" * len(columns) + "|"]


def page_of(name: str) -> Path:
    pages = ROOT.glob("docs/*.md")
    (page,) = (one for one in pages if f"<!-- table: {name} -->" in one.read_text("utf-8"))
    return page


def latest_commit() -> str:
    return subprocess.check_output(["git", "log", "-1", "--format=%h"], cwd=ROOT, text=True).strip()


def write(name: str, lines: list[str], commit: str, minutes: float) -> None:
    page = page_of(name)
    method = f"Table `{name}`, measured at commit `{commit}` in {minutes:.1f} minutes."
    block = "\n".join([f"<!-- table: {name} -->", *lines, "", method, "<!-- end -->"])
    old_block = re.compile(f"<!-- table: {name} -->.*?<!-- end -->", re.DOTALL)
    page.write_text(old_block.sub(lambda _: block, page.read_text("utf-8")), "utf-8")
