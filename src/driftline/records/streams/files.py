"""Packets from miniSEED files that grow, and from folders in which such files come and go."""

import heapq
import math
import os
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from driftline.records.formats import miniseed, miniseed3
from driftline.records.formats.source import RecordFile
from driftline.records.streams.feed import PAUSE, Delivery, Packet

_BYTES_AT_ONCE = 2**18
_LONGEST_RECORD = 2**16
_HEAD = 48  # bytes: the first record's codes and time, by which a file that was replaced is known
_SCAN_SHARE = 0.1  # of the time, at most, goes to looking through a large folder
_SUFFIXES = (".mseed", ".miniseed", ".mseed3", ".ms", ".msd", ".seed")

Decoder = Callable[[bytes, list[tuple[int, str]]], tuple[list[Packet], int]]


class _Place(NamedTuple):
    """How far a file was read, and its `size` and time of change when that was all that it held."""

    position: int = 0
    head: str = ""
    size: int = -1
    changed: int = 0


def _decoder(source: RecordFile) -> Decoder | None:
    return next((module.blocks_in for module in (miniseed, miniseed3) if module.detect(source)), None)


def holds_packets(path: Path) -> bool:
    """Tell whether `path` is a folder or a miniSEED file. Of an empty file, the name decides."""
    if path.is_dir():
        return True
    with path.open("rb") as file:
        source = RecordFile(file)
        return _decoder(source) is not None or (source.size < 128 and path.suffix.lower() in _SUFFIXES)


def files_in(path: Path, skipped: Path | None = None) -> Iterator[Path]:
    """Yield `path`, or the files at any depth in it, but none that is hidden or in the folder `skipped`."""
    if not path.is_dir():
        yield path
    for parent, folders, names in os.walk(path):
        folders[:] = sorted(one for one in folders if one[0] != "." and Path(parent, one) != skipped)
        yield from (Path(parent, name) for name in sorted(names) if name[0] != ".")


def codes_in(path: Path) -> list[str]:
    """Return the codes of the channels that a file holds so far, in the order of `read`."""
    codes: dict[str, None] = {}
    feed, more = FileFeed([path], None, {}), True
    while more:
        delivery = feed.read()
        codes |= dict.fromkeys(packet.code for packet in delivery.packets)
        more = delivery.more
    return list(codes)


class FileFeed:
    """The records that are added to `paths`, about in order of time. The folder `skipped` is not read."""

    def __init__(self, paths: Sequence[Path], skipped: Path | None, places: Mapping[str, Any]) -> None:
        self._paths = list(dict.fromkeys(path.resolve() for path in paths))
        self._skipped = skipped and skipped.resolve()
        self._places = {key: _Place(*one) for key, one in places.items() if isinstance(one, list)}
        self._queue: list[tuple[float, Path]] = []  # files with more to read, by the time that they are at
        self._scan_at = 0.0

    def read(self) -> Delivery:
        """Return the next records of the file that is furthest behind."""
        delivery = Delivery()
        if not self._queue:
            delivery.listened = min(max(self._scan_at - time.monotonic(), 0), PAUSE)
            time.sleep(delivery.listened)
            if delivery.listened == PAUSE:
                delivery.more = True  # what the files hold is not known yet
                return delivery
            self._scan(delivery)
        if self._queue:
            path = heapq.heappop(self._queue)[1]
            delivery.packets, place = self._next(path, _BYTES_AT_ONCE, delivery)
            delivery.places[str(path)] = self._places[str(path)] = place
            if place.size < 0:
                reached = delivery.packets[-1].start if delivery.packets else -math.inf
                heapq.heappush(self._queue, (reached, path))
        delivery.more = bool(self._queue)
        return delivery

    def close(self) -> None:
        """Do nothing: a file is held open only while it is read."""

    def _scan(self, delivery: Delivery) -> None:
        """Queue the files that have changed, and forget those that have gone."""
        began, gone, changed = time.process_time(), set(self._places), []
        for path in (one for root in self._paths for one in files_in(root, self._skipped)):
            with suppress(OSError):
                status, place = path.stat(), self._places.get(str(path), _Place())
                gone.discard(str(path))
                if (status.st_size, status.st_mtime_ns) != (place.size, place.changed) and path.is_file():
                    changed.append(path)
        self._scan_at = time.monotonic() + max(PAUSE, (time.process_time() - began) / _SCAN_SHARE)
        for key in gone:
            del self._places[key]
            delivery.places[key] = None
        for path in changed:
            packets = self._next(path, 2**13, Delivery())[0] if len(changed) > 1 else []
            heapq.heappush(self._queue, (packets[0].start if packets else -math.inf, path))

    def _next(self, path: Path, count: int, delivery: Delivery) -> tuple[list[Packet], _Place]:
        """Return the whole records in the next `count` bytes of a file, and the place after them."""
        place = self._places.get(str(path), _Place())
        try:
            with path.open("rb") as file:
                status, source = os.fstat(file.fileno()), RecordFile(file)
                head = source.head[:_HEAD].hex()
                position = place.position if head == place.head and place.position <= status.st_size else 0
                decode, data = _decoder(source), source.read(position, count)
        except OSError as error:
            if not isinstance(error, FileNotFoundError):
                delivery.notices.add("stream-interrupted", f"{path} cannot be read: {error.strerror}.")
            return [], place._replace(size=0, changed=0)
        faults: list[tuple[int, str]] = []
        packets, end = decode(data, faults) if decode else ([], 0)
        # The last record may be half written, and zeros may stand where the next ones will.
        full = decode is not None and len(data) == count and bool(end or data.strip(b"\0"))
        if full and not end:
            end = max(count - _LONGEST_RECORD, 0)
        for byte, cause in sorted(fault for fault in faults if fault[0] < end)[:1]:
            text = f"A damaged part of {path} was passed over. At byte {position + byte}, {cause}."
            delivery.notices.add("damaged-file", text)
        return packets, _Place(position + end, head, -1 if full else status.st_size, status.st_mtime_ns)
