"""Write an exported file whole or not at all, and lose nothing by it."""

import os
import tempfile
from pathlib import Path

from driftline.errors import InputError, os_errors
from driftline.workflows.results.folder import digest_of, files_of, own_document
from driftline.workflows.results.schema import Result

# Python looks beside a script first, so a script with one of these names would import itself.
_IMPORTED = ("openseespy.py", "pystrata.py", "numpy.py")


def write(path: Path, text: str, result: Result, overwrite: bool) -> None:
    """Write `text`. Another file is replaced only with `overwrite`, and a record or a result's file never."""
    if path.name.lower() in _IMPORTED:
        raise InputError(f"A script named {path.name} would hide the package that it imports. Rename it.")
    content = text.encode("utf-8")
    with os_errors(f"{path} cannot be written", "Choose another file."):
        target = path.resolve() if path.exists() else path
        if os.path.lexists(target):
            if not target.is_file():
                raise InputError(f"{path} is a folder, or no ordinary file. Give the name of a file.")
            if target.name.lower() in map(str.lower, files_of(own_document(target.parent))):
                raise InputError(f"{path} is part of a result. Choose another file.")
            if digest_of(target) in result.checksums.values():
                raise InputError(f"{path} is an input of this result's job. Choose another file.")
            if not overwrite and target.read_bytes() != content:
                raise InputError(
                    f"{path} exists. Choose another file, or replace it with --overwrite (overwrite=True)."
                )
        target.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".driftline-export-", dir=target.parent) as folder:
            whole = Path(folder) / "file"
            whole.write_bytes(content)
            whole.replace(target)
