"""Replace the result in a folder, all of its files or none, and lose nothing else.

New files are written into a hidden folder. One rename then marks them as complete, and they are moved into
place. A run stopped before that rename has touched nothing; one stopped after it is finished by whoever next
reads or writes the folder.
"""

import hashlib
import itertools
import json
import logging
import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from driftline.errors import InputError, os_errors
from driftline.workflows.results.lock import holding
from driftline.workflows.results.schema import FORMAT_VERSION, Document
from driftline.workflows.results.units import column_units

DOCUMENT = "result.json"
_PARTIAL, _COMPLETE = ".driftline-partial-", ".driftline-complete"
# Among the complete files: the earlier ones to remove, and those to move aside first.
_STALE, _ASIDE = ".stale", ".aside"
_REMEDY = "Choose another folder, or close any program that has its files open."


@contextmanager
def publish(folder: str | Path, document: Document, inputs: Iterable[Path] = ()) -> Iterator[Path]:
    """Yield an empty folder for a result's files; on leaving, `install` them and `document` in `folder`."""
    folder = Path(folder)
    with (
        holding(folder),
        os_errors(f"The results cannot be written to {folder}", _REMEDY),
        scratch_folder(folder) as scratch,
    ):
        staging = scratch / "files"
        staging.mkdir()
        yield staging
        digests = {path.name: digest_of(path) for path in sorted(staging.iterdir())}
        fields = document.model_dump(mode="json", exclude={"format_version"})
        content = {"format_version": FORMAT_VERSION, **fields, "files": list(digests), "digests": digests}
        content["units"] = column_units(staging, document.job)
        (staging / DOCUMENT).write_text(json.dumps(content, indent=1, allow_nan=False) + "\n", "utf-8")
        install(staging, folder, inputs)


def install(staging: Path, folder: Path, inputs: Iterable[Path] = ()) -> None:
    """Put the result in `staging` in place of that in `folder`, which must be held.

    The earlier result is moved aside if another command wrote it, or if one of its files was edited. Other
    files stay, and InputError is raised if one of them, or of `inputs`, has the name of a new one.
    """
    _finish(folder)
    earlier, names = own_document(folder), {path.name for path in staging.iterdir()}
    owned = [name for name in files_of(earlier) if os.path.lexists(folder / name)]
    protected = {path.resolve() for path in inputs}
    needed = [name for name in sorted({*owned, *names}) if (folder / name).resolve() in protected]
    for name in sorted(names):
        if name in needed:
            raise InputError(
                f"The results would overwrite {folder / name}, an input of this job. Choose another folder."
            )
        if os.path.lexists(folder / name) and name not in owned:
            raise InputError(
                f"{folder / name} exists and is not part of an earlier result. Move it, or choose another "
                "folder."
            )
    aside = None
    if earlier and (earlier["command"] != own_document(staging)["command"] or is_edited(folder, earlier)):
        aside = free_name(folder, earlier["command"])
        (staging / _ASIDE).write_text(json.dumps([aside.name, owned, needed]), "utf-8")
    (staging / _STALE).write_text(json.dumps(sorted({*owned} - names - {*needed})), "utf-8")
    for path in staging.iterdir():
        with path.open("rb+") as file:
            os.fsync(file.fileno())
    staging.rename(folder / _COMPLETE)
    try:
        _finish(folder)
    except KeyboardInterrupt:
        _finish(folder)
        raise
    if aside:
        tell_moved(f"The earlier results of '{earlier['command']}'", aside)


def free_name(folder: Path, author: str) -> Path:
    """Return a place in `folder`, not yet taken, for the earlier files of a command or an item."""
    places = (folder / f"earlier-{author}-{number}" for number in itertools.count(1))
    return next(place for place in places if not os.path.lexists(place))


def tell_moved(subject: str, place: Path) -> None:
    """Say where files went: on standard error, unless the program has set up logging."""
    logging.getLogger("driftline").warning("%s were moved to %s.", subject, place)


@contextmanager
def scratch_folder(parent: Path, prefix: str = _PARTIAL) -> Iterator[Path]:
    """Yield a temporary folder in `parent`, after removing any that a killed run left there."""
    for abandoned in parent.glob(prefix + "*"):
        shutil.rmtree(abandoned, ignore_errors=True)
    with tempfile.TemporaryDirectory(prefix=prefix, dir=parent, ignore_cleanup_errors=True) as name:
        yield Path(name)


def read_document(folder: str | Path, *commands: str) -> dict[str, Any]:
    """Return the content of a folder's ``result.json``, which one of `commands` must have written."""
    folder = Path(folder)
    path = folder / DOCUMENT
    try:
        if (folder / _COMPLETE).is_dir():
            with holding(folder):
                _finish(folder)
        content = json.loads(path.read_text("utf-8-sig"))
        version, command = int(content["format_version"]), content.get("command")
    except InputError:
        raise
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
        aside = sorted(folder.glob(f"earlier-{commands[0]}-*"), key=lambda one: (len(one.name), one.name))
        raise InputError(
            f"{path} was written by '{command}', but a result of '{commands[0]}' is needed."
            + "".join(f" The last one there was moved to {one}." for one in aside[-1:])
        )
    return dict(content)


def own_document(folder: Path) -> dict[str, Any]:
    """Return a folder's ``result.json`` if any version of driftline wrote it, or else nothing."""
    with suppress(OSError, ValueError, KeyError, TypeError, AttributeError, RecursionError):
        content: dict[str, Any] = json.loads((folder / DOCUMENT).read_text("utf-8-sig"))
        marked = {"format_version", "version", "job", "checksums"} <= content.keys()
        if marked and content["command"].isalpha() and files_of(content):
            return content
    return {}


def files_of(document: dict[str, Any]) -> list[str]:
    """Return the names of a result's files, its document last."""
    if not document:
        return []
    return [*(name for name in document["files"] if name == Path(name).name and name.strip(".")), DOCUMENT]


def digest_of(path: Path) -> str:
    """Return the SHA-256 of a file."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def is_edited(folder: Path, document: dict[str, Any]) -> bool:
    """Return whether a file of the result has changed. Format version 1 has no digests to show that."""
    return any(
        path.exists() and (path.is_dir() or digest_of(path) != digest)
        for name, digest in document.get("digests", {}).items()
        for path in [folder / name]
    )


def _finish(folder: Path) -> None:
    """Move a complete set of files into place, ``result.json`` last. Any step may be repeated."""
    complete = folder / _COMPLETE
    if not complete.is_dir():
        return
    if (complete / _ASIDE).exists():
        place, names, needed = json.loads((complete / _ASIDE).read_text("utf-8"))
        aside = folder / Path(place).name
        aside.mkdir(exist_ok=True)
        for name in (Path(name).name for name in names):
            with suppress(FileNotFoundError):
                (shutil.copy2 if name in needed else Path.replace)(folder / name, aside / name)
        (complete / _ASIDE).unlink()
    with suppress(FileNotFoundError):
        for name in json.loads((complete / _STALE).read_text("utf-8")):
            (folder / Path(name).name).unlink(missing_ok=True)
        (complete / _STALE).unlink()
    for path in sorted(complete.iterdir(), key=lambda path: path.name == DOCUMENT):
        path.replace(folder / path.name)
    complete.rmdir()
