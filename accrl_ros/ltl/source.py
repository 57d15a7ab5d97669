"""A mission before it is read. Needs no Spot."""

from typing import NamedTuple


class Hoa(NamedTuple):
    """The name and the text of a file that holds an automaton."""

    name: str
    text: str

    def __str__(self) -> str:
        return f"the automaton {self.name}"


MissionSource = str | Hoa
