"""What every reader is given, and the errors that they share."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import BinaryIO

from driftline.errors import InputError
from driftline.records.limits import check_size
from driftline.records.text import decode_record, wide_encoding

HEAD_BYTES = 2**18
_CONTROLS = bytes([*range(9), *range(14, 26)])


class NoRecordError(InputError):
    """The content is not a time history. In an archive or a workbook, such a part is passed over."""


@dataclass(frozen=True)
class RecordFile:
    """An open file or member of an archive, with what the user said about it."""

    stream: BinaryIO
    dt: float | None = None
    skip_rows: int | None = None

    @cached_property
    def size(self) -> int:
        """Length in bytes."""
        return self.stream.seek(0, io.SEEK_END)

    @cached_property
    def head(self) -> bytes:
        """The first bytes, by which the format is known."""
        return self.read(0, HEAD_BYTES)

    @cached_property
    def title(self) -> str:
        """The first few lines as text, or nothing if they are not text."""
        try:
            return decode_record(self.head[:8192]).lstrip("\n")
        except InputError:
            return ""

    @cached_property
    def is_binary(self) -> bool:
        """Whether control characters fill the first bytes as in no text. Zeros may pad the end of one."""
        head = self.head.rstrip(b"\0") or self.head
        controls = len(head) - len(head.translate(None, _CONTROLS))
        # A tenth of random bytes are control characters, and a text may have a few by damage.
        return not wide_encoding(self.head) and controls > max(8, len(head) // 100)

    def rewound(self) -> BinaryIO:
        """Return the stream, at its first byte."""
        self.stream.seek(0)
        return self.stream

    def read(self, offset: int = 0, count: int = -1) -> bytes:
        """Return `count` bytes from `offset`; by default, all."""
        self.stream.seek(offset)
        return self.stream.read(count)


@contextmanager
def open_source(path: Path, dt: float | None = None, skip_rows: int | None = None) -> Iterator[RecordFile]:
    """Open a regular file that is within the size limit."""
    try:
        if path.is_dir():
            raise InputError("it is a folder. Name the files in it.")
        if not path.is_file():
            raise InputError("there is no such file. Check its name and folder.")
        check_size(path.stat().st_size)
        with path.open("rb") as stream:
            yield RecordFile(stream, dt, skip_rows)
    except OSError as error:
        raise InputError(
            f"it cannot be read ({error.strerror}). Close it elsewhere and check its permissions."
        ) from None


def damaged(place: str, cause: str) -> InputError:
    """Return the error for a file that breaks its format at `place`."""
    return InputError(f"{place}: {cause}. The file is cut off or damaged. Fetch or export it again.")


def quoted(text: str) -> str:
    """Return a short, printable quotation of `text` from a file."""
    text = text.strip()
    return repr(text if len(text) <= 40 else text[:37] + "...")


@contextmanager
def within(place: str) -> Iterator[None]:
    """Put `place` before the message of any `InputError`."""
    try:
        yield
    except InputError as error:
        raise type(error)(f"{place}: {error}" if place else str(error)) from None


@contextmanager
def library_errors(place: str) -> Iterator[None]:
    """Turn whatever another library's parser raises on bad bytes into an `InputError`."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        detail = " ".join(str(error).split())[:200] or type(error).__name__
        raise damaged(place, f"it cannot be read ({detail})") from None
