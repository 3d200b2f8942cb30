"""Compiling through numba's private hooks, for faster code and a sounder cache."""

import contextlib
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numba.core import caching, runtime

from wissel.solvers.kernel import cache

# The kernel never allocates, so it needs no reference counts. Keeping them for every array in a
# tuple, at every call, would cost more than the search itself.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def inner(function: Callable[..., Any]) -> Any:
    """Compile a function that only compiled code calls."""
    dispatcher = numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function)
    compile_for = dispatcher.get_call_template

    def compile_once(arguments: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
        # Left alone, numba compiles a copy for each constant and each width of integer.
        plain = [numba.types.unliteral(argument) for argument in arguments]
        wide = [numba.int64 if isinstance(kind, numba.types.Integer) else kind for kind in plain]
        return compile_for(tuple(wide), keywords)

    dispatcher.get_call_template = compile_once
    return dispatcher


def entry(function: Callable[..., Any]) -> Any:
    """Compile a function that Python calls, and keep its machine code on disk."""
    dispatcher = numba.njit(nogil=True, **_OPTIONS)(function)
    if cache.folder() is not None:
        dispatcher._cache = _Cache(function)
    return dispatcher


def pass_trial() -> bool:
    """Compile a small function, and then load it from the disk. A changed hook may also raise."""
    return all(entry(_double_first)(np.arange(3, 5)) == 6 for _ in range(2))


@inner
def _double(number: int) -> int:
    return 2 * number


def _double_first(numbers: Any) -> Any:
    return _double(numbers[0])


class _Locator(caching._CacheLocator):  # type: ignore[misc]
    def __init__(self, path: str) -> None:
        self._py_file = path

    @classmethod
    def from_function(cls, _function: object, path: str) -> "_Locator":
        return cls(path)

    def get_cache_path(self) -> str:
        return str(cache.folder())

    def get_source_stamp(self) -> str:
        return cache.fingerprint()

    def get_disambiguator(self) -> str:
        return "0"


class _Storage(caching.CompileResultCacheImpl):  # type: ignore[misc]
    _locator_classes = (_Locator,)


class _Cache(caching.FunctionCache):  # type: ignore[misc]
    _impl_class = _Storage

    def load_overload(self, signature: object, context: object) -> object:
        # numba would first import all that it can compile, which is a fifth of a service's start.
        runtime.rtsys.initialize(context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(signature, context)
        return None

    def save_overload(self, signature: object, data: object) -> None:
        # A full or read-only disk only costs the next run its head start.
        with contextlib.suppress(OSError):
            super().save_overload(signature, data)
