"""The decorators that compile the kernel.

They use numba's private hooks where those work. On any other numba they fall back to plain `njit`,
which gives the same plans more slowly.
"""

from collections.abc import Callable
from types import ModuleType
from typing import Any, TypeVar, cast

import numba
import numpy as np

from wissel.solvers.kernel import cache

Function = TypeVar("Function", bound=Callable[..., Any])

_KNOWN_NUMBA = "0.68."


def _working_hooks() -> ModuleType | None:
    """The module `hooks`, if it is known to work with this numba or passes a trial."""
    try:
        from wissel.solvers.kernel import hooks

        if numba.__version__.startswith(_KNOWN_NUMBA):
            return hooks
        return hooks if hooks.pass_trial() else None
    except Exception:  # There is no telling how a private hook will break.
        return None


HOOKS = _working_hooks()


def inner(function: Function) -> Function:
    """Compile a function that only compiled code calls."""
    compile_ = HOOKS.inner if HOOKS else numba.njit(error_model="numpy")
    return cast(Function, compile_(function))


def entry(function: Function) -> Function:
    """Compile a function that Python calls, and keep its machine code on disk."""
    if HOOKS:
        return cast(Function, HOOKS.entry(function))
    folder, usual = cache.folder(), numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(folder or usual)
    try:
        dispatcher = numba.njit(nogil=True, error_model="numpy", cache=bool(folder))(function)
    except RuntimeError:  # numba has found no folder that it can write to.
        dispatcher = numba.njit(nogil=True, error_model="numpy")(function)
    finally:
        numba.config.CACHE_DIR = usual
    return cast(Function, dispatcher)


def frozen(array: Any, dtype: type = np.int64) -> Any:
    """A read-only, contiguous view: any other kind of array would be compiled for anew."""
    view = np.require(array, dtype, ("C", "A")).view()
    view.flags.writeable = False
    return view
