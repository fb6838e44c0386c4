"""What the H-fractional paper states: one oscillator, three loads, their settings, and Table 2."""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from driftline.models.fractional import FractionalLoad
from driftline.models.load_filters import LoadFilter, exponential_load, shaping_filter
from driftline.models.spectra import Spectrum, named_spectrum

STIFFNESS, DASHPOT = 10.0, 0.707  # N/m, N s/m
MASS = 5.0  # kg; not printed, but implied by 5 % damping
START = 5.0, 0.35
DT, DURATION, RECORDS = 0.05, 600.0, 20
NOISE = 0.01  # m and m/s

_fractional_load = cache(FractionalLoad)


@dataclass(frozen=True, eq=False)
class PaperLoad:
    """One of the loads, with the `name` and `parameters` of its spectrum as a job gives them.

    Attributes
    ----------
    rho, step : float
        The paper's rho and delta eta.
    spectrum_terms, terms, half_length : int
        Its m in Figure 1, and its m and p everywhere else.
    found, deviation, error : tuple of float
        Table 2, for the stiffness and the dashpot. The errors are in %, without their signs.
    """

    title: str
    name: str
    parameters: dict[str, float]
    rho: float
    step: float
    spectrum_terms: int
    terms: int
    half_length: int
    found: tuple[float, float]
    deviation: tuple[float, float]
    error: tuple[float, float]

    @cached_property
    def spectrum(self) -> Spectrum:
        """Two-sided, N2 s/rad."""
        return named_spectrum(self.name, **self.parameters)

    def moments(self, terms: int | None = None) -> FractionalLoad:
        """Return the load as its fractional moments, by default as many as the paper's filters use."""
        return _fractional_load(self.spectrum, self.rho, self.step, terms or self.terms)

    def causal_filter(self) -> LoadFilter:
        """Return the exact shaping filter (equations 47 and 48) if there is one, or else a fitted one."""
        if self.name == "exponential":
            return exponential_load(self.parameters["rate"], self.parameters["deviation"], DT)
        return shaping_filter(self.spectrum, DT)


# The paper reads one-sided spectra per Hz as two-sided ones per rad/s. These parameters do the same.
EXPONENTIAL = PaperLoad(
    title="Exponential",
    name="exponential",
    parameters={"rate": 0.5, "deviation": 3.0},
    rho=0.6,
    step=0.2,
    spectrum_terms=20,
    terms=30,
    half_length=250,
    found=(9.93, 0.79),
    deviation=(0.15, 0.12),
    error=(0.7, 11.7),
)
VON_KARMAN = PaperLoad(
    title="Von Karman",
    name="von-karman",
    parameters={
        "speed": 18.25,
        "length": 2 * np.pi * 10,
        "deviation": np.sqrt(2),
        "area": (2 * np.pi) ** 2 * 0.1,
        "drag": (2 * np.pi) ** -2,
    },
    rho=0.6,
    step=0.15,
    spectrum_terms=30,
    terms=50,
    half_length=400,
    found=(10.01, 0.82),
    deviation=(0.28, 0.18),
    error=(0.1, 16.2),
)
PIERSON_MOSKOWITZ = PaperLoad(
    title="Pierson-Moskowitz",
    name="pile-force",
    parameters={
        "speed": 20.0,
        "diameter": 0.1,
        "water_depth": 15.0,
        "depth": 12.0,  # not printed; it makes the response as large as under the other two
        "wavelength": 20.0,
        "phillips": 2 * 0.0081,
    },
    rho=1.6,
    step=0.3,
    spectrum_terms=40,
    terms=100,
    half_length=600,
    found=(9.96, 0.81),
    deviation=(0.20, 0.18),
    error=(0.4, 14.6),
)
LOADS = (EXPONENTIAL, VON_KARMAN, PIERSON_MOSKOWITZ)
