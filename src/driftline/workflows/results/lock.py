"""Keep a second run out of a folder."""

import os
import sqlite3
import threading
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path

from driftline.errors import InputError, os_errors

_LOCK = ".driftline-lock"
_ATTEMPTS = 20
_held: set[tuple[int, Path]] = set()  # the thread and the folder of each lock of this process


@contextmanager
def holding(folder: Path, others: str = "run", nested: bool = True) -> Iterator[None]:
    """Make `folder` and hold it, or raise InputError if it is held: unless `nested`, even by this thread.

    The lock is SQLite's, which works alike on every system and is released however the process ends. A folder
    that was made here is removed if it stays empty. `others` is what the error calls the other run.
    """
    key = threading.get_ident(), Path(os.path.realpath(folder))
    if key in _held and nested:
        yield
        return
    with ExitStack() as stack:
        with os_errors(f"The results cannot be written to {folder}", "Choose another folder."):
            for made in (path for path in (*reversed(folder.parents), folder) if not path.exists()):
                stack.callback(_remove_if_empty, made)
            connection = _acquire(folder, others)
        stack.callback(_release, connection, folder / _LOCK)
        _held.add(key)
        stack.callback(_held.remove, key)
        yield


def _acquire(folder: Path, others: str) -> sqlite3.Connection:
    file = folder / _LOCK
    for _ in range(_ATTEMPTS):
        folder.mkdir(parents=True, exist_ok=True)
        # The run before may remove the file or the folder at any moment, and a removed file locks nothing.
        with ExitStack() as stack, suppress(FileNotFoundError):
            file.touch()
            before = file.stat()
            try:
                connection = stack.enter_context(closing(sqlite3.connect(file, 1, isolation_level=None)))
                connection.executescript("PRAGMA journal_mode = OFF; BEGIN EXCLUSIVE")
            except sqlite3.Error as error:
                if error.sqlite_errorcode == sqlite3.SQLITE_BUSY:
                    raise InputError(
                        f"Another {others} is using {folder}. Wait for it, or choose another folder."
                    ) from None
                if os.path.samestat(before, file.stat()):
                    raise OSError(None, str(error)) from None
                continue
            if os.path.samestat(before, file.stat()):
                stack.pop_all()
                return connection
    raise OSError(None, f"{_LOCK} cannot be made")


def _release(connection: sqlite3.Connection, file: Path) -> None:
    """Remove the file while it is held. Windows allows that only once no process has it open."""
    if os.name == "nt":
        connection.close()
    with suppress(OSError):
        file.unlink()
    connection.close()


def _remove_if_empty(folder: Path) -> None:
    with suppress(OSError):
        folder.rmdir()
