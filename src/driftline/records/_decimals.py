"""Numbers as decimal text, in a compiled loop: Python's formatting takes longer than a fit."""

import math

import numpy as np

from driftline._arrays import Array
from driftline._compiling import compiled

_WIDEST = 22  # bytes of a number and its comma
_POWERS, _LOG_2 = np.array([float(f"1e{power}") for power in range(309)]), math.log10(2)
_ZERO, _POINT, _PLUS, _MINUS, _E, _I, _N, _F, _COMMA, _NEWLINE = b"0.+-einf,\n"


def as_text(table: Array) -> bytes:
    """Return a line for each row, as "%.14g,%.9g,..." gives it but with NaN left empty."""
    text = np.empty(_WIDEST * table.size, np.uint8)
    return text[: _format(table.copy(), _POWERS, text)].tobytes()


@compiled()
def _format(table: Array, powers: Array, text: Array) -> int:
    """Write the rows into `text`, and return the number of bytes."""
    end, digits = 0, np.empty(14, np.uint8)
    for row in range(table.shape[0]):
        for column in range(table.shape[1]):
            size, most = abs(table[row, column]), 9 if column else 14
            if size == size and math.copysign(1.0, table[row, column]) < 0:
                text[end], end = _MINUS, end + 1
            if size == 0:
                text[end], end = _ZERO, end + 1
            elif size == np.inf:
                text[end], text[end + 1], text[end + 2], end = _I, _N, _F, end + 3
            elif size == size:
                # The exponent of ten is this or one more. Two powers reach further than one can.
                exponent, whole = math.floor((math.frexp(size)[1] - 1) * _LOG_2) - 1, np.inf
                while whole >= powers[most]:
                    exponent += 1
                    shift = most - 1 - exponent
                    near = min(shift, len(powers) - 1)
                    whole = np.rint(
                        size * powers[near] * powers[shift - near] if shift >= 0 else size / powers[-shift]
                    )
                number, count = np.uint64(whole), 0
                for place in range(most - 1, -1, -1):
                    digits[place], number = number % np.uint64(10), number // np.uint64(10)
                    count = max(count, place + 1 if digits[place] else 0)
                plain = -4 <= exponent < most
                units = exponent if plain else 0
                for place in range(min(units, 0), max(count, units + 1)):
                    if place == units + 1:
                        text[end], end = _POINT, end + 1
                    text[end], end = _ZERO + (digits[place] if place >= 0 else 0), end + 1
                if not plain:
                    text[end], text[end + 1], end = _E, _MINUS if exponent < 0 else _PLUS, end + 2
                    for unit in (100, 10, 1):
                        if unit < 100 or abs(exponent) >= 100:
                            text[end], end = _ZERO + abs(exponent) // unit % 10, end + 1
            text[end], end = _COMMA if column < table.shape[1] - 1 else _NEWLINE, end + 1
    return end
