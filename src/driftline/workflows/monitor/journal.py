"""The monitor's JSON lines. They are the one account of what has been assessed."""

import json
import os
from collections import deque
from collections.abc import Callable
from pathlib import Path

from pydantic import TypeAdapter

from driftline.errors import InputError
from driftline.workflows.monitor.result import Ambient, Event, Line, Trouble

FORMAT_VERSION = 1
_AMBIENT_KEPT = 1008  # a week of the default stretches; the file has them all
_LINE: TypeAdapter[Line] = TypeAdapter(Line)


class Journal:
    """A file of lines, of which the first `saved` were there when the monitor last stored its state.

    A resumed run makes the later ones again, and those are passed over.

    Attributes
    ----------
    events : dict
        Every event, by name.
    ambient : deque
        The latest stretches.
    """

    def __init__(self, path: Path, saved: int, echo: Callable[[str], None]) -> None:
        self._path, self._echo, self.count = path, echo, 0
        self.events: dict[str, Event] = {}
        self.ambient: deque[Ambient] = deque(maxlen=_AMBIENT_KEPT)
        self._ahead: set[tuple[object, ...]] = set()
        with path.open("ab+") as file:
            size = file.seek(0)
            for text in file:
                if not text.endswith(b"\n"):
                    break
                size, line = size + len(text), self._parse(text)
                self._keep(line)
                if self.count > saved:
                    self._ahead.add(_key(line))
            if self.count < saved:
                raise InputError(f"{path} has lost lines. Restore it, or start again in another folder.")
            file.truncate(size)

    def write(self, line: Line) -> None:
        """Append and echo a line, unless the run before has written it."""
        if _key(line) in self._ahead:
            return
        text = as_json(line, sequence=self.count + 1)
        with self._path.open("ab") as file:
            file.write(f"{text}\n".encode())
            file.flush()
            os.fsync(file.fileno())
        self._keep(line)
        self._echo(text)

    def _keep(self, line: Line) -> None:
        self.count += 1
        if isinstance(line, Event):
            self.events[line.name] = line
        elif isinstance(line, Ambient):
            self.ambient.append(line)

    def _parse(self, text: bytes) -> Line:
        try:
            content = json.loads(text)
            if (version := content["format_version"]) <= FORMAT_VERSION:
                return _LINE.validate_python(content)
        except (ValueError, KeyError, TypeError):
            raise InputError(
                f"Line {self.count + 1} of {self._path} is damaged. Restore it, or choose another folder."
            ) from None
        raise InputError(
            f"{self._path} has format version {version}, but this driftline reads up to {FORMAT_VERSION}. "
            "Upgrade driftline."
        )


def as_json(line: Line, **first: int) -> str:
    """Return a line as JSON in ASCII, with no line break."""
    content = {**first, **line.model_dump(mode="json"), "format_version": FORMAT_VERSION}
    return json.dumps(content, allow_nan=False)


def _key(line: Line) -> tuple[object, ...]:
    return line.type, line.time, *((line.code, line.sensors) if isinstance(line, Trouble) else ())
