"""Keep the sound parts of a file, and say which were left out."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace

from driftline.errors import InputError
from driftline.records.channel import Channel, Remark
from driftline.records.formats.source import NoRecordError, within
from driftline.records.limits import check_shape

_LEFT_OUT = "left out, and not counted among the channels: "
_LISTED = 5


def noted(channels: Iterable[Channel], *notes: str) -> list[Channel]:
    """Return `channels`, each with these further notes."""
    return [replace(channel, notes=channel.notes + notes) if notes else channel for channel in channels]


class Salvage:
    """Collects the `channels` of a file part by part, and the `failures` of the parts that cannot be read."""

    def __init__(self) -> None:
        self.channels: list[Channel] = []
        self.failures: list[InputError] = []

    @contextmanager
    def part(self, place: str = "") -> Iterator[None]:
        """Let an `InputError` end only this part, which is at `place`."""
        try:
            with within(place):
                yield
        except InputError as error:
            self.failures.append(error)
        check_shape(0, len(self.channels))

    def result(
        self, if_empty: str = "it holds no samples. Check that the recording was saved."
    ) -> list[Channel]:
        """Return the channels, with the failures as notes. Without a channel, raise the gravest failure."""
        failures = sorted(self.failures, key=lambda error: isinstance(error, NoRecordError))
        if not self.channels:
            raise failures[0] if failures else NoRecordError(if_empty)
        causes = [str(error).removesuffix(".") for error in failures[:_LISTED]]
        if len(failures) > _LISTED:
            causes.append(f"{len(failures) - _LISTED} more part(s) of the file")
        return noted(self.channels, *(Remark.of("channel-left-out", _LEFT_OUT + cause) for cause in causes))
