"""Random soil columns shaken by pystrata, which shares no code with driftline."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pystrata

import driftline

GRAVITY, DT = 9.80665, 0.01


@dataclass
class Column:
    """Layers from the surface down on a half-space, in SI."""

    boundaries: np.ndarray
    vs: np.ndarray
    density: np.ndarray
    damping: np.ndarray

    def mean_vs(self, top, bottom, vs=None):
        times = np.append(0, np.cumsum(np.diff(self.boundaries) / (self.vs if vs is None else vs)))
        return (bottom - top) / np.diff(np.interp([top, bottom], self.boundaries, times))[0]

    def divided(self, most):
        counts = np.ceil(np.diff(self.boundaries) / most).astype(int)
        boundaries = np.append(0, np.cumsum(np.repeat(np.diff(self.boundaries) / counts, counts)))
        boundaries[-1] = self.boundaries[-1]
        return Column(boundaries, *(np.repeat(one, counts) for one in (self.vs, self.density, self.damping)))


def random_column(random):
    """Return 3 to 9 layers over 35 to 150 m, stiffer and denser with depth but with inversions."""
    depth, count = round(random.uniform(35, 150)), random.integers(3, 10)
    thickness = np.sort(random.lognormal(0, 0.8, count)) * random.lognormal(0, 0.4, count)
    boundaries = np.append(0, np.cumsum(thickness) / thickness.sum() * depth)
    boundaries[-1] = depth
    middle = (boundaries[1:] + boundaries[:-1]) / 2
    vs = (
        random.uniform(130, 280)
        * (1 + middle / 5) ** random.uniform(0.1, 0.45)
        * random.lognormal(0, 0.22, count)
    )
    density = 1850 * (vs / 250) ** random.uniform(0, 0.12) * random.lognormal(0, 0.02, count)
    return Column(boundaries, vs, density, random.uniform(0.01, 0.04) * random.lognormal(0, 0.3, count))


def earthquake(random, peak, count=4096):
    """Return noise with the spectrum of a point source under an envelope that leaves a quiet end, m/s2."""
    frequency, time = np.fft.rfftfreq(count, DT), np.arange(count) / count
    shape = frequency**2 / (frequency**2 + random.uniform(0.3, 1) ** 2) * np.exp(-np.pi * 0.04 * frequency)
    motion = np.fft.irfft(np.fft.rfft(random.standard_normal(count) * time**2 * np.exp(-16 * time)) * shape)
    return motion * peak / np.abs(motion).max()


def shake(column, motion, depths, *, plasticity=None, wave_field="outcrop"):
    """Return the accelerations at `depths` and pystrata's layers. With `plasticity`, soil is Darendeli's."""
    thickness = np.diff(column.boundaries)
    stress = GRAVITY * (np.cumsum(column.density * thickness) - column.density * thickness / 2) * 2 / 3e3
    layers = []
    for height, vs, density, damping, mean in zip(
        thickness, column.vs, column.density, column.damping, stress, strict=True
    ):
        weight = density * GRAVITY / 1e3
        if plasticity is None:
            soil = pystrata.site.SoilType("", weight, None, damping)
        else:
            soil = pystrata.site.DarendeliSoilType(
                weight, plasticity, 1, mean, strains=np.logspace(-7, -1, 200)
            )
        layers.append(pystrata.site.Layer(soil, height, vs))
    rock = pystrata.site.Layer(pystrata.site.SoilType("", 22, None, 0.01), 0, 1.5 * column.vs.max())
    profile = pystrata.site.Profile([*layers, rock])
    record = pystrata.motion.TimeSeriesMotion("", "", DT, motion / GRAVITY, fa_length=2 * len(motion))
    if plasticity is None:
        calculator = pystrata.propagation.LinearElasticCalculator()
    else:
        calculator = pystrata.propagation.EquivalentLinearCalculator(0.65, 0.01, 100)
    source = profile.location(wave_field, index=-1)
    calculator(record, profile, source)
    places = [profile.location("within", depth=depth) for depth in depths]
    histories = [record.calc_time_series(calculator.calc_accel_tf(source, place)) for place in places]
    return GRAVITY * np.column_stack(histories)[: len(motion)], layers


def noisy(random, records, share):
    return records + share * records.std(axis=0) * random.standard_normal(records.shape)


def holds(estimate, truth):
    return estimate.low <= truth <= estimate.high


def profile_case(seed):
    """Return (holds, log error, half-width) of mean Vs, Vs30 and each layer between sensors.

    There are 2, 3 or 4 sensors, with 1 to 10 % of noise. The job gives only their depths.
    """
    random = np.random.default_rng([15, seed])
    column = random_column(random)
    depth = column.boundaries[-1]
    depths = [0, *np.round(depth * np.array([[], [], [0.35], [0.2, 0.55]][seed % 4]), 1), depth]
    records = noisy(random, shake(column, earthquake(random, 0.3), depths)[0], 10 ** random.uniform(-2, -1))
    result = driftline.identify({"sensor": [{"depth": one} for one in depths]}, records, dt=DT, unit="m/s2")
    (site,) = result.analyses

    def score(estimate, top, bottom):
        truth = column.mean_vs(top, bottom)
        return (
            holds(estimate, truth),
            np.log(estimate.value / truth),
            np.log(estimate.high / estimate.low) / 2,
        )

    between = [score(one.vs, one.top, one.bottom) for one in site.layers] if len(depths) > 2 else []
    sublayers = [score(one.vs, one.top, one.bottom) for one in site.soil.sublayers]
    return {
        "mean Vs": [score(site.mean_vs, 0, depth)],
        "Vs30": [score(site.vs30, 0, 30)],
        "between sensors": between,
        "sublayers": sublayers,
    }, result


def rock_case(seed, noise=0.02, rows=slice(None)):
    """Return the found and true mean Vs and Vs30 of 3 to 30 m of soft soil on rock, from two sensors."""
    random = np.random.default_rng([18, seed])
    soil, depth = random.uniform(3, 30), round(random.uniform(60, 250))
    soft, hard = random.uniform(100, 300), random.uniform(700, 2500)
    vs = np.array([0.8 * soft, 1.1 * soft, np.sqrt(soft * hard) if seed % 2 else 0.8 * hard, hard])
    damping = np.full(4, random.uniform(0.01, 0.04))
    column = Column(
        np.array([0, soil / 3, soil, 1.5 * soil, depth]), vs, 1700 + vs.clip(max=1500) / 2, damping
    )
    records = noisy(random, shake(column, earthquake(random, 0.3), [0, depth])[0], noise)[rows]
    job = {"sensor": [{"depth": 0}, {"depth": depth}]}
    (site,) = driftline.identify(job, records, dt=DT, unit="m/s2").analyses
    return (site.mean_vs, column.mean_vs(0, depth)), (site.vs30, column.mean_vs(0, 30))


def solver_case(seed, peak):
    """Return the largest relative differences from pystrata: of G/Gmax, damping, strain and the surface."""
    random = np.random.default_rng([16, seed])
    column = random_column(random).divided(4)
    records, layers = shake(column, earthquake(random, peak), [0, column.boundaries[-1]], plasticity=15)
    site = {key: getattr(column, key).tolist() for key in ("boundaries", "vs", "density")}
    job = {"site": site | {"plasticity_index": 15}, "simulation": {"equivalent_linear": True}}
    ours = driftline.simulate(job, records[:, 1], dt=DT).analyses[0]
    pairs = {
        "G/Gmax": [
            (a.modulus_ratio, b.shear_mod_reduc) for a, b in zip(ours.soil.sublayers, layers, strict=True)
        ],
        "damping": [(a.damping.value, b.damping) for a, b in zip(ours.layers, layers, strict=True)],
        "strain": [
            (a.peak_strain.value, b.strain_max) for a, b in zip(ours.soil.sublayers, layers, strict=True)
        ],
    }
    errors = {name: max(abs(a / b - 1) for a, b in own) for name, own in pairs.items()}
    return errors | {
        "surface": np.std(ours.histories.acceleration[:, 0] - records[:, 0]) / np.std(records[:, 0])
    }


def softening_case(seed, peaks=(0.002, 0.004, 0.1, 0.3)):
    """Return (found, true) G/Gmax between three sensors, from a batch of events with these peaks in g."""
    random = np.random.default_rng([17, seed])
    column = random_column(random).divided(4)
    depths = [0, round(0.3 * column.boundaries[-1]), column.boundaries[-1]]
    events, truths = {}, {}
    for number, peak in enumerate(peaks):
        records, layers = shake(column, earthquake(random, peak * GRAVITY), depths, plasticity=15)
        name, softened = f"event-{number}", np.array([one.shear_vel for one in layers])
        events[name] = noisy(random, records, 0.02)
        spans = pairwise(depths)
        truths[name] = [(column.mean_vs(*span, softened) / column.mean_vs(*span)) ** 2 for span in spans]
    job = {"sensor": [{"depth": one} for one in depths]}
    (site,) = driftline.batch(job, events, dt=DT, unit="m/s2", workers=1).sites
    return [
        (layer.modulus_ratio, truth)
        for event in site.events
        if not event.weak
        for layer, truth in zip(event.layers, truths[event.name], strict=True)
    ]
