"""A simulated instrumented building: earthquakes among noise, gusts, knocks and glitches, in counts."""

import json
from dataclasses import dataclass

import numpy as np
from scipy import linalg, signal

from tests.support import truth
from tests.support.seedlink import START, records_of

MASS, COUNT = 3e5, 1e-6  # kg, and m/s2
NOISE = 2e-4  # m/s2


@dataclass
class Station:
    counts: np.ndarray
    dt: float
    onsets: list
    frequency: float

    @property
    def codes(self):
        """The base is a station of its own."""
        return [f"XX.{'BLDG' if n else 'BASE'}.{n:02}.HNE" for n in range(self.counts.shape[1])]

    def records(self):
        return records_of(self.counts, self.codes, self.dt)

    def job(self, file=None, server=None, **monitor):
        sensors = [
            {"level": level, "channel": code, "unit": "m/s2", "scale": COUNT}
            | ({"file": str(file)} if file else {})
            for level, code in enumerate(self.codes)
        ]
        job = {"building": {"storeys": len(sensors) - 1, "mass": MASS, "height": 3.2}, "sensor": sensors}
        stream = {"stream": {"seedlink": server.address, "start": "2024-03-05T10:00:00Z"}} if server else {}
        return job | stream | {"monitor": monitor}


def station(seed, losses, pause=(40, 60), dt=0.02, storeys=2):
    """An earthquake of 12 to 20 s for each of `losses`, the share of storey 1's stiffness that is gone.

    Their strength varies tenfold. Each pause holds a nuisance, of four kinds in turn.
    """
    random = np.random.default_rng(seed)
    mass, sound = np.full(storeys, MASS), 2e8 * np.linspace(1, 0.8, storeys)
    squares, shapes = linalg.eigh(truth.springs(sound), np.diag(mass))
    parts, onsets = [], []
    for number, loss in enumerate([*losses, None]):
        quiet = _ambient(random, round(random.integers(*pause) / dt), dt, squares, shapes)
        _disturb(random, quiet, dt, number % 4)
        parts.append(quiet)
        if loss is not None:
            onsets.append(START + dt * sum(map(len, parts)))
            stiffness = truth.springs(sound * np.append(1 - loss, np.ones(storeys - 1)))
            ground = 0.02 * 10 ** random.random() * truth.earthquake(random, random.integers(12, 21), dt)
            ground = np.pad(ground, (0, round(10 / dt) * truth.OVERSAMPLING))
            parts.append(
                truth.shake(mass, stiffness, truth.modal(mass, stiffness, 0.04), ground, dt).acceleration
            )
    motion = np.vstack(parts)
    motion += NOISE * random.normal(size=motion.shape) + random.normal(size=storeys + 1) * 0.05
    return Station(np.rint(motion / COUNT), dt, onsets, np.sqrt(squares[0]) / (2 * np.pi))


def _ambient(random, count, dt, squares, shapes):
    """The floors' response to random forces, with the ground at rest."""
    floors = 0
    for square, shape in zip(squares, shapes.T, strict=True):
        pole = np.exp(dt * np.sqrt(square) * (-0.02 + 1j))
        modal = signal.lfilter([1, -2, 1], np.poly([pole, pole.conjugate()]).real, random.normal(size=count))
        floors += np.outer(modal / modal.std(), shape / np.abs(shape).max()) * 4 * NOISE
    return np.column_stack([np.zeros(count), floors])


def _disturb(random, quiet, dt, kind):
    middle, second = len(quiet) // 2, round(1 / dt)
    if kind == 0:  # a gust
        quiet[middle : middle + 12 * second] *= 1 + 6 * np.hanning(12 * second)[:, None]
    elif kind == 1:  # a glitch of the recorder, on every channel
        quiet[middle] += 1.0
    elif kind == 2:  # work beside the base sensor
        quiet[middle : middle + 8 * second, 0] += 50 * NOISE * random.normal(size=8 * second)
    else:  # a slammed door
        quiet[middle : middle + second // 2] += (
            100 * NOISE * random.normal(size=(second // 2, quiet.shape[1]))
        )


def lines(folder, kind=None):
    found = map(json.loads, (folder / "monitor.jsonl").read_text().splitlines())
    return [line for line in found if kind in (None, line["type"])]


def assessments(folder):
    """Each event's line, with the content of its results, but for what depends on the run."""
    found = []
    for line in lines(folder, "assessment"):
        results = sorted((folder / line["folder"]).glob("*/result.json"))
        found.append((line | {"sequence": 0}, [json.loads(path.read_text()) for path in results]))
    return found
