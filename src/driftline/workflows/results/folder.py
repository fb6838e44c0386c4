"""Replace the files of a results folder all together or not at all.

New files are written into a hidden folder. One rename then marks them as complete, and they are moved into
place. A run stopped before that rename has touched nothing; one stopped after it is finished by whoever next
reads or writes the folder.
"""

import json
import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from driftline.errors import InputError, os_errors
from driftline.workflows.results.schema import FORMAT_VERSION, Document

DOCUMENT = "result.json"
_PARTIAL, _COMPLETE, _STALE = ".driftline-partial-", ".driftline-complete", ".stale"


@contextmanager
def publish(folder: str | Path, document: Document, inputs: Iterable[Path] = ()) -> Iterator[Path]:
    """Yield an empty folder for a result's files; on leaving, they and `document` replace the earlier ones.

    Other files in `folder` stay. Nothing is written over one of `inputs`, or over a file in a folder that
    holds no result.
    """
    folder = Path(folder)
    remedy = "Choose another folder, or close any program that has its files open."
    with os_errors(f"The results cannot be written to {folder}", remedy):
        folder.mkdir(parents=True, exist_ok=True)
        _finish(folder)
        with scratch_folder(folder, _PARTIAL) as scratch:
            staging = scratch / "files"
            staging.mkdir()
            yield staging
            names = sorted(path.name for path in staging.iterdir())
            protected = {path.resolve() for path in inputs}
            _refuse_losses(folder, [*names, DOCUMENT], protected)
            fields = document.model_dump(mode="json", exclude={"format_version"})
            content = {"format_version": FORMAT_VERSION, **fields, "files": names}
            (staging / DOCUMENT).write_text(json.dumps(content, indent=1, allow_nan=False) + "\n", "utf-8")
            stale = [
                name
                for name in listed_files(folder) - set(names)
                if (folder / name).resolve() not in protected
            ]
            (staging / _STALE).write_text(json.dumps(stale), "utf-8")
            for path in staging.iterdir():
                with path.open("rb+") as file:
                    os.fsync(file.fileno())
            staging.rename(folder / _COMPLETE)
        try:
            _finish(folder)
        except KeyboardInterrupt:
            _finish(folder)
            raise


@contextmanager
def scratch_folder(parent: Path, prefix: str) -> Iterator[Path]:
    """Yield a temporary folder in `parent`, after removing any that a killed run left there."""
    for abandoned in parent.glob(prefix + "*"):
        shutil.rmtree(abandoned, ignore_errors=True)
    with tempfile.TemporaryDirectory(prefix=prefix, dir=parent, ignore_cleanup_errors=True) as name:
        yield Path(name)


def read_document(folder: str | Path, *commands: str) -> dict[str, Any]:
    """Return the content of a folder's ``result.json``, which one of `commands` must have written."""
    path = Path(folder) / DOCUMENT
    try:
        _finish(Path(folder))
        content = json.loads(path.read_text("utf-8-sig"))
        version, command = int(content["format_version"]), content.get("command")
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Give a folder of results.") from None
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{path} is damaged, or is not a driftline result.") from None
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {version}, but this driftline reads versions up to {FORMAT_VERSION}. "
            "Upgrade driftline."
        )
    if commands and command not in commands:
        raise InputError(f"{path} was written by '{command}', but a result of '{commands[0]}' is needed.")
    return dict(content)


def listed_files(folder: Path) -> set[str]:
    """Return the files that belong to the result now in `folder`."""
    with suppress(InputError):
        return {Path(name).name for name in read_document(folder).get("files", [])}
    return set()


def _refuse_losses(folder: Path, names: list[str], protected: set[Path]) -> None:
    for path in (folder / name for name in names):
        if path.resolve() in protected:
            raise InputError(
                f"The results would overwrite {path}, an input of this job. Choose another folder."
            )
        if path.exists() and not (folder / DOCUMENT).exists():
            raise InputError(f"{path} exists and is not part of an earlier result. Choose another folder.")


def _finish(folder: Path) -> None:
    """Move a complete set of files into place, ``result.json`` last."""
    complete = folder / _COMPLETE
    if not complete.is_dir():
        return
    with suppress(FileNotFoundError):
        for name in json.loads((complete / _STALE).read_text("utf-8")):
            (folder / Path(name).name).unlink(missing_ok=True)
        (complete / _STALE).unlink()
    for path in sorted(complete.iterdir(), key=lambda path: path.name == DOCUMENT):
        path.replace(folder / path.name)
    complete.rmdir()
