"""The folder of a batch: which items are finished, and with which job and inputs.

Workers save into a staging folder, and the one process that holds the lock moves each result into place. An
item counts as finished only while its receipt matches both what is asked and the files that are there, so
a run may be killed at any moment.
"""

import hashlib
import json
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from driftline._version import __version__
from driftline.errors import InputError, os_errors
from driftline.workflows.batch.result import Item
from driftline.workflows.batch.task import Finished
from driftline.workflows.results.folder import (
    DOCUMENT,
    files_of,
    free_name,
    install,
    is_edited,
    own_document,
    scratch_folder,
)
from driftline.workflows.results.lock import holding

ITEMS = "items"
_STATE, _SUPERSEDED = ".batch", "superseded"
_REMEDY = "Free some space or close any program that has its files open, and run the batch again."


def fingerprint(*parts: Any) -> str:
    """Return a digest of JSON values and of this version of driftline."""
    return hashlib.sha256(json.dumps([__version__, *parts], sort_keys=True).encode()).hexdigest()


class Store:
    """The folder of a batch while this process holds it. `staging` is scratch space inside it."""

    def __init__(self, folder: Path, staging: Path) -> None:
        self.folder, self.staging = folder, staging

    def recall(self, name: str, key: str) -> Item | None:
        """Return an item if it was finished for the same `key`, and its files are still whole."""
        with suppress(OSError, ValueError, KeyError, TypeError):
            receipt = self.note(f"item-{name}", key)
            item = Item.model_validate(receipt["item"])
            if item.status != "done" or receipt["files"] == _inventory(self.folder / ITEMS / name):
                return item
        return None

    def keep(self, finished: Finished, key: str) -> None:
        """Put an item's files in place of any earlier ones. If it failed, those are moved aside."""
        item, files = finished.item, finished.files
        target = self.folder / ITEMS / item.name
        receipt = {"item": item.model_dump(mode="json"), "files": files and _inventory(files)}
        # Bad input and crashes may pass, as when a file is unlocked, so they are always tried again.
        self.write_note(f"item-{item.name}", key, receipt if item.status in ("done", "unsupported") else None)
        earlier = own_document(target)
        if earlier.get("command") == "identify" and (files is None or is_edited(target, earlier)):
            self._supersede(target, files_of(earlier))
        if files is not None:
            with holding(target):
                install(files, target)
            shutil.rmtree(files.parent, ignore_errors=True)

    def _supersede(self, source: Path, names: list[str]) -> None:
        """Move a result among the superseded ones, its document last. Any that has its name is kept too."""
        target = self.folder / _SUPERSEDED / source.name
        if target.exists():
            target.rename(free_name(target.parent, source.name))
        target.mkdir(parents=True)
        for name in names:
            with suppress(FileNotFoundError):
                (source / name).replace(target / name)
        with suppress(OSError):
            source.rmdir()

    def note(self, name: str, key: str) -> Any:
        """Return what was noted under `name` for the same `key`, or None."""
        with suppress(OSError, ValueError, KeyError, TypeError):
            return json.loads((self.folder / _STATE / f"{name}.json").read_text("utf-8"))[key]
        return None

    def write_note(self, name: str, key: str, content: Any) -> None:
        """Note JSON content. A note that a kill cuts short reads as none."""
        (self.folder / _STATE / f"{name}.json").write_text(json.dumps({key: content}), "utf-8")

    def strays(self, names: set[str]) -> list[str]:
        """Return the folders among the items that have none of these names."""
        return sorted(
            path.name for path in (self.folder / ITEMS).iterdir() if path.is_dir() and path.name not in names
        )


@contextmanager
def open_store(folder: Path) -> Iterator[Store]:
    """Hold a batch's folder. The system releases the lock however this process ends."""
    state = folder / _STATE
    with (
        holding(folder, "batch or run", nested=False),
        os_errors(f"The results cannot be written to {folder}", _REMEDY),
    ):
        if not state.is_dir():
            _check_unused(folder)
        state.mkdir(exist_ok=True)
        (folder / ITEMS).mkdir(exist_ok=True)
        with scratch_folder(state, "staging-") as staging:
            yield Store(folder, staging)


def _check_unused(folder: Path) -> None:
    """Refuse, before any work is done, a folder in which other files have the names of a batch's."""
    earlier = own_document(folder)
    if earlier.get("command") == "batch":
        return
    for name in (DOCUMENT, ITEMS, _SUPERSEDED, "summary.csv", "report.html"):
        if (folder / name).exists() and name not in files_of(earlier):
            raise InputError(f"{folder / name} exists and is not part of a batch. Choose another folder.")


def _inventory(folder: Path) -> dict[str, int | str]:
    """Return the digest of a result's document, and the size of each file that it lists."""
    content = (folder / DOCUMENT).read_bytes()
    sizes = {name: (folder / name).stat().st_size for name in json.loads(content)["files"]}
    return {DOCUMENT: hashlib.sha256(content).hexdigest(), **sizes}
