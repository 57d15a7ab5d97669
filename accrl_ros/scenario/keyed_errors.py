"""Errors that know the key of the scenario to which they belong, and so can name its line."""

from collections.abc import Iterator
from contextlib import contextmanager

from accrl_ros.util.errors import InputError
from accrl_ros.util.yaml_text import KeyPath


class KeyedError(InputError):
    key: KeyPath


@contextmanager
def at_key(*key: str) -> Iterator[None]:
    """Errors within belong to this key."""
    try:
        yield
    except KeyedError:
        raise
    except InputError as error:
        keyed = KeyedError(error)
        keyed.key = key
        raise keyed from None
