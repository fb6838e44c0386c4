"""SAC, binary in either byte order or alphanumeric: 70 reals, 40 integers, 192 characters, samples."""

import re
from typing import NamedTuple

import numpy as np

from driftline._arrays import Array
from driftline.records.channel import Channel, Remark
from driftline.records.formats.grid import fit_grid
from driftline.records.formats.headers import oriented, seed_direction, timestamp
from driftline.records.formats.lines import Lines
from driftline.records.formats.source import NoRecordError, RecordFile, damaged, within
from driftline.records.limits import check_shape

_HEADER_BYTES = 632
_FOOTER_BYTES = 176
_UNSET = -12345
_NOT_TIME_SERIES = (2, 3, 51)
# 14 lines of reals, then integers of which the seventh is the version.
_ALPHANUMERIC = re.compile(r"(?:[-+\d.eE ]*\.[-+\deE ]*\n){14}[-\d ]+\n *-?\d+ +[67] [-\d ]+\n")


class _Content(NamedTuple):
    reals: list[float]
    integers: list[int]
    words: bytes
    values: Array
    notes: tuple[str, ...]


def _byte_order(source: RecordFile) -> str | None:
    orders = {b"\6\0\0\0": "<", b"\7\0\0\0": "<", b"\0\0\0\6": ">", b"\0\0\0\7": ">"}
    order = orders.get(source.head[304:308])
    # The samples of another format can hold a 6 there, but no SAC header has all of its fields set.
    unset = order and np.array(_UNSET, f"{order}i4").tobytes() in source.head[280:440]
    return order if unset or source.size == _size(source, order) else None


def _size(source: RecordFile, order: str | None) -> int:
    return _HEADER_BYTES + 4 * int.from_bytes(source.head[316:320], "big" if order == ">" else "little")


def detect(source: RecordFile) -> bool:
    """Tell whether `source` has a SAC version number in its place."""
    return _byte_order(source) is not None or (
        "-12345" in source.title and bool(_ALPHANUMERIC.match(source.title))
    )


def read(source: RecordFile) -> list[Channel]:
    """Return the one channel, with no unit: files seldom keep to the nanometres that the format implies."""
    order = _byte_order(source)
    with within("read as SAC"):
        reals, integers, words, values, notes = (
            _binary(source.read(), order) if order else _text(source.read())
        )
    dt, begin, count = reals[0], reals[5], integers[9]
    if len(values) > count:
        grid = fit_grid(values[count:], lambda row: f"sample {row + 1}")
        values, dt, begin, notes = grid.place(values[:count]), grid.step, grid.start, notes + grid.notes
    if reals[3] not in (_UNSET, 0, 1):
        notes += (
            Remark.of(
                "uncertain-gain",
                f"the header's scale factor, {reals[3]:g}, was not applied, as writers differ on its sense",
            ),
        )

    def word(offset: int) -> str:
        return (
            words[offset : offset + 8].partition(b"\0")[0].decode("latin-1").strip().replace(str(_UNSET), "")
        )

    year, day, hour, minute, second, millisecond = integers[:6]
    reference = timestamp(year, 1, day, hour, minute, second + max(millisecond, 0) / 1000)
    azimuth, incidence = reals[57:59]
    direction = seed_direction(word(160)).upper()
    # Some writers give the dip, which is 0 for a horizontal sensor, in place of the angle from the vertical.
    if incidence in (0, 180) and direction not in ("N", "E"):
        direction = "down" if incidence else "up"
    elif azimuth != _UNSET and incidence in (0, 90, _UNSET) and direction != "Z":
        direction = f"{azimuth % 360:f}"
    name = ".".join(word(offset) for offset in (168, 0, 24, 160))
    start = (reference or 0.0) + (0.0 if begin == _UNSET else begin)
    depth = None if reals[34] == _UNSET else reals[34]
    channel = Channel(name, values, dt, None, start, reference is not None, notes=notes, depth=depth)
    return [oriented(channel, direction)]


def _stored(integers: list[int]) -> int:
    """Return how many numbers follow the header: the samples, then their times if they are uneven."""
    if integers[15] in _NOT_TIME_SERIES:
        raise NoRecordError(
            "it holds a spectrum or a map, not a time history. Use the SAC file of the record."
        )
    if integers[9] < 1:
        raise damaged("the header", f"it counts {integers[9]} samples")
    check_shape(integers[9])
    return integers[9] * (1 if integers[35] else 2)


def _binary(data: bytes, order: str) -> _Content:
    if len(data) < _HEADER_BYTES:
        raise damaged(f"byte {len(data)}", "the file ends inside the header")
    # The shortest decimal that gives each single-precision number is the one that was meant.
    reals = [float(str(real)) for real in np.frombuffer(data, f"{order}f4", 70)]
    integers = np.frombuffer(data, f"{order}i4", 40, 280).tolist()
    stored, footed = _stored(integers), integers[6] == 7
    end = _HEADER_BYTES + 4 * stored
    size = end + _FOOTER_BYTES * footed
    if len(data) < size or (footed and len(data) > size):
        raise damaged(
            f"byte {len(data)}", f"the file ends here, but its {integers[9]} samples need {size} bytes"
        )
    if footed:
        reals[0], reals[5] = np.frombuffer(data, f"{order}f8", 2, end).tolist()
    note = Remark.of(
        "damaged-file",
        f"{len(data) - size} bytes after the last sample were not read: the file may be damaged",
    )
    values = np.frombuffer(data, f"{order}f4", stored, _HEADER_BYTES).astype(float)
    return _Content(reals, integers, data[440:_HEADER_BYTES], values, (note,) if len(data) > size else ())


def _text(data: bytes) -> _Content:
    lines = Lines(data)
    lines.more()
    reals = lines.header(70, 5, 15).tolist()
    integers = [int(value) for value in np.nan_to_num(lines.header(40, 5, 10), nan=_UNSET)]
    words = b"".join(line.encode("latin-1", "replace").ljust(24)[:24] for line in lines.take(8))
    values = lines.free(_stored(integers))
    lines.finish()
    return _Content(reals, integers, words, values, lines.notes)
