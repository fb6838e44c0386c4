"""The numbered JSON lines of a followed run, each written once however often the run is resumed."""

import json
import os
from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from pathlib import Path

from pydantic import TypeAdapter

from driftline.errors import InputError
from driftline.workflows.tracking.result import Message

_MESSAGE: TypeAdapter[Message] = TypeAdapter(Message)


class Journal:
    """A file of messages that held `count` of them, in `size` bytes, at the last checkpoint.

    A resumed run makes the later messages again. Those that the file already has are passed over.
    """

    def __init__(self, path: Path, count: int, size: int, echo: Callable[[str], None]) -> None:
        self.count, self.size, self._path, self._echo = count, size, path, echo
        with path.open("ab+") as file:
            if file.seek(0, os.SEEK_END) < size:
                raise InputError(
                    f"{path} has lost lines since the checkpoint. Start again in another folder."
                )
            file.seek(size)
            self._ahead = [len(line) for line in file if line.endswith(b"\n")][::-1]
            file.truncate(size + sum(self._ahead))

    @property
    def ahead(self) -> int:
        """How many lines of the file have yet to be made again."""
        return len(self._ahead)

    def write(self, messages: Iterable[Message]) -> None:
        """Number the messages, and append and echo those that are new."""
        for message in messages:
            self.count += 1
            if self._ahead:
                self.size += self._ahead.pop()
                continue
            empty = {name for name, value in message if value is None or value == []}
            line = json.dumps({"sequence": self.count} | message.model_dump(exclude=empty), allow_nan=False)
            with self._path.open("ab") as file:
                self.size += file.write(f"{line}\n".encode())
            self._echo(line)

    def flush(self) -> None:
        """Make sure that all lines are on the disk."""
        with self._path.open("ab") as file:
            os.fsync(file.fileno())

    def messages(self) -> Iterator[Message]:
        """Yield the messages so far."""
        with self._path.open("rb") as file:
            try:
                yield from map(_MESSAGE.validate_json, islice(file, self.count))
            except ValueError:
                raise InputError(f"{self._path} is damaged. Start again in another folder.") from None
