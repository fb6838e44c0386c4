"""Zip and gzip, unpacked in memory within the limits."""

import gzip
import io
import zipfile
from pathlib import PurePosixPath

from driftline.errors import InputError
from driftline.records.formats.source import Source, library_errors
from driftline.records.limits import MAX_MEMBERS, check_size

_CHUNK_BYTES = 2**22


class Budget:
    """Counts what is unpacked from one file of `packed` bytes, at every depth."""

    def __init__(self, packed: int) -> None:
        self._packed = packed
        self._spent = 0
        self._members = 0

    def spend(self, size: int, members: int = 0) -> None:
        """Count `size` more bytes in `members` more files, and refuse them if that is too much."""
        self._spent += size
        self._members += members
        check_size(self._spent, self._packed)
        if self._members > MAX_MEMBERS:
            raise InputError(
                f"it holds over {MAX_MEMBERS:,} files, which is the limit. Zip only the records."
            )


def is_gzip(source: Source) -> bool:
    """Tell whether `source` starts like a gzip file."""
    return source.head.startswith(b"\x1f\x8b")


def is_zip(source: Source) -> bool:
    """Tell whether `source` starts like a zip file."""
    return source.head.startswith((b"PK\3\4", b"PK\5\6"))


def gunzip(source: Source, budget: Budget) -> io.BytesIO:
    """Return the content of a gzip file."""
    content = io.BytesIO()
    with gzip.GzipFile(fileobj=source.rewound(), mode="rb") as packed:
        while True:
            with library_errors(f"the gzip data after byte {source.stream.tell()}"):
                chunk = packed.read1(_CHUNK_BYTES)
            if not chunk:
                return content
            budget.spend(len(chunk))
            content.write(chunk)


class Zip:
    """The files in a zip archive, in its own order, without the hidden ones that macOS adds."""

    def __init__(self, source: Source, budget: Budget) -> None:
        with library_errors(f"the zip directory before byte {source.size}"):
            self._archive = zipfile.ZipFile(source.rewound())
        entries = self._archive.infolist()
        budget.spend(sum(entry.file_size for entry in entries), len(entries))
        self.names = [
            entry.filename
            for entry in entries
            if not entry.filename.endswith("/") and not PurePosixPath(entry.filename).name.startswith(".")
        ]
        if len(set(self.names)) < len(self.names):
            raise InputError("two files in it have the same name. Zip the records again.")

    def read(self, name: str) -> bytes:
        """Return the content of one file, checked against its checksum."""
        entry = self._archive.getinfo(name)
        if entry.flag_bits & 1:
            raise InputError(f"{name}: it is encrypted. Unpack it with its password first.")
        if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            # Python unpacks the other methods without bound, whatever size the directory states.
            raise InputError(f"{name}: it is packed by a method other than deflate. Unpack it first.")
        with library_errors(name), self._archive.open(entry) as member:
            return member.read(entry.file_size + 1)
