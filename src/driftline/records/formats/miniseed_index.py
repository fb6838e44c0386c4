"""Find each channel's records in a long miniSEED file, to read a share of every channel at a time.

The channels may be interleaved, or follow each other whole, and their records may differ in length.
"""

from array import array
from collections.abc import Iterator

from driftline.records.formats.miniseed import extents
from driftline.records.formats.source import RecordFile

Index = dict[bytes, tuple["array[int]", "array[int]"]]  # by channel, each record's first byte and length


def index_records(source: RecordFile, at_once: int) -> Index:
    """Return where the records are, reading `at_once` bytes at a time, or nothing if the file has a fault."""
    index: Index = {}
    position = 0
    while position < source.size:
        data, faults, end = source.read(position, at_once), list[tuple[int, str]](), 0
        for code, first, length in extents(data, faults):
            if code not in index:
                index[code] = array("q"), array("i")
            index[code][0].append(position + first)
            index[code][1].append(length)
            end = first + length
        last = position + len(data) == source.size
        # The record that is cut by the end of `data` is read again with the next bytes.
        if any(byte < end or last for byte, _ in faults) or not (end or last):
            return {}
        position += len(data) if last else end
    return index


def shares(source: RecordFile, index: Index, count: int) -> Iterator[bytes]:
    """Yield the records in `count` pieces. The first has every channel, in the order of the whole file."""
    for number in range(count):
        piece = bytearray()
        for firsts, lengths in index.values():
            low, high = (-(-len(firsts) * edge // count) for edge in (number, number + 1))
            for record in range(low, high):
                piece += source.read(firsts[record], lengths[record])
        if piece:
            yield bytes(piece)
