"""Compile kernels with Numba: once, into its cache, and with a notice while it happens."""

import hashlib
import logging
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from threading import RLock
from typing import Any

import numba
from numba.extending import is_jitted

from driftline._version import __version__

_setting_lock = RLock()


def compiled(signature: Any = None, **options: Any) -> Callable[[Callable[..., Any]], Any]:
    """Return a decorator like ``numba.njit(cache=True)``, under which division by zero does not raise.

    Numba's cache notices only changes to a kernel's own file. So the kernel's cache folder is named after the
    files of the kernels that it calls, and after the names of its options.
    """

    def decorate(function: Callable[..., Any]) -> Any:
        folder = cache_folder(_fingerprint(function.__module__), *sorted(options))
        build = numba.njit(signature, error_model="numpy", cache=folder is not None, **options)
        return _build_in(folder, build, function) if folder else build(function)

    return decorate


@cache
def cache_folder(*keys: str | bytes) -> Path | None:
    """Return a folder for these keys and library versions, inside the one in which Numba would cache.

    Return None if no folder can be written, or if this Numba cannot be made to cache there.
    """
    versions = [getattr(sys.modules.get(name), "__version__", "") for name in ("numba", "llvmlite")]
    name = hashlib.sha256(repr((__version__, versions, keys)).encode()).hexdigest()[:12]
    build = numba.njit(cache=True)
    with suppress(Exception), _setting_lock:
        folder = Path(build(_has_kernels).stats.cache_path) / name  # any function serves; none is compiled
        if folder in Path(_build_in(folder, build, _has_kernels).stats.cache_path).parents:
            return folder
    return None


def _build_in(folder: Path, build: Callable[..., Any], function: Callable[..., Any]) -> Any:
    with _setting_lock:
        before, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
        try:
            return build(function)
        finally:
            numba.config.CACHE_DIR = before


@cache
def _fingerprint(module: str) -> str:
    """Return a digest of the modules of this package whose functions `module` imports."""
    found, waiting = set(), {module}
    while waiting:
        found |= waiting
        values = [value for name in waiting for value in vars(sys.modules[name]).values() if callable(value)]
        homes = {str(getattr(value, "__module__", "")) for value in values}
        waiting = {home for home in homes - found if home.startswith("driftline.") and _has_kernels(home)}
    sources = (Path(str(sys.modules[name].__file__)).read_bytes() for name in sorted(found - {module}))
    return hashlib.sha256(b"".join(sources)).hexdigest()


def _has_kernels(module: str) -> bool:
    values = vars(sys.modules[module]).values()
    return any(
        is_jitted(value) or str(getattr(value, "__module__", "")).startswith("numba") for value in values
    )


@cache
def announce_compiling() -> None:
    """Say, once in a process, that kernels are being compiled."""
    logging.getLogger("driftline").warning(
        "Compiling numerical kernels. This takes some seconds, and is done only once."
        if cache_folder()
        else "Compiling numerical kernels. They cannot be kept for later runs: try setting NUMBA_CACHE_DIR."
    )


# If Numba's events change, only the notice is lost.
with suppress(Exception):
    from numba.core import event

    class _Notice(event.Listener):
        def on_start(self, started: Any) -> None:
            with suppress(Exception):
                if started.data["dispatcher"].py_func.__module__.startswith("driftline."):
                    announce_compiling()

        def on_end(self, ended: Any) -> None:
            pass

    event.register("numba:compile", _Notice())
