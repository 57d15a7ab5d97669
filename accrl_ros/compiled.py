"""Decorators that compile a function with numba, and keep the result on disk."""

import hashlib
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def _cache_folder() -> str:
    """A folder for this exact source.

    numba notices a change in a function's own file only, so it would go on running the old
    version of a function that is called from another file.
    """
    digest = hashlib.sha256()
    for source in sorted(Path(__file__).parent.rglob("*.py")):
        text = source.read_bytes()
        if b"accrl_ros.compiled" in text:
            digest.update(text)
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    return os.path.join(numba.config.CACHE_DIR or home, "accrl", digest.hexdigest()[:16])


_CACHE_FOLDER = _cache_folder()


def _compile(function: Function, **options: bool) -> Function:
    dispatcher = numba.njit(error_model="numpy", **options)(function)
    users_folder, numba.config.CACHE_DIR = numba.config.CACHE_DIR, _CACHE_FOLDER
    try:
        dispatcher.enable_caching()
    except RuntimeError:
        pass  # No folder is writable, so each process compiles for itself.
    finally:
        numba.config.CACHE_DIR = users_folder
    return cast(Function, dispatcher)


def compiled(function: Function) -> Function:
    """Compile a function."""
    return _compile(function)


def kernel(function: Function) -> Function:
    """Compile a function that allocates nothing, for a hot loop.

    It is inlined into its callers and counts no references to its arrays. Either overhead would
    cost several times the work itself when the arguments are named tuples of arrays.
    """
    return _compile(function, _nrt=False, forceinline=True)


def subroutine(function: Function) -> Function:
    """Compile a function as `kernel` does, but keep it out of line: it is long, or seldom run."""
    return _compile(function, _nrt=False)


def specialised(function: Function, *examples: object) -> Function:
    """A compiled function for arguments of exactly the types of `examples`.

    A call from Python then skips working out those types, which takes longer than a move does.
    """
    signature = tuple(map(numba.typeof, examples))
    return cast(Function, cast(Any, function).compile(signature))
