"""Decorators that compile a function with numba, and keep the result on disk."""

import importlib
import os
import sys
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np

from accrl_ros.util.files import source_digest


def _import_numba() -> Any:
    """Importing numba fails beside a `coverage` older than 7.6.1, which Ubuntu's colcon brings.

    numba needs it only to measure compiled code, so otherwise it is hidden meanwhile.
    """
    if "NUMBA_JIT_COVERAGE" in os.environ:
        return importlib.import_module("numba")
    coverage = sys.modules.pop("coverage", None)
    sys.modules["coverage"] = cast(Any, None)
    try:
        return importlib.import_module("numba")
    finally:
        del sys.modules["coverage"]
        if coverage is not None:
            sys.modules["coverage"] = coverage


numba = _import_numba()

Function = TypeVar("Function", bound=Callable[..., Any])

index = cast(Callable[[int], int], np.uint32)
"""Makes a number unsigned, which spares compiled code a check on each use as an index."""


def _cache_folder() -> str:
    """A folder for this exact source.

    numba notices a change in a function's own file only, so it would go on running the old
    version of a function that is called from another file.
    """
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    digest = source_digest(rb"from accrl_ros.util.compiled|class Hyperparameters")
    return os.path.join(numba.config.CACHE_DIR or home, "accrl", digest)


_CACHE_FOLDER = _cache_folder()


def _compile(function: Function, **options: bool) -> Function:
    """It releases the interpreter's lock, so other threads go on: workers, progress, Ctrl-C."""
    dispatcher = numba.njit(error_model="numpy", nogil=True, **options)(function)
    users_folder = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = _CACHE_FOLDER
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


def helper(function: Function) -> Function:
    """Compile a function as `kernel` does, for compiled callers only.

    It gets no entry from Python, which for a large tuple takes longer to compile than its body.
    """
    options = {"_nrt": False, "forceinline": True, "error_model": "numpy"}
    return cast(Function, numba.extending.register_jitable(**options)(function))


def spliced(function: Function) -> Function:
    """Compile a function only as a part of its caller's text.

    Handing on a tuple of forty arrays takes seconds to compile, at each level of calls.
    """
    return cast(Function, numba.njit(inline="always", error_model="numpy")(function))


def subroutine(function: Function) -> Function:
    """Compile a function as `kernel` does, but keep it out of line: it is long, or seldom run."""
    return _compile(function, _nrt=False)


def specialised(function: Function, *examples: object) -> Function:
    """A compiled function for arguments of exactly the types of `examples`.

    A call from Python then skips working out those types, which takes longer than a move does.
    """
    signature = tuple(map(numba.typeof, examples))
    return cast(Function, cast(Any, function).compile(signature))
