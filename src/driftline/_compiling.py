"""Compile kernels with Numba: once, into its cache, and with a notice while it happens."""

import hashlib
import logging
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

from numba import njit
from numba.core import event
from numba.extending import is_jitted

from driftline._version import __version__

_uncached: list[str] = []


def compiled(signature: Any = None, **options: Any) -> Callable[[Callable[..., Any]], Any]:
    """Return a decorator like ``numba.njit(cache=True)``, under which division by zero does not raise.

    Numba keeps its cache beside the source, or in the user's cache folder if that is read-only. It notices
    only changes to a kernel's own file, so the cache is named after the files of the kernels that it calls.
    """

    def decorate(function: Callable[..., Any]) -> Any:
        build = njit(signature, error_model="numpy", cache=True, **options)
        name = function.__qualname__
        function.__qualname__ = f"{name}_{_fingerprint(function.__module__)}"
        try:
            return build(function)
        except RuntimeError as error:
            if "cannot cache" not in str(error):
                raise
            _uncached.append(name)
            return njit(signature, error_model="numpy", **options)(function)
        finally:
            function.__qualname__ = name

    return decorate


@cache
def _fingerprint(module: str) -> str:
    """Return a digest of the version, and of the modules of this package whose functions `module` imports."""
    found, waiting = set(), {module}
    while waiting:
        found |= waiting
        values = [value for name in waiting for value in vars(sys.modules[name]).values() if callable(value)]
        homes = {str(getattr(value, "__module__", "")) for value in values}
        waiting = {home for home in homes - found if home.startswith("driftline.") and _has_kernels(home)}
    digest = hashlib.sha256(__version__.encode())
    for name in sorted(found - {module}):
        digest.update(Path(str(sys.modules[name].__file__)).read_bytes())
    return digest.hexdigest()[:8]


def _has_kernels(module: str) -> bool:
    values = vars(sys.modules[module]).values()
    return any(
        is_jitted(value) or str(getattr(value, "__module__", "")).startswith("numba") for value in values
    )


class _Notice(event.Listener):
    """Says once that a kernel of this package was not in the cache."""

    given = False

    def on_start(self, started: Any) -> None:
        if not self.given and str(started.data["dispatcher"].py_func.__module__).startswith("driftline."):
            self.given = True
            logging.getLogger("driftline").warning(
                "Compiling numerical kernels. No folder can hold them for later runs: set NUMBA_CACHE_DIR."
                if _uncached
                else "Compiling numerical kernels. This takes some seconds, and is done only once."
            )

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _Notice())
