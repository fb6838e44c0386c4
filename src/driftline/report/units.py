"""The units in which a report or a summary shows its numbers. What is stored is always in SI."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple

from driftline.errors import InputError
from driftline.records.units import GRAVITY

_INCH, _FOOT, _POUND = 0.0254, 0.3048, 0.45359237
_KIP = 1000 * _POUND * GRAVITY
_is_customary = ContextVar("is_customary", default=False)


class Unit(NamedTuple):
    """The factor on a value in SI, and the name of what that gives."""

    scale: float
    name: str

    def show(self, value: float, digits: int = 4) -> str:
        """Return a value in SI as a number in this unit, with the unit's name."""
        return f"{self.number(value, digits)} {self.name}"

    def number(self, value: float, digits: int = 4) -> str:
        """Return the number alone."""
        return f"{float(f'{self.scale * value:.{digits}g}'):g}"


# For each metric unit in which something is shown, its factor, and the US customary unit in its place.
_UNITS = {
    "m": (1.0, Unit(1 / _FOOT, "ft")),
    "mm": (1e3, Unit(1 / _INCH, "in")),
    "m/s": (1.0, Unit(1 / _FOOT, "ft/s")),
    "mm/s": (1e3, Unit(1 / _INCH, "in/s")),
    "m/s²": (1.0, Unit(1 / GRAVITY, "g")),
    "kg/m³": (1.0, Unit(_FOOT**3 / _POUND, "pcf")),
}
# The same for those that take a prefix: the unit in kips, and what follows "lbf" for small values.
_FORCES = {
    "N": (1.0, ""),
    "N/m": (_INCH, "/in"),
    "N·m": (1 / _FOOT, "·ft"),
    "J": (1 / _FOOT, "·ft"),
    "N m/rad": (1 / _FOOT, " ft/rad"),
    "N s/m": (_INCH, " s/in"),
    "N m s/rad": (1 / _FOOT, " ft s/rad"),
}
SENSOR_UNITS = {"acceleration": "m/s²", "velocity": "mm/s", "displacement": "mm"}


@contextmanager
def using(system: str) -> Iterator[None]:
    """Show numbers in "si" or "us" customary units within this block."""
    if not isinstance(system, str) or system.casefold() not in ("si", "us"):
        raise InputError(f"The units are 'si', or 'us' for US customary ones, and not {system!r}.")
    token = _is_customary.set(system.casefold() == "us")
    try:
        yield
    finally:
        _is_customary.reset(token)


def shown(metric: str) -> Unit:
    """Return the unit that stands for a `metric` one."""
    scale, customary = _UNITS[metric]
    return customary if _is_customary.get() else Unit(scale, metric)


def prefixed(typical: float, metric: str, per_unit_mass: bool = False) -> Unit:
    """Return the unit of force, or of its like, in which values around `typical` read well."""
    if not _is_customary.get():
        power = 0 if per_unit_mass else min(max(math.floor(math.log10(typical or 1) / 3), 0), 3)
        return Unit(1000.0**-power, ("", "k", "M", "G")[power] + metric + " per kg" * per_unit_mass)
    factor, ending = _FORCES[metric]
    if per_unit_mass:
        return Unit(factor / GRAVITY, f"kip{ending} per kip")
    return (
        Unit(factor / _KIP, f"kip{ending}")
        if typical * factor > _KIP
        else Unit(1000 * factor / _KIP, f"lbf{ending}")
    )
