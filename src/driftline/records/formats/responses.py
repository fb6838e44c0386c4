"""What a channel's response, read stage by stage, says that its counts measure."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from driftline._arrays import Array
from driftline.records.channel import Remark
from driftline.records.units import SI_UNITS, Unit, find_unit

_MOTIONS = ("displacement", "velocity", "acceleration")
# The second letter of a SEED channel code.
_INSTRUMENTS = {"N": "acceleration", "H": "velocity", "P": "velocity"}
# Hz. The first modes of most buildings and soil columns.
_BAND = np.geomspace(1, 10, 9)
# A response that differs from another by a derivative changes tenfold over the band.
_FLAT = 1.5
# The difference between the stages and the overall sensitivity at which evalresp warns.
_GAIN_TOLERANCE = 0.05


@dataclass(frozen=True)
class Stage:
    """One stage, or the overall sensitivity. None stands for what the document leaves out.

    `zeros` and `poles` are those of an analogue stage, in rad/s.
    """

    gain: float | None
    frequency: float | None
    unit: str
    zeros: tuple[complex, ...] | None = None
    poles: tuple[complex, ...] = ()

    def shape(self, frequency: Array | float) -> Array:
        """Return the amplitude at `frequency` in Hz, up to a constant factor."""
        s = 2j * np.pi * np.asarray(frequency)[..., None]
        return np.abs(np.prod(s - np.array(self.zeros or ()), -1) / np.prod(s - np.array(self.poles), -1))


class Sensitivity(NamedTuple):
    """Counts for one `unit`. Without a `gain` the response cannot be used, and the notes say why."""

    gain: float | None
    unit: str
    notes: tuple[str, ...] = ()


def sensitivity(overall: Stage | None, stages: list[Stage], code: str) -> Sensitivity | None:
    """Return the sensitivity of the channel with SEED `code`, or None if the response gives none."""
    sensor = stages[0] if stages else None
    product = _product(stages, overall.frequency if overall else None)
    notes: tuple[str, ...] = ()
    if overall is None or not overall.gain or not overall.unit:
        if sensor is None or not product or not sensor.unit or len(stages) < 2:
            return None
        overall = Stage(product, (overall and overall.frequency) or sensor.frequency, sensor.unit)
        notes += (
            "the StationXML gives no overall sensitivity, so the product of its stages' gains was used",
        )
    gain, unit = overall.gain or 0.0, overall.unit
    stated, first = find_unit(unit), find_unit(sensor.unit) if sensor else None
    expected = _INSTRUMENTS.get(code[1:2])
    if sensor and stated and first and _is_motion(first) and first != stated:
        both = f"the StationXML's overall sensitivity is in {unit}, but its first stage in {sensor.unit}"
        if product and _close(product * _conversion(first, stated, overall.frequency), gain):
            gain, unit = product, sensor.unit
        elif first.quantity == stated.quantity or expected == stated.quantity:
            notes += (Remark.of("uncertain-gain", f"{both}; {unit} was used"),)
        elif expected == first.quantity:
            unit, notes = (
                sensor.unit,
                (
                    *notes,
                    Remark.of(
                        "uncertain-gain", f"{both}, which was used, as the channel code agrees with it"
                    ),
                ),
            )
        else:
            return Sensitivity(
                None, unit, (Remark.of("uncertain-gain", f"{both}, so it was left in counts"),)
            )
    if product and not _close(product, gain):
        notes += (
            Remark.of(
                "uncertain-gain",
                f"the gains of the StationXML's stages multiply to {product / gain:.6g} times its overall "
                "sensitivity. The overall one was used, but either can be wrong: check the peak",
            ),
        )
    result = Sensitivity(gain, unit, notes)
    if sensor and sensor.zeros is not None and find_unit(sensor.unit) == find_unit(unit):
        result = _where_flat(result, sensor, overall.frequency or sensor.frequency)
    return _against_code(result, code)


def _is_motion(unit: Unit | None) -> bool:
    return unit is not None and unit.quantity in _MOTIONS


def _close(one: float, other: float) -> bool:
    return abs(one - other) <= _GAIN_TOLERANCE * abs(other)


def _product(stages: list[Stage], frequency: float | None) -> float | None:
    """Return the product of the gains, with the sensor's moved to `frequency`."""
    gains = [stage.gain for stage in stages if stage.gain]
    if not stages or len(gains) < len(stages):
        return None
    sensor, product = stages[0], math.prod(gains)
    if sensor.zeros is not None and sensor.frequency and frequency:
        product *= float(sensor.shape(frequency) / sensor.shape(sensor.frequency))
    return product if math.isfinite(product) else None


def _conversion(old: Unit, new: Unit, frequency: float | None) -> float:
    """Return what turns a gain for one `old` unit into the gain for one `new`, at `frequency`."""
    if not _is_motion(new):
        return math.nan
    derivatives = _MOTIONS.index(old.quantity) - _MOTIONS.index(new.quantity)
    return float(np.power(2 * np.pi * (frequency or math.nan), derivatives)) * new.factor / old.factor


def _where_flat(stated: Sensitivity, sensor: Stage, frequency: float | None) -> Sensitivity:
    """Restate the sensitivity for the motion to which the sensor's response is flat.

    An accelerometer may be described in metres, with two zeros at the origin. Its counts follow acceleration.
    """
    unit = find_unit(stated.unit)
    if unit is None or stated.gain is None or not _is_motion(unit):
        return stated
    order = _MOTIONS.index(unit.quantity)
    for other, quantity in enumerate(_MOTIONS):
        shape = sensor.shape(_BAND) / (2 * np.pi * _BAND) ** (other - order)
        # A low corner alone does not make a displacement sensor of a seismometer.
        if not shape.max() < _FLAT * shape.min() or (other == 0 and order > 0):
            continue
        if other == order:
            return stated
        if frequency:
            gain = stated.gain / unit.factor * float(np.median(shape) / sensor.shape(frequency))
            note = (
                f"its response is stated in {stated.unit}, but its poles and zeros make it flat in {quantity}"
            )
            return Sensitivity(gain, SI_UNITS[quantity], (*stated.notes, f"{note}, as which it was read"))
    if unit.quantity == "velocity":
        return stated
    note = f"its response is not flat in {stated.unit} from {_BAND[0]:g} to {_BAND[-1]:g} Hz"
    if unit.quantity == "displacement":
        return Sensitivity(None, stated.unit, (*stated.notes, f"{note}, so it was left in counts"))
    return stated._replace(
        notes=(*stated.notes, Remark.of("uncertain-gain", f"{note}, and only the sensitivity was removed"))
    )


def _against_code(found: Sensitivity, code: str) -> Sensitivity:
    unit = find_unit(found.unit)
    if unit is None or found.gain is None or unit.quantity == "acceleration" or not _is_motion(unit):
        return found
    if code[1:2] == "N":
        note = f"its code, {code}, is an accelerometer's, but the StationXML says {found.unit}"
        return Sensitivity(None, found.unit, (*found.notes, f"{note}, so it was left in counts"))
    note = "only the sensitivity was removed, which holds above the seismometer's corner frequency"
    return found._replace(notes=(*found.notes, note)) if unit.quantity == "velocity" else found
