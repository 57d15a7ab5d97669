"""Declaring a setting once, for the scenario file, the options, the nodes and the manual.

`ros2 launch` reads the declarations under the system's Python, which may lack pydantic. So only
checking a value imports that.
"""

import dataclasses
import functools
from collections.abc import Iterable
from typing import Any, Literal, NamedTuple, get_args, get_origin

_LARGEST = 2**62  # compiled code counts in 64 bits


class Setting(NamedTuple):
    """One declaration.

    Attributes:
        limits: on its value, as pydantic names them.
        tags: say where it applies, in words that its class explains.
    """

    name: str
    annotation: Any
    default: Any
    help: str
    unit: str
    tags: frozenset[str]
    limits: dict[str, Any]

    @property
    def choices(self) -> tuple[str, ...]:
        return get_args(self._plain) if get_origin(self._plain) is Literal else ()

    @property
    def kind(self) -> Any:
        """The class of its values, None aside."""
        return str if self.choices else self._plain

    @property
    def description(self) -> str:
        """Its help, with its unit and its default."""
        notes = [self.unit, f"default: {self.default}" if self.default else ""]
        return f"{self.help} ({'; '.join(filter(None, notes))})" if any(notes) else self.help

    @property
    def _plain(self) -> Any:
        is_optional = type(None) in get_args(self.annotation)
        return get_args(self.annotation)[0] if is_optional else self.annotation


def setting(default: Any, help: str, unit: str = "", tags: str = "", **limits: Any) -> Any:
    """Declares an attribute of a `Declared` class. `tags` are set apart by spaces."""
    about = {"help": help, "unit": unit, "tags": frozenset(tags.split()), "limits": limits}
    return dataclasses.field(default=default, metadata=about)


class Declared:
    """A subclass is a frozen dataclass of settings. An instance holds only those that were given.

    The others show their defaults through the class.
    """

    def __init_subclass__(cls) -> None:
        dataclasses.dataclass(cls, frozen=True, init=False)

    def __init__(self, **given: Any) -> None:
        """Raises InputError for a name or a value that the declarations do not allow."""
        if given:
            from accrl_ros.util.validation import validate

            declared = self.declarations()
            checked = validate(self.schema(), given)
            for name, value in checked.model_dump(exclude_unset=True).items():
                is_group = isinstance(value, dict)
                vars(self)[name] = declared[name].kind(**value) if is_group else value

    def given(self, names: Iterable[str] | None = None) -> dict[str, Any]:
        """Those that were not left to their defaults, as the constructor takes them."""
        own = vars(self)
        return {
            name: own[name].given() if isinstance(own[name], Declared) else own[name]
            for name in (own if names is None else names)
            if name in own
        }

    @classmethod
    def declarations(cls, tag: str = "", without: str = "") -> dict[str, Setting]:
        """By name: all, or those with a `tag`, less those with another."""
        fields = dataclasses.fields(cls)  # type: ignore[arg-type]
        found = (Setting(one.name, one.type, one.default, **one.metadata) for one in fields)
        wanted = set(tag.split())
        unwanted = set(without.split())
        return {one.name: one for one in found if wanted <= one.tags and not unwanted & one.tags}

    @classmethod
    @functools.cache
    def schema(cls) -> Any:
        """The declarations as a pydantic model."""
        import pydantic

        fields: dict[str, Any] = {}
        for name, one in cls.declarations().items():
            limits = {"lt": _LARGEST, **one.limits} if one.kind is int else one.limits
            fields[name] = (one.annotation, pydantic.Field(one.default, **limits))
            if isinstance(one.default, Declared):
                fields[name] = (one.default.schema(), one.default.schema()())
        config = pydantic.ConfigDict(extra="forbid", allow_inf_nan=False)
        return pydantic.create_model(cls.__name__, __config__=config, **fields)
