"""Keep a second process out of a folder."""

import sqlite3
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

from driftline.errors import InputError


@contextmanager
def locked(file: Path, refusal: str) -> Iterator[None]:
    """Hold `file`, or raise InputError with `refusal` if another does.

    The lock is SQLite's, which works alike on every system and is released however the process ends.
    """
    with ExitStack() as stack:
        try:
            connection = sqlite3.connect(file, timeout=1, isolation_level=None)
            stack.enter_context(closing(connection)).execute("BEGIN EXCLUSIVE")
        except sqlite3.Error as error:
            if error.sqlite_errorcode == sqlite3.SQLITE_BUSY:
                raise InputError(refusal) from None
            raise OSError(None, str(error)) from None
        yield
