"""Universal File Format: time responses in dataset 58 and its binary form 58b, with the units of 164."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from driftline._arrays import Array
from driftline.records.channel import Channel, Remark
from driftline.records.formats.grid import fit_grid
from driftline.records.formats.lines import NUMBER, Lines, fortran_float
from driftline.records.formats.salvage import Salvage
from driftline.records.formats.source import RecordFile, damaged
from driftline.records.units import find_unit

_OPEN = re.compile(rb"(?:\xef\xbb\xbf)?\s*-1[ \t]*\r?\n *(\d{1,5})([bB]?)([^\n]*)\n")
_CLOSE = re.compile(rb"^ *-1[ \t]*\r?$", re.MULTILINE)
_BINARY_CLOSE = re.compile(rb"\s*-1[ \t]*\r?(?=\n|$)")
_BINARY_HEADER = re.compile(rb"(?:[^\n]*\n){11}")
_TIME_FUNCTIONS = (0, 1)
_TIME_AXES = (0, 1, 17)
_SAMPLE_BYTES = {2: 4, 4: 8}
_MOTIONS = {8: "", 11: "/s", 12: "/s2"}
_AXES = {1: "X", 2: "Y", 3: "Z", 4: "RX", 5: "RY", 6: "RZ"}


def detect(source: RecordFile) -> bool:
    """Tell whether `source` opens a dataset, and is not a column of integers that starts with -1."""
    match = _OPEN.match(source.head)
    if match is None:
        return False
    words = re.search(rb"[A-Za-z]{2}|\d +[-\d]", source.head[match.end() : match.end() + 400])
    return bool(match[2] or words)


def read(source: RecordFile) -> list[Channel]:
    """Return every real time response. Spectra and other datasets are passed over."""
    salvage, length = Salvage(), None
    found: list[tuple[Channel, int, str | None]] = []
    with salvage.part():
        for number, lines, binary in _datasets(source.read()):
            if number == 164:
                lines.take()
                length = _length_unit(lines.free(3)[0])
            elif number == 58:
                with salvage.part():
                    if function := _function(lines, binary):
                        found.append((*function, length))
    # A system of units holds for the functions below it. Only a lone one also serves those above.
    systems = {own for _, _, own in found} | {length}
    lone = length if len(systems - {None}) == 1 else None
    salvage.channels = [_with_system(channel, kind, own or lone) for channel, kind, own in found]
    return salvage.result("it holds no time response (UFF dataset 58). Export the time histories.")


def _datasets(data: bytes) -> Iterator[tuple[int, Lines, tuple[str, bytes] | None]]:
    """Yield each dataset's number, its text, and the byte order and samples if it is binary."""
    position, counted, line, size = 0, 0, 1, len(data.rstrip(b" \t\r\n\0\x1a"))
    while position < size:
        opening = _OPEN.match(data, position)
        if opening is None:
            raise damaged(f"byte {position}", "expected the start of a UFF dataset")
        start, binary = opening.end(), None
        line, counted = line + data.count(b"\n", counted, start), start
        if opening[2]:
            fields = re.match(rb" +([12]) +2 +11 +(\d{1,12})", opening[3])
            header = _BINARY_HEADER.match(data, start)
            if fields is None or header is None:
                raise damaged(f"line {line - 1}", "expected a binary dataset of IEEE numbers")
            end = header.end()
            binary = ("<" if fields[1] == b"1" else ">", data[end : end + int(fields[2])])
            closing = _BINARY_CLOSE.match(data, end + int(fields[2]))
        else:
            closing = _CLOSE.search(data, start)
            end = closing.start() if closing else size
        if closing is None:
            raise damaged(f"line {line - 1}", "the dataset that starts here does not end with -1")
        yield int(opening[1]), Lines(data[start:end], line), binary
        position = closing.end()


def _function(lines: Lines, binary: tuple[str, bytes] | None) -> tuple[Channel, int] | None:
    """Return a time response and the code of its quantity, or None for any other function."""
    title = lines.take(5)[0].strip()
    place = lines.expect(r"^ *(\d+) ", "the function type")
    form = lines.expect(rf"^ *([2456]) +(\d+) +([01]) *({NUMBER}) *({NUMBER})", "the count and step")
    abscissa, ordinate = (lines.expect(r"^ *(\d+) ", "the description of an axis") for _ in range(2))
    lines.take(2)
    width, count, even = _SAMPLE_BYTES.get(int(form[1])), int(form[2]), form[3] == "1"
    seconds = find_unit(_label(abscissa.string) or "s")
    if int(place[1]) not in _TIME_FUNCTIONS or int(abscissa[1]) not in _TIME_AXES or width is None:
        return None
    if seconds is None or seconds.quantity != "time":
        return None
    numbers = (
        _binary(lines, *binary, count, width, even) if binary else lines.free(count * (1 if even else 2))
    )
    lines.finish()
    notes: tuple[str, ...] = ()
    if even:
        try:
            values, start, dt = numbers, fortran_float(form[4]), fortran_float(form[5])
        except ValueError:
            raise lines.error("the step in the header above is impossible") from None
    else:
        grid = fit_grid(numbers[::2], lambda row: f"sample {row + 1} of {title!r}")
        values, start, dt, notes = grid.place(numbers[1::2]), grid.start, grid.step, grid.notes
    point = _point(place.string)
    channel = Channel(
        name=point if title.upper() in ("", "NONE") else title,
        values=values,
        dt=dt * seconds.factor,
        unit=_label(ordinate.string),
        start=start * seconds.factor,
        location=point,
        notes=lines.notes + notes,
    )
    return channel, int(ordinate[1])


def _binary(lines: Lines, order: str, data: bytes, count: int, width: int, even: bool) -> Array:
    if len(data) == count * width * (1 if even else 2):
        return np.frombuffer(data, f"{order}f{width}").astype(float)
    if not even and len(data) == count * (4 + width):
        pairs = np.frombuffer(data, f"{order}f4,{order}f{width}")
        return np.column_stack([pairs["f0"], pairs["f1"]]).ravel()
    raise lines.error(f"{len(data)} bytes follow, which does not suit {count} samples")


def _label(axis: str) -> str | None:
    unit = axis[47:].strip()
    return None if unit.upper() in ("", "NONE") else unit


def _point(record: str) -> str:
    """Name the response point: its entity, or else its node, then its direction."""
    entity, node, direction = record[31:41].strip(), record[41:51].strip(), record[51:55].strip()
    axis = _AXES.get(int(direction[-1])) if re.fullmatch(r"-?[1-6]", direction) else None
    name = f"node {node}" if entity.upper() in ("", "NONE") else entity
    return f"{name} {'-' if '-' in direction else '+'}{axis}" if axis else name


def _length_unit(per_metre: float) -> str | None:
    lengths = {"m": 1, "cm": 100, "mm": 1000, "in": 1 / 0.0254, "ft": 1 / 0.3048}
    return next((name for name, count in lengths.items() if abs(per_metre / count - 1) < 1e-4), None)


def _with_system(channel: Channel, kind: int, length: str | None) -> Channel:
    """Apply the file's system of units. Programs differ on whether it or an axis label rules."""
    if length is None or kind not in _MOTIONS:
        return channel
    unit = length + _MOTIONS[kind]
    if channel.unit is None or find_unit(channel.unit) == find_unit(unit):
        return replace(channel, unit=unit)
    note = Remark.of(
        "uncertain-gain",
        f"its label says {channel.unit}, but the file's system of units says {unit}: 'unit' must say which",
    )
    return replace(channel, unit=None, notes=(*channel.notes, note))
