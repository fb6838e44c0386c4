"""Power spectra of loads.

Each function returns a `Spectrum`: the two-sided density against circular frequency (rad/s), whose integral
over all frequencies, negative ones included, is the variance. A one-sided density G per Hz corresponds to
``G(omega / (2 pi)) / (4 pi)``.
"""

import inspect
from collections.abc import Callable
from difflib import get_close_matches
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from driftline._arrays import Array
from driftline.errors import InputError

__all__ = [
    "Spectrum",
    "davenport",
    "exponential",
    "kaimal",
    "kanai_tajimi",
    "named_spectrum",
    "pierson_moskowitz",
    "pile_force",
    "tabulated",
    "von_karman",
]

Spectrum = Callable[[Array], Array]

_GRAVITY = 9.81


def exponential(rate: float, deviation: float = 1.0) -> Spectrum:
    """Return the spectrum of a load whose autocorrelation is ``deviation**2 * exp(-rate * abs(t))``.

    Parameters
    ----------
    rate : float
        1/s.
    deviation : float
        Standard deviation, in the unit of the load.
    """
    check_positive(rate=rate, deviation=deviation)
    return lambda omega: rate * deviation**2 / (np.pi * (rate**2 + np.square(omega)))


def von_karman(
    speed: float,
    length: float,
    deviation: float = 1.0,
    area: float | None = None,
    drag: float = 1.0,
    density: float = 1.25,
) -> Spectrum:
    """Return von Karman's spectrum of along-wind gusts, or of the force that they put on a body.

    Parameters
    ----------
    speed : float
        Mean wind speed, m/s.
    length : float
        Integral length scale of the turbulence, m.
    deviation : float
        Standard deviation of the wind speed, m/s.
    area : float, optional
        Area facing the wind, m2. With it the spectrum is that of the drag force (N), with Vickery's
        aerodynamic admittance. Without it, it is that of the wind speed.
    drag, density : float
        Drag coefficient, and density of the air in kg/m3.
    """
    return _gusts(lambda x: 4 / (1 + 70.8 * x**2) ** (5 / 6), speed, length, deviation, area, drag, density)


def davenport(
    speed: float,
    length: float = 1200.0,
    deviation: float = 1.0,
    area: float | None = None,
    drag: float = 1.0,
    density: float = 1.25,
) -> Spectrum:
    """Return Davenport's gust spectrum.

    `speed` is at 10 m. It, `length`, `deviation`, `area`, `drag` and `density` are as for `von_karman`.
    """
    return _gusts(lambda x: 2 / 3 * x / (1 + x**2) ** (4 / 3), speed, length, deviation, area, drag, density)


def kaimal(
    speed: float,
    length: float,
    deviation: float = 1.0,
    area: float | None = None,
    drag: float = 1.0,
    density: float = 1.25,
) -> Spectrum:
    """Return Kaimal's gust spectrum.

    `speed`, `length`, `deviation`, `area`, `drag` and `density` are as for `von_karman`.
    The form in terms of the height z, with ``(1 + 50 f z / speed)``, has ``length = 50 z / 6``.
    """
    return _gusts(lambda x: 4 / (1 + 6 * x) ** (5 / 3), speed, length, deviation, area, drag, density)


def pierson_moskowitz(speed: float, phillips: float = 0.0081) -> Spectrum:
    """Return the spectrum of the surface elevation (m) of a fully developed sea.

    Parameters
    ----------
    speed : float
        Of the wind 19.5 m above the water, m/s.
    phillips : float
        Phillips' constant, which scales the spectrum.
    """
    check_positive(speed=speed, phillips=phillips)
    corner = _GRAVITY / speed

    def spectrum(omega: Array) -> Array:
        size = np.maximum(np.abs(omega), 0.1 * corner)  # the density underflows to zero above this already
        return 0.5 * phillips * _GRAVITY**2 * size**-5.0 * np.exp(-0.74 * (corner / size) ** 4)

    return spectrum


def pile_force(
    speed: float,
    diameter: float,
    water_depth: float,
    depth: float = 0.0,
    wavelength: float | None = None,
    deviation: float = 1.0,
    drag: float = 0.6,
    inertia: float = 2.0,
    density: float = 1025.0,
    phillips: float = 0.0081,
) -> Spectrum:
    """Return the spectrum of the linearised Morison force (N/m) of a Pierson-Moskowitz sea on a pile.

    Parameters
    ----------
    speed, phillips
        As for `pierson_moskowitz`.
    diameter, water_depth : float
        m.
    depth : float
        Where the force acts, m below the still water level.
    wavelength : float, optional
        m, held for all frequencies, which makes the variance infinite. By default each frequency has its
        own, by the dispersion relation.
    deviation : float
        Standard deviation of the water's velocity, m/s, about which the drag is linearised.
    drag, inertia, density : float
        Morison's coefficients, and the density of the water in kg/m3.
    """
    sea = pierson_moskowitz(speed, phillips)
    check_positive(diameter=diameter, water_depth=water_depth, wavelength=wavelength, deviation=deviation)
    check_positive(drag=drag, inertia=inertia, density=density)
    if not isinstance(depth, int | float | np.number) or not 0 <= depth <= water_depth:
        raise InputError(f"'depth' must lie between 0 and 'water_depth' ({water_depth:g} m), but is {depth}")
    by_drag = 8 / np.pi * (deviation * density * drag * diameter / 2) ** 2
    by_inertia = (density * inertia * np.pi * diameter**2 / 4) ** 2

    def spectrum(omega: Array) -> Array:
        squares = np.square(omega)
        number = _wave_number(squares, water_depth) if wavelength is None else 2 * np.pi / wavelength
        decay = np.exp(-number * depth) + np.exp(-number * (2 * water_depth - depth))
        decay /= -np.expm1(-2 * number * water_depth)
        return (by_drag + by_inertia * squares) * squares * decay**2 * sea(omega)

    return spectrum


def kanai_tajimi(frequency: float = 2.5, damping: float = 0.6, deviation: float = 1.0) -> Spectrum:
    """Return the Kanai-Tajimi spectrum of ground acceleration.

    Parameters
    ----------
    frequency, damping : float
        Of the soil, in Hz and as a ratio.
    deviation : float
        RMS acceleration, m/s2.
    """
    check_positive(frequency=frequency, damping=damping, deviation=deviation)
    natural = 2 * np.pi * frequency
    level = deviation**2 * 2 * damping / (np.pi * natural * (1 + 4 * damping**2))

    def spectrum(omega: Array) -> Array:
        squares = np.square(omega) / natural**2
        return level * (1 + 4 * damping**2 * squares) / ((1 - squares) ** 2 + 4 * damping**2 * squares)

    return spectrum


def tabulated(frequency: ArrayLike, density: ArrayLike) -> Spectrum:
    """Return the spectrum of a table of one-sided densities per Hz, as an analyser or Welch's method gives.

    Between the rows the density is linear on logarithmic axes, or on plain ones next to a zero. Below the
    first `frequency` (Hz) it stays level, and above the last it is zero.

    Parameters
    ----------
    frequency : array_like, shape (row,)
        Hz, rising.
    density : array_like, shape (row,)
        The square of the load's unit per Hz.
    """
    try:
        hertz, values = np.array(frequency, dtype=float), np.array(density, dtype=float)
    except (TypeError, ValueError):
        raise InputError("the frequencies and densities of a spectrum table must be numbers") from None
    if hertz.ndim != 1 or hertz.shape != values.shape or len(hertz) < 2:
        raise InputError("a spectrum table needs two or more rows, each with a frequency and a density")
    if not (np.isfinite(hertz).all() and hertz[0] >= 0 and np.all(np.diff(hertz) > 0)):
        raise InputError("the frequencies of a spectrum table must rise from row to row, from 0 Hz or above")
    if not (np.isfinite(values).all() and values.min() >= 0 and values.max() > 0):
        raise InputError("the densities of a spectrum table must be 0 or above (not in dB), and not all 0")

    def spectrum(omega: Array) -> Array:
        wanted = np.abs(omega) / (2 * np.pi)
        plain = np.interp(wanted, hertz, values, right=0.0)
        upper = np.searchsorted(hertz, wanted).clip(1, len(hertz) - 1)
        lower = upper - 1
        with np.errstate(all="ignore"):
            share = np.log(wanted / hertz[lower]) / np.log(hertz[upper] / hertz[lower])
            curved = values[lower] * (values[upper] / values[lower]) ** share
        usable = (share >= 0) & (share <= 1) & (values[lower] > 0) & (values[upper] > 0)
        return np.where(usable, curved, plain) / (4 * np.pi)

    return spectrum


_NAMED: dict[str, Callable[..., Spectrum]] = {
    "exponential": exponential,
    "von-karman": von_karman,
    "davenport": davenport,
    "kaimal": kaimal,
    "pierson-moskowitz": pierson_moskowitz,
    "pile-force": pile_force,
    "kanai-tajimi": kanai_tajimi,
    "table": tabulated,
}


def named_spectrum(name: str, /, **parameters: Any) -> Spectrum:
    """Return the spectrum of this `name`, given the `parameters` of its function in this module.

    The names are "exponential", "von-karman", "davenport", "kaimal", "pierson-moskowitz", "pile-force",
    "kanai-tajimi" and "table". Case does not matter, and a space or an underscore serves as a hyphen.

    Raises
    ------
    InputError
        If the name is unknown, or a parameter is unknown, missing or out of range.
    """
    key = "-".join(name.casefold().replace("á", "a").replace("_", " ").split())
    if key not in _NAMED:
        nearest = "".join(f" Did you mean '{match}'?" for match in get_close_matches(key, _NAMED, n=1))
        raise InputError(f"There is no spectrum '{name}'.{nearest} The spectra are: {', '.join(_NAMED)}.")
    taken = inspect.signature(_NAMED[key]).parameters
    listing = f"Its parameters are: {', '.join(taken)}."
    if unknown := sorted(parameters.keys() - taken.keys()):
        raise InputError(f"'{unknown[0]}' is not a parameter of the {key} spectrum. {listing}")
    for wanted, parameter in taken.items():
        if parameter.default is parameter.empty and wanted not in parameters:
            raise InputError(f"The {key} spectrum needs '{wanted}'. {listing}")
    return _NAMED[key](**parameters)


def _gusts(
    shape: Callable[[Array], Array],
    speed: float,
    length: float,
    deviation: float,
    area: float | None,
    drag: float,
    density: float,
) -> Spectrum:
    """Return a gust spectrum whose one-sided `shape`, against f length / speed, has unit area."""
    check_positive(speed=speed, length=length, deviation=deviation, area=area, drag=drag, density=density)

    def spectrum(omega: Array) -> Array:
        per_metre = np.abs(omega) / (2 * np.pi * speed)
        gusts = deviation**2 * length / speed * shape(per_metre * length) / (4 * np.pi)
        if area is None:
            return gusts
        admittance = 1 / (1 + (2 * per_metre * np.sqrt(area)) ** (4 / 3))
        return (density * drag * area * speed * admittance) ** 2 * gusts

    return spectrum


def _wave_number(squares: Array, water_depth: float) -> Array:
    """Solve the dispersion relation for squared circular frequencies, by Newton's method."""
    deep = np.maximum(squares * water_depth / _GRAVITY, 1e-12)
    root = deep / np.sqrt(np.tanh(deep))
    for _ in range(5):
        slope = np.tanh(root)
        root = root - (root * slope - deep) / (slope + root * (1 - slope**2))
    return root / water_depth


def check_positive(**parameters: float | None) -> None:
    """Raise InputError unless each parameter that is given is a number above zero."""
    for name, value in parameters.items():
        if value is not None and not (isinstance(value, int | float | np.number) and 0 < value < np.inf):
            raise InputError(f"'{name}' must be a number above zero, but is {value!r}")
