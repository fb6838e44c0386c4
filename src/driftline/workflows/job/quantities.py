"""Job values that are written with a unit, such as "10.5 ft", in SI."""

import math
import re
import unicodedata
from typing import Any, NamedTuple

from driftline.records.units import GRAVITY, find_unit

Dimension = tuple[int, int, int]  # the powers of mass, length and time


class Measure(NamedTuple):
    """What a key holds, and a value that shows how to write one."""

    dimension: Dimension
    example: str


_LENGTH, _TIME = Measure((0, 1, 0), "10.5 ft"), Measure((0, 0, 1), "0.01 s")
_FREQUENCY, _SPEED = Measure((0, 0, -1), "2 Hz"), Measure((0, 1, -1), "800 ft/s")
_ACCELERATION, _STIFFNESS = Measure((0, 1, -2), "0.3 g"), Measure((1, 0, -2), "900 kN/mm")
_SHARE, _ANGLE = Measure((0, 0, 0), "5 %"), Measure((0, 0, 0), "35 deg")
MEASURES = {
    **dict.fromkeys(
        ("height", "depth", "boundaries", "x", "y", "plan", "eccentricity", "width", "length"), _LENGTH
    ),
    "water_table": _LENGTH,
    "vs_uncertainty": _SHARE,
    **dict.fromkeys(("dt", "window", "duration", "step", "memory"), _TIME),
    **dict.fromkeys(("wait", "before", "longest", "ambient"), _TIME),
    **dict.fromkeys(("band", "first_frequency"), _FREQUENCY),
    **dict.fromkeys(("vs", "speed"), _SPEED),
    **dict.fromkeys(("stiffness", "stiffness_y", "sway"), _STIFFNESS),
    **dict.fromkeys(("damping", "mass_uncertainty", "noise", "smallest_change", "turbulence"), _SHARE),
    **dict.fromkeys(("yield_drift", "damage_drifts", "hardening", "drift_limits"), _SHARE),
    "azimuth": _ANGLE,
    "peak": _ACCELERATION,
    "mass": Measure((1, 0, 0), "410 t"),
    "density": Measure((1, -3, 0), "1.9 t/m3"),
    "inertia": Measure((1, 2, 0), "3e4 t m2"),
    **dict.fromkeys(("rocking", "torsional_stiffness"), Measure((1, 2, -2), "8e8 kN m/rad")),
    "sway_dashpot": Measure((1, 0, -1), "5e4 kN s/m"),
    "rocking_dashpot": Measure((1, 2, -1), "4e6 kN m s/rad"),
}

_POUND = 0.45359237
_FORCE = (1, 1, -2)
_DIMENSIONS = {"displacement": _LENGTH.dimension, "time": _TIME.dimension, "force": _FORCE}
# The units that records do not have, or read otherwise.
_WORDS: dict[str, tuple[float, Dimension]] = {
    word: (factor, dimension)
    for words, factor, dimension in (
        ("kg kgs kilogram kilograms", 1.0, (1, 0, 0)),
        ("g gram grams", 1e-3, (1, 0, 0)),
        ("t tonne tonnes Mg", 1e3, (1, 0, 0)),
        ("lbm pound pounds", _POUND, (1, 0, 0)),
        ("slug slugs", _POUND * GRAVITY / 0.3048, (1, 0, 0)),
        ("pcf", _POUND / 0.3048**3, (1, -3, 0)),
        ("gn", 1e9, _FORCE),
        ("km", 1e3, _LENGTH.dimension),
        ("hz sps", 1.0, _FREQUENCY.dimension),
        ("khz", 1e3, _FREQUENCY.dimension),
        ("fps", 0.3048, _SPEED.dimension),
        ("mph", 0.44704, _SPEED.dimension),
        ("rad", 1.0, (0, 0, 0)),
    )
    for word in words.split()
}
_NUMBER = r"[-+]?(?:\d{1,3}(?: \d{3})+(?:\.\d*)?|\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,3})?"
_FEET_AND_INCHES = r"(\d+) ?(?:'|ft|feet)[ -]*(\d+\.?\d*) ?(?:\"|in|inch|inches)"
_MARKS = str.maketrans("\u2212\u2019\u2032\u201d\u00b7\u22c5", "-''\"  ")


def in_si(value: Any, key: str, measure: Measure) -> Any:
    """Return `value` with each text that has a unit as a number in SI, or raise ValueError."""
    if isinstance(value, list | tuple):
        return [in_si(item, key, measure) for item in value]
    if not isinstance(value, str):
        return value
    text = " ".join(unicodedata.normalize("NFKC", value).translate(_MARKS).replace("''", '"').split())
    if measure is _LENGTH and (both := re.fullmatch(_FEET_AND_INCHES, text, re.IGNORECASE)):
        return _rounded(0.0254 * (12 * float(both[1]) + float(both[2])))
    parts = re.fullmatch(rf"({_NUMBER}) ?(.*)", text)
    if parts is None or not parts[2]:
        return text.replace(" ", "") if parts else value
    number, unit = float(parts[1].replace(" ", "")), parts[2]
    start = f"'{key}' is {value!r:.60}"
    if re.match(r"[,.']\d", unit):
        raise ValueError(f"{start}: write one number, with a decimal point and no commas")
    if re.search(r"\btons?\b", unit, re.IGNORECASE):
        raise ValueError(f'{start}, but tons differ: write "t" for 1000 kg, or give "kip" or "kg"')
    if key == "dt" and number and (rate := _factor(unit, _FREQUENCY)):
        return 1 / (number * rate)
    if (factor := _factor(unit, measure)) is None:
        raise ValueError(f'{start}, which is no unit for it: write a value such as "{measure.example}"')
    return _rounded(number * factor)


def _rounded(number: float) -> float:
    """Drop the last digits that a conversion leaves, so that "320 cm" is the same job as 3.2."""
    return float(f"{number:.14g}")


def _factor(unit: str, measure: Measure) -> float | None:
    """Return the size of `unit` in SI, or None unless it measures the right thing."""
    if measure is _SHARE:
        return 0.01 if unit.lower() in ("%", "percent") else None
    if measure in (_ANGLE, _ACCELERATION):
        known, angle = find_unit(unit), measure is _ANGLE
        if known is None or known.quantity != ("angle" if angle else "acceleration"):
            return None
        return math.degrees(known.factor) if angle else known.factor
    if "rad" in unit.lower() and measure is _FREQUENCY:
        return 1 / math.tau if unit.lower().replace(" ", "") in ("rad/s", "rad/sec") else None
    factor, dimension = _product({"'": "ft", '"': "in"}.get(unit, unit))
    # A weight stands for its mass, and a mass for its weight, as in "900 kip" and "40 t/cm".
    for power in (0, 1, -1) if measure.dimension[0] else (0,):
        if (dimension[0], dimension[1] + power, dimension[2] - 2 * power) == measure.dimension:
            return factor * GRAVITY**power or None
    return None


def _product(unit: str) -> tuple[float, list[int]]:
    """Return the size and the dimension of a product such as "kN s/m". The size is 0 if it is not one."""
    factor, dimension = 1.0, [0, 0, 0]
    for place, side in enumerate(unit.removesuffix(".").replace("**", "").replace("^", "").split("/")):
        for term in re.split(r"[ *.]+|-(?!\d)", side.strip()):
            parts = re.fullmatch(r"([^\W\d]+)(-?\d)?", term)
            if parts is None or (known := _word(parts[1])) is None:
                return 0.0, dimension
            power = int(parts[2] or 1) * (-1 if place else 1)
            factor *= known[0] ** power
            dimension = [old + power * own for old, own in zip(dimension, known[1], strict=True)]
    return factor, dimension


def _word(word: str) -> tuple[float, Dimension] | None:
    if own := _WORDS.get(word) or _WORDS.get(word.lower()):
        return own
    known = find_unit(word)
    return (known.factor, _DIMENSIONS[known.quantity]) if known and known.quantity in _DIMENSIONS else None
