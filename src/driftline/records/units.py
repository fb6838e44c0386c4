"""Units as files and people write them, and their factors to SI."""

import math
import re
import unicodedata
from dataclasses import dataclass

from driftline.errors import InputError

GRAVITY = 9.80665
SI_UNITS = {
    "acceleration": "m/s2",
    "velocity": "m/s",
    "displacement": "m",
    "force": "N",
    "voltage": "V",
    "pressure": "Pa",
    "angle": "rad",
    "angular velocity": "rad/s",
    "time": "s",
}


@dataclass(frozen=True)
class Unit:
    """What a unit measures, and its size.

    Attributes
    ----------
    quantity : str
        "acceleration", "velocity", "displacement", "force", "time", "voltage", "counts" and so on.
    factor : float
        A value times `factor` is in SI.
    """

    quantity: str
    factor: float


def _spellings(table: dict[str, float]) -> dict[str, float]:
    return {word: factor for words, factor in table.items() for word in words.split()}


_LENGTHS = _spellings(
    {
        "m meter meters metre metres": 1.0,
        "cm centimeter centimeters centimetre centimetres": 1e-2,
        "mm millimeter millimeters millimetre millimetres": 1e-3,
        "um micron microns micrometer micrometers micrometre micrometres": 1e-6,
        "nm nanometer nanometers nanometre nanometres": 1e-9,
        "in inch inches": 0.0254,
        "ft foot feet": 0.3048,
    }
)
_NAMED = {
    "displacement": {**_LENGTHS, "mil": 2.54e-5, "mils": 2.54e-5},
    "velocity": _spellings({"kine": 1e-2, "ips": 0.0254}),
    "acceleration": _spellings(
        {
            "g gn g's gs": GRAVITY,
            "g/10": GRAVITY / 10,
            "%g g/100 percentg": GRAVITY / 100,
            "mg millig milli-g": GRAVITY * 1e-3,
            "ug microg micro-g": GRAVITY * 1e-6,
            "gal gals": 1e-2,
            "mgal": 1e-5,
        }
    ),
    "force": _spellings(
        {
            "n newton newtons": 1.0,
            "kn kilonewton kilonewtons": 1e3,
            "kgf": GRAVITY,
            "tf tonf": 1e3 * GRAVITY,
            "lbf lb lbs": 4.4482216152605,
            "kip kips": 4448.2216152605,
        }
    ),
    "time": _spellings(
        {
            "s sec secs second seconds": 1.0,
            "ms msec millis millisecond milliseconds": 1e-3,
            "us usec micros microsecond microseconds": 1e-6,
            "ns nsec nanos nanosecond nanoseconds": 1e-9,
            "min minute minutes": 60.0,
            "h hr hour hours": 3600.0,
            "day days": 86400.0,
        }
    ),
    "voltage": _spellings({"v volt volts": 1.0, "mv millivolt millivolts": 1e-3, "uv": 1e-6}),
    "counts": _spellings({"count counts cnt cnts lsb": 1.0}),
    "pressure": _spellings({"pa pascal": 1.0, "hpa": 1e2, "kpa": 1e3, "mpa": 1e6, "psi": 6894.757293168}),
    "angle": _spellings({"rad radians": 1.0, "deg degrees °": math.pi / 180}),
    "angular velocity": _spellings({"rad/s": 1.0, "deg/s °/s dps": math.pi / 180}),
    "strain": _spellings({"strain": 1.0, "microstrain ustrain": 1e-6}),
}
_UNITS = {
    word: Unit(quantity, factor) for quantity, words in _NAMED.items() for word, factor in words.items()
}
# Only here does the letter case tell two units apart.
_CASED = {"MN": Unit("force", 1e6), "mN": Unit("force", 1e-3), "mPa": Unit("pressure", 1e-3)}
_RATES = {
    "acceleration": re.compile(r"(\w+?)(?:/s2|/s/s|/ss|/?s-2|ps2|pss)"),
    "velocity": re.compile(r"(\w+?)(?:/s|s-1|ps)"),
}


def find_unit(text: str) -> Unit | None:
    """Return the unit that `text` spells, or None if it is not one that driftline knows."""
    word = unicodedata.normalize("NFKC", text).strip(" \t[]()")
    if word in _CASED:
        return _CASED[word]
    word = word.lower().replace("\u03bc", "u").replace("\u2212", "-").replace(" per ", "/").replace("_", "/")
    word = re.sub(r"[\s^*.·⋅(){}]", "", word.replace("squared", "2"))
    if word in _UNITS:
        return _UNITS[word]
    word = re.sub(r"sec(ond)?s?", "s", word)
    for quantity, pattern in _RATES.items():
        if (match := pattern.fullmatch(word)) and match[1] in _LENGTHS:
            return Unit(quantity, _LENGTHS[match[1]])
    return None


def calibrated_unit(text: str | None) -> Unit | None:
    """Return the unit that `text` spells, unless it leaves open what was measured, as volts and counts do."""
    unit = find_unit(text or "")
    return None if unit is None or unit.quantity in ("voltage", "counts") else unit


def parse_unit(text: str) -> Unit:
    """Return the unit that `text` spells, such as "cm/s2", "M/S**2", "gal" or "kN".

    Raises
    ------
    InputError
        If the unit is unknown.
    """
    unit = find_unit(text)
    if unit is None:
        raise InputError(
            f"unknown unit {text!r}. Use one such as g, m/s2, cm/s2, gal, in/s2, m/s, mm or kN, "
            "with 'scale' for any other factor."
        )
    return unit
