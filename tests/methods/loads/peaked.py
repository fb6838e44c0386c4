"""Wind with narrow peaks and tones, spread over the height in ways that the estimator is not told."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg

import driftline
from tests.methods.loads import tower
from tests.support.truth import beam, modal, springs

DT, FIRST, DAMPING = 0.1, 0.16, 0.015
PROFILES = {
    "power law": lambda height: height**0.3,
    "uniform": np.ones_like,
    "sheltered below": lambda height: 0.1 + 1 / (1 + np.exp(-12 * (height - 0.45))),
    "largest at mid-height": lambda height: 0.2 + np.exp(-(((height - 0.5) / 0.25) ** 2)),
}


@dataclass
class Tower:
    """A core that bends beside a frame, with a first frequency of 0.16 Hz and 1.5 % damping in every mode."""

    mass: np.ndarray
    stiffness: np.ndarray
    height: float

    @property
    def table(self):
        return {"storeys": len(self.mass), "height": self.height}

    def matrices(self):
        return (
            np.diag(self.mass),
            self.stiffness,
            modal(self.mass, self.stiffness, np.full(len(self.mass), DAMPING)),
        )


def building(storeys):
    mass = np.linspace(2.2e6, 1.6e6, storeys)
    stiffness = beam(storeys) + springs(np.full(storeys, 3 / storeys**2))
    lowest = linalg.eigh(stiffness, np.diag(mass), eigvals_only=True)[0]
    return Tower(mass, stiffness * (2 * np.pi * FIRST) ** 2 / lowest, 300 / storeys)


def storm(model, seed, peaks=(), tones=(), profile="power law", duration=600.0):
    """Gusts, with `peaks` as (Hz, relative half-width, times their amplitude) and `tones` as (Hz, floor)."""
    random, floors = np.random.default_rng(seed), len(model.mass)
    count, height = 2 * round(duration / DT), np.arange(1, floors + 1) / floors
    hertz = np.fft.rfftfreq(count, DT)[:, None]

    def gusts(decay):
        lines = np.fft.rfft(random.normal(size=(count, floors)), axis=0)
        kept = np.exp(-(decay * hertz[:, 0] / 45 + 1 / 300) * model.height)
        for floor in range(1, floors):
            lines[:, floor] = kept * lines[:, floor - 1] + np.sqrt(1 - kept**2) * lines[:, floor]
        return lines

    def size(at):
        return (1 + (at / 0.05) ** 2) ** (-5 / 12)

    lines = gusts(random.uniform(1, 8)) * size(hertz)
    for centre, width, times in peaks:
        narrow = 2j * width * centre * hertz / (centre**2 - hertz**2 + 2j * width * centre * hertz)
        lines += times * size(centre) * narrow * gusts(0.3)
    forces = np.fft.irfft(lines, count, axis=0) * PROFILES[profile](height)
    for centre, floor in tones:
        forces[:, floor] += 0.1 * floors * size(centre) * np.sin(2 * np.pi * centre * DT * np.arange(count))
    return tower.respond(model, 1e5 * forces, DT)


def random_storm(model, seed):
    """One or two peaks and up to two tones anywhere from 0.06 to 1.5 Hz, and each profile in turn."""
    random = np.random.default_rng([seed, 2])
    places = np.exp(random.uniform(np.log(0.06), np.log(1.5), 4))
    peaks = [
        (one, random.uniform(0.01, 0.06), random.uniform(3, 15)) for one in places[: random.integers(1, 3)]
    ]
    tones = [(one, random.integers(len(model.mass))) for one in places[2 : 2 + random.integers(3)]]
    return storm(model, seed, peaks, tones, list(PROFILES)[seed % len(PROFILES)])


def recover(wind, off=0.0, derivative=2):
    """Return the result for a model whose frequencies are `off` by a share, and the error that is left."""
    model, floors = wind.building, len(wind.building.mass)
    levels = np.unique(np.round(floors * np.array([0.25, 0.45, 0.65, 0.85, 1.0])).astype(int))
    job, records = wind.records([(int(level), derivative) for level in levels], 0.05)
    stiffness = model.stiffness * (1 + off) ** 2
    job["model"] = {"mass": model.mass.tolist(), "stiffness": stiffness.tolist(), "damping": DAMPING}
    result = driftline.loads(job, records)
    return result, result.modes[0].frequency.value / FIRST - 1


def scores(result, wind):
    """Return the error of the base moment above 0.05 Hz, and how often the band of the base shear holds."""
    moment = wind.forces @ (wind.building.height * np.arange(1, len(wind.building.mass) + 1))
    held = tower.coverage(
        result.loads["base_shear"], result.loads_sd["base_shear"], wind.shear, DT, result.band
    )
    return tower.error(
        *(tower.within(one, DT, 0.05, result.band[1]) for one in (result.loads["base_moment"], moment))
    ), held
