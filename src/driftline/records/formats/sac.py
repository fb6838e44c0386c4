"""SAC binary, versions 6 and 7, in either byte order: 70 reals, 40 integers, 192 characters, samples."""

import numpy as np

from driftline.records.channel import Channel
from driftline.records.formats.grid import fit_grid
from driftline.records.formats.headers import orientation, seed_orientation, timestamp
from driftline.records.formats.source import NoRecordError, Source, damaged
from driftline.records.limits import check_shape
from driftline.records.text import decode

_HEADER_BYTES = 632
_FOOTER_BYTES = 176
_UNSET = -12345
_NOT_TIME_SERIES = (2, 3, 51)


def _byte_order(source: Source) -> str | None:
    orders = {b"\6\0\0\0": "<", b"\7\0\0\0": "<", b"\0\0\0\6": ">", b"\0\0\0\7": ">"}
    return orders.get(source.head[304:308])


def detect(source: Source) -> bool:
    """Tell whether `source` has a SAC version number in its place."""
    return _byte_order(source) is not None


def read(source: Source) -> list[Channel]:
    """Return the one channel, with no unit: files seldom keep to the nanometres that the format implies."""
    order, data = _byte_order(source), source.read()
    if len(data) < _HEADER_BYTES:
        raise damaged(f"byte {len(data)}", "the file ends inside the SAC header")
    # The shortest decimal that gives each single-precision number is the one that was meant.
    reals = [float(str(real)) for real in np.frombuffer(data, f"{order}f4", 70)]
    integers = np.frombuffer(data, f"{order}i4", 40, 280).tolist()
    version, count, kind, even = integers[6], integers[9], integers[15], integers[35] != 0
    if kind in _NOT_TIME_SERIES:
        raise NoRecordError(
            "it holds a spectrum or a map, not a time history. Use the SAC file of the record."
        )
    check_shape(count)
    stored = count * (1 if even else 2)
    end = _HEADER_BYTES + 4 * stored
    size = end + (_FOOTER_BYTES if version == 7 else 0)
    if count < 1 or len(data) != size:
        raise damaged(f"byte {len(data)}", f"the file ends here, but its {count} samples need {size} bytes")
    values = np.frombuffer(data, f"{order}f4", stored, _HEADER_BYTES).astype(float)
    dt, begin = np.frombuffer(data, f"{order}f8", 2, end).tolist() if version == 7 else (reals[0], reals[5])
    notes: tuple[str, ...] = ()
    if not even:
        grid = fit_grid(values[count:], lambda row: f"sample {row + 1}")
        values, dt, begin, notes = grid.place(values[:count]), grid.step, grid.start, grid.notes
    if reals[3] not in (_UNSET, 0, 1):
        notes += (
            f"the header's scale factor, {reals[3]:g}, was not applied, since writers differ on its sense",
        )

    def word(offset: int) -> str:
        return decode(data[offset : offset + 8].partition(b"\0")[0]).strip().replace(str(_UNSET), "")

    year, day, hour, minute, second, millisecond = integers[:6]
    reference = timestamp(year, 1, day, hour, minute, second + millisecond / 1000)
    azimuth, incidence = reals[57:59]
    direction = seed_orientation(word(600))
    # Some writers give the dip, which is 0 for a horizontal sensor, in place of the angle from the vertical.
    if incidence in (0, 180) and direction["azimuth"] is None:
        direction = orientation("up")
    elif azimuth != _UNSET and incidence in (0, 90, _UNSET) and not direction["vertical"]:
        direction = orientation(f"{azimuth % 360:f}")
    name = ".".join(word(offset) for offset in (608, 440, 464, 600))
    start = (reference or 0.0) + (0.0 if begin == _UNSET else begin)
    return [Channel(name, values, dt, None, start, reference is not None, notes=notes, **direction)]
