"""Messages, services and actions of any installed type, by name."""

import importlib
import re
from typing import Any

from accrl_ros.util.errors import InputError, unknown_name
from accrl_ros.util.validation import from_text

_PLAIN: dict[str, Any] = {
    "bool": bool,
    "float": float,
    "double": float,
    "string": str,
    "wstring": str,
}


def installed(name: str, kind: str = "msg") -> Any:
    """Of `package/Name` or `package/kind/Name`. None if there is no such type."""
    package, *_, own = name.split("/") if "/" in name else ["", ""]
    try:
        return getattr(importlib.import_module(f"{package}.{kind}"), own)
    except (ImportError, AttributeError, TypeError, ValueError):
        return None


def required(name: str, kind: str) -> Any:
    if (found := installed(name, kind)) is None:
        raise InputError(f"the type {name} is not installed, or is not in a package's {kind}")
    return found


def filled(kind: Any, values: Any, key: str) -> Any:
    """A message from YAML, in which every value is still text. Errors name the `key`."""
    message = kind()
    fields = kind.get_fields_and_field_types()
    if not isinstance(values or {}, dict):
        raise InputError(f"{key}: should be keys with values")
    for name, value in (values or {}).items():
        if name not in fields:
            raise InputError(f"{key}: {unknown_name('field', name, fields)}")
        converted = _converted(value, fields[name], f"{key}.{name}")
        try:
            setattr(message, name, converted)
        except (AssertionError, OverflowError, TypeError, ValueError):
            raise InputError(f"{key}.{name}: {value!r} does not fit {fields[name]}") from None
    return message


def _converted(value: Any, field: str, key: str) -> Any:
    """`field` is a type as rosidl prints it, such as `sequence<double, 3>` or `uint8[16]`."""
    if listed := re.fullmatch(r"sequence<(.*?)(?:, \d+)?>|(.*)\[(\d+)\]", field):
        if not isinstance(value, list) or (listed[3] and len(value) != int(listed[3])):
            raise InputError(f"{key}: should be a list{f' of {listed[3]}' if listed[3] else ''}")
        each = listed[1] or listed[2]
        return [_converted(one, each, f"{key}.{number}") for number, one in enumerate(value)]
    if "/" in field:
        return filled(required(field, "msg"), value, key)
    if plain := next((kind for name, kind in _PLAIN.items() if field.startswith(name)), None):
        return from_text(value, plain, key)
    number = from_text(value, int, key)
    bits = int(re.sub(r"\D", "", field) or 8)
    least = -(2 ** (bits - 1)) if field.startswith("int") else 0
    if not least <= number < least + 2**bits:
        raise InputError(f"{key}: {number} does not fit {field}")
    return bytes([number]) if field == "octet" else number
