"""The decorators that compile a loop with Numba, and keep the result on disk."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba

Loop = TypeVar("Loop", bound=Callable[..., Any])


def compiled(function: Loop) -> Loop:
    try:
        loop = numba.njit(error_model="numpy", cache=True)(function)
    except RuntimeError:  # no folder that can be written
        return cast(Loop, numba.njit(error_model="numpy")(function))
    with suppress(AttributeError):  # Numba keeps its cache elsewhere, and it serves as it is
        loop._cache = _ForgivingCache(loop._cache)
    return cast(Loop, loop)


def inlined(function: Loop) -> Loop:
    return cast(Loop, numba.njit(inline="always")(function))


class _ForgivingCache:
    """Numba's cache, but quicker to load; and a file that is damaged or cannot be written costs only a compilation."""

    def __init__(self, cache: Any) -> None:
        self._cache = cache

    def __getattr__(self, name: str) -> Any:
        return getattr(self._cache, name)

    def load_overload(self, *arguments: Any) -> Any:
        with suppress(Exception):  # the shortcut relies on Numba's internals
            return self._load_without_the_compiler(*arguments)
        try:
            return self._cache.load_overload(*arguments)
        except Exception:  # unpickling can raise nearly anything
            with suppress(OSError):
                self._cache.flush()
            return None

    def save_overload(self, *arguments: Any) -> None:
        with suppress(Exception):
            self._cache.save_overload(*arguments)

    def _load_without_the_compiler(self, signature: Any, context: Any) -> Any:
        """Our loops need only Numba's runtime. Loading the rest of it would take a fifth of a second."""
        from numba.core.runtime import rtsys

        rtsys.initialize(context)
        return self._cache._load_overload(signature, context)
