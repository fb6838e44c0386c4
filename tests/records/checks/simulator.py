"""Simulated records and sensor faults for testing the sensor checks. It shares no code with driftline."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import fft, linalg


@dataclass(frozen=True)
class Case:
    """Absolute accelerations (time, sensor), lowest sensor first, and the job that describes them."""

    values: np.ndarray
    dt: float
    positions: tuple
    tables: dict
    truth: np.ndarray
    label: str

    def job(self, **tables):
        key = "level" if "building" in self.tables else "depth"
        sensors = [{"name": f"S{i:02}", key: position} for i, position in enumerate(self.positions)]
        return {**self.tables, "sensor": sensors, **tables}


def ground_motion(rng, count, dt, centre, width, corner):
    """Return Kanai-Tajimi noise around `centre` Hz, cut below `corner` Hz, under an earthquake's envelope."""
    time = np.linspace(0, 1, count)
    rise, decay = rng.uniform(0.05, 0.2), rng.uniform(2, 7)
    envelope = np.minimum(time / rise, 1) ** 2 * np.exp(-decay * np.maximum(time - 2 * rise, 0))
    f = fft.rfftfreq(count, dt)
    soil = (1 + 2j * width * f / centre) / (1 - (f / centre) ** 2 + 2j * width * f / centre)
    high_pass = -((f / corner) ** 2) / (1 - (f / corner) ** 2 + 1.4j * f / corner)
    low_pass = 1 / np.sqrt(1 + (f * dt / 0.3) ** 16)
    motion = fft.irfft(fft.rfft(envelope * rng.standard_normal(count)) * soil * high_pass * low_pass, count)
    return motion / np.abs(motion).max()


def modes(stiffness, mass):
    """Return the circular frequencies and mass-normalised shapes of a shear building."""
    drift = np.eye(len(mass)) - np.eye(len(mass), k=-1)
    squares, shapes = linalg.eigh(drift.T @ np.diag(stiffness) @ drift, np.diag(mass))
    return np.sqrt(squares), shapes


def shake_building(ground, dt, stiffness, mass, damping=0.03, rayleigh=True):
    """Return the absolute acceleration of levels 0 to the roof, starting from rest."""
    natural, shapes = modes(stiffness, mass)
    ratios = np.full(len(mass), damping)
    if rayleigh and len(mass) > 1:
        ratios = damping * (natural[0] * natural[1] / natural + natural) / (natural[0] + natural[1])
    size = fft.next_fast_len(len(ground) + int(8 / (damping * natural[0] * dt)), real=True)
    omega = 2 * np.pi * fft.rfftfreq(size, dt)[:, None]
    modal = omega**2 / (natural**2 - omega**2 + 2j * ratios * natural * omega) * (mass @ shapes)
    floors = fft.irfft((1 + modal @ shapes.T) * fft.rfft(ground, size)[:, None], size, axis=0)
    return np.column_stack([ground, floors[: len(ground)]])


def shake_site(ground, dt, depths, vs, damping):
    """Return the acceleration at `depths`, surface first, when the deepest moves as `ground`."""
    size = fft.next_fast_len(len(ground) + int(8 * np.sum(np.diff(depths) / vs) / damping / dt), real=True)
    omega = 2 * np.pi * fft.rfftfreq(size, dt)
    motion, stress = [np.ones(len(omega), complex)], np.zeros(len(omega), complex)
    for thickness, speed in zip(np.diff(depths), vs * np.sqrt(1 + 2j * damping), strict=True):
        cos, sin = np.cos(omega * thickness / speed), np.sin(omega * thickness / speed)
        below = motion[-1] * cos + stress * sin / speed
        stress = stress * cos - motion[-1] * speed * sin
        motion.append(below)
    transfer = np.column_stack(motion) / motion[-1][:, None]
    return fft.irfft(transfer * fft.rfft(ground, size)[:, None], size, axis=0)[: len(ground)]


def add_noise(rng, values, share):
    """Add white noise whose RMS is `share` of each record's."""
    return values + share * values.std(axis=0) * rng.standard_normal(values.shape)


def _random_motion(rng, period, dt, slow=True):
    count = int(max(rng.uniform(30, 60), 20 * period) / dt)
    narrow = rng.random() < 0.3
    centre, width = (rng.uniform(0.5, 3), 0.1) if narrow else (rng.uniform(1.5, 4), 0.6)
    motion = ground_motion(rng, count, dt, centre, width, rng.uniform(0.08, 0.25))
    if not slow:
        cut = rng.uniform(0.7, 3) / period
        motion = fft.irfft(fft.rfft(motion) * (1 - 1 / (1 + (fft.rfftfreq(count, dt) / cut) ** 12)), count)
    return motion, narrow


def random_building(rng, storeys=None, sensors=None, noise=None, twist=0.0, slow=True):
    """Return a building of 1 to 60 storeys. Of the low ones, a fifth have a very soft ground storey.

    `twist` is the largest share of a twisting mode in a record. Without `slow`, the ground motion has nothing
    below 0.7 to 3 times the first frequency.
    """
    storeys = storeys or int(np.exp(rng.uniform(0, np.log(61))))
    mass = np.ones(storeys)
    stiffness = np.linspace(1, rng.uniform(0.4, 1), storeys) * rng.lognormal(0, 0.12, storeys)
    period = rng.uniform(0.06, 0.12) * (storeys + 0.5)
    stiffness *= (2 * np.pi / period / modes(stiffness, mass)[0][0]) ** 2
    soft = np.exp(rng.uniform(0.5, np.log(30))) if rng.random() < 0.2 and storeys <= 12 else 1
    stiffness[0] /= soft
    dt = rng.choice([0.005, 0.01, 0.01, 0.02]) if storeys > 2 else 0.01
    ground, narrow = _random_motion(rng, 2 * np.pi / modes(stiffness, mass)[0][0], dt, slow)
    floors = shake_building(ground, dt, stiffness, mass, rng.uniform(0.01, 0.07), rng.random() < 0.6)
    if twist:
        across = ground + np.roll(ground, len(ground) // 20)
        turning = shake_building(across, dt, stiffness * rng.uniform(1, 2.2), mass) - across[:, None]
        floors += twist * rng.uniform(-1, 1, storeys + 1) * turning / np.sqrt(2)
    count = min(sensors or rng.integers(3, 9), storeys + 1)
    levels = set(rng.choice(np.arange(1, storeys + 1), count - 1, replace=False).tolist())
    if rng.random() < 0.8:
        levels = levels - {max(levels)} | {storeys}
    levels = (0, *sorted(levels))
    noise = rng.choice([0, 0.01, 0.05, 0.1]) if noise is None else noise
    label = f"{storeys} storeys, levels {levels}, noise {noise}, dt {dt}, soft {soft:.1f}, narrow {narrow}"
    tables = {"building": {"storeys": storeys, "mass": 1.0, "height": 3.0}}
    return Case(add_noise(rng, floors[:, levels], noise), float(dt), levels, tables, stiffness, label)


def random_windy_building(rng, base=False):
    """Return 3 to 30 storeys under gusty wind; with `base`, also a sensor on the yielding foundation."""
    storeys, dt, count = int(rng.integers(3, 31)), 0.02, 2**14
    mass = np.ones(storeys + 1)
    stiffness = np.linspace(1, 0.6, storeys + 1) * rng.lognormal(0, 0.1, storeys + 1)
    stiffness[0] *= rng.uniform(2, 50)
    stiffness *= (2 * np.pi / (0.09 * storeys) / modes(stiffness, mass)[0][0]) ** 2
    natural, shapes = modes(stiffness, mass)
    omega = 2 * np.pi * fft.rfftfreq(count, dt)[:, None]
    gusts = rng.standard_normal((count, storeys + 1)) + rng.standard_normal((count, 1))
    force = fft.rfft(gusts * np.linspace(0, 1, storeys + 1) ** 0.3, axis=0) / (1 + omega) ** (5 / 6)
    modal = -(omega**2) / (natural**2 - omega**2 + 2j * rng.uniform(0.01, 0.03) * natural * omega)
    floors = fft.irfft((force @ shapes * modal) @ shapes.T, count, axis=0)
    upper = rng.choice(np.arange(1, storeys), min(rng.integers(2, 6), storeys - 1), replace=False)
    levels = (*[0] * base, *sorted(upper.tolist()), storeys)
    values = floors[:, levels] + 0.02 * floors[:, -1].std() * rng.standard_normal((count, len(levels)))
    label = f"wind, {storeys} storeys, levels {levels}"
    return Case(values, dt, levels, {"building": {"storeys": storeys}}, stiffness[1:], label)


def random_site(rng, noise=None):
    """Return a borehole array of 3 to 7 sensors whose deepest layer may be rock."""
    depths = np.concatenate([[0], np.cumsum(rng.uniform(4, 25, rng.integers(2, 7)))]).round(1)
    vs = rng.uniform(120, 300) * (1 + depths[1:] / 20) ** 0.4 * rng.lognormal(0, 0.15, len(depths) - 1)
    vs[-1] *= rng.choice([1, 2.5])
    dt = rng.choice([0.005, 0.01])
    ground, narrow = _random_motion(rng, 1, dt)
    values = shake_site(ground, dt, depths, vs, rng.uniform(0.01, 0.08))[:, ::-1]
    noise = rng.choice([0, 0.01, 0.05, 0.1]) if noise is None else noise
    label = f"site, depths {depths}, noise {noise}, dt {dt}, narrow {narrow}"
    return Case(add_noise(rng, values, noise), float(dt), tuple(depths[::-1].tolist()), {}, vs, label)


def random_case(rng):
    return random_site(rng) if rng.random() < 0.25 else random_building(rng)


def bursts(rng, count, share, length):
    """Return a mask with about `share` of its samples set, in separate runs of `length`."""
    slots = np.arange(length, count - 2 * length, 2 * length)
    mask = np.zeros(count, dtype=bool)
    for start in rng.choice(slots, max(round(share * count / length), 1), replace=False):
        mask[start : start + length] = True
    return mask


def delayed(record, samples):
    """Return `record` late by any number of samples, with its own quiet start at the exposed end."""
    whole = int(abs(samples)) + 50
    padded = np.pad(record, whole, mode="reflect")
    turn = np.exp(-2j * np.pi * fft.rfftfreq(len(padded)) * samples)
    return fft.irfft(fft.rfft(padded) * turn, len(padded))[whole:-whole]


# Each fault, with the code of its notice.
FAULTS = {
    "nan": "gaps",
    "zeros": "gaps",
    "held": "gaps",
    "clipping": "clipping",
    "spikes": "spikes",
    "flat": "dead-sensor",
    "noise only": "dead-sensor",
    "dies": "dead-sensor",
    "duplicate": "duplicate-sensors",
    "polarity": "reversed-polarity",
    "clock": "clock-offset",
    "gain": "wrong-gain",
    "swap": "wrong-level",
}


def spoil(rng, case, fault, sensor=None):
    """Return the case with one fault, the sensors that it involves, and its size."""
    values = case.values.copy()
    count, sensors = values.shape
    first = int(rng.integers(sensors)) if sensor is None else sensor
    other = int(rng.choice([i for i in range(sensors) if i != first]))
    record, size = values[:, first], None
    peak = np.abs(record).max()
    if fault in ("nan", "zeros", "held"):
        size = int(rng.integers(10, 100))
        mask = bursts(rng, count, rng.uniform(0.01, 0.05), size)
        last_good = record[np.maximum.accumulate(np.where(mask, 0, np.arange(count)))]
        record[mask] = {"nan": np.nan, "zeros": 0.0, "held": last_good[mask]}[fault]
    elif fault == "clipping":
        size = rng.uniform(0.3, 0.8)
        np.clip(record, -size * peak, size * peak, out=record)
    elif fault == "spikes":
        size = np.exp(rng.uniform(0, np.log(30)))
        for start in rng.choice(np.arange(20, count - 20, 10), rng.integers(1, 8), replace=False):
            record[start : start + rng.integers(1, 4)] += size * peak * rng.choice([-1, 1])
    elif fault == "flat":
        record[:] = rng.choice([0, 0.3 * peak])
    elif fault == "noise only":
        record[:] = 10 ** rng.uniform(-4, -1) * peak * rng.standard_normal(count)
    elif fault == "dies":
        size = int(rng.uniform(0.15, 0.35) * count)
        record[size:] = 1e-4 * peak * rng.standard_normal(count - size)
    elif fault == "duplicate":
        record[:] = values[:, other]
    elif fault == "polarity":
        record *= -1
    elif fault == "clock":
        size = np.exp(rng.uniform(np.log(0.05), np.log(3))) * rng.choice([-1, 1])
        record[:] = delayed(record, size / case.dt)
    elif fault == "gain":
        size = rng.choice([2, 3, 5, 9.80665, 100, 980.665, 1000]) ** rng.choice([-1, 1])
        record *= size
    elif fault == "swap":
        values[:, [first, other]] = values[:, [other, first]]
    involved = {first, other} if fault in ("duplicate", "swap") else {first}
    return replace(case, values=values), involved, size


def accused(notices, code=None):
    """Return the numbers of the sensors that the notices concern, or only those with this `code`."""
    return {int(name[1:]) for notice in notices if code in (None, notice.code) for name in notice.sensors}
