"""Zip and tar archives and compressed files, unpacked in memory within the limits."""

import bz2
import gzip
import io
import lzma
import re
import tarfile
import zipfile
from pathlib import PurePosixPath
from types import ModuleType

from driftline.errors import InputError
from driftline.records.formats.source import RecordFile, library_errors
from driftline.records.limits import MAX_MEMBERS, check_size

_CHUNK_BYTES = 2**22
_COMPRESSORS = {rb"\x1f\x8b": gzip, rb"BZh[1-9]1AY": bz2, rb"\xfd7zXZ\0": lzma}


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


def is_packed(source: RecordFile) -> bool:
    """Tell whether `source` is compressed, or an archive."""
    return is_compressed(source) or is_zip(source) or _is_tar(source)


def is_compressed(source: RecordFile) -> bool:
    """Tell whether `source` starts like a gzip, bzip2 or xz file."""
    return _compressor(source) is not None


def _compressor(source: RecordFile) -> ModuleType | None:
    return next((module for mark, module in _COMPRESSORS.items() if re.match(mark, source.head)), None)


def is_zip(source: RecordFile) -> bool:
    """Tell whether `source` starts like a zip file."""
    return source.head.startswith((b"PK\3\4", b"PK\5\6"))


def _is_tar(source: RecordFile) -> bool:
    try:
        name = tarfile.TarInfo.frombuf(source.head[: tarfile.BLOCKSIZE], "ascii", "surrogateescape").name
    except tarfile.TarError:
        return False
    # Old tar files have no mark, and a header's checksum can come out right by chance.
    return source.head.startswith(b"ustar", 257) or name.isprintable()


def decompress(source: RecordFile, budget: Budget) -> io.BytesIO:
    """Return the content of a compressed file."""
    content = io.BytesIO()
    with (_compressor(source) or gzip).open(source.rewound()) as packed:
        while True:
            with library_errors(f"the compressed data after byte {source.stream.tell()}"):
                chunk = packed.read1(_CHUNK_BYTES)
            if not chunk:
                return content
            budget.spend(len(chunk))
            content.write(chunk)


def _visible(names: list[str]) -> list[str]:
    """Return the names of the files, without the hidden ones that macOS adds."""
    names = [
        name for name in names if not name.endswith("/") and not PurePosixPath(name).name.startswith(".")
    ]
    if len(set(names)) < len(names):
        raise InputError("two files in it have the same name. Pack the records again.")
    return names


class Tar:
    """The regular files in a tar archive, in its own order."""

    def __init__(self, source: RecordFile, budget: Budget) -> None:
        self._source, self._entries = source, list[tarfile.TarInfo]()
        with (
            library_errors(f"the tar headers before byte {source.size}"),
            tarfile.open(fileobj=source.rewound(), mode="r:") as archive,
        ):
            for entry in archive:
                budget.spend(0, 1)
                if entry.isreg() and not entry.issparse():
                    self._entries.append(entry)
        self.names = _visible([entry.name for entry in self._entries])

    def read(self, name: str) -> bytes:
        """Return the content of one file."""
        entry = next(entry for entry in self._entries if entry.name == name)
        return self._source.read(entry.offset_data, entry.size)


class Zip:
    """The files in a zip archive, in its own order."""

    def __init__(self, source: RecordFile, budget: Budget) -> None:
        with library_errors(f"the zip directory before byte {source.size}"):
            self._archive = zipfile.ZipFile(source.rewound())
        entries = self._archive.infolist()
        budget.spend(sum(entry.file_size for entry in entries), len(entries))
        self.names = _visible([entry.filename for entry in entries])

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
