"""The forward response of a job's building to simulated wind."""

from typing import cast, get_args

import numpy as np
from scipy import fft

from driftline._arrays import Array
from driftline.errors import InputError
from driftline.methods.outcome import Motion, Uncertain
from driftline.models.spectra import named_spectrum
from driftline.models.wind import correlated_forces, tributary_heights, vortex_shedding
from driftline.notices import Notices
from driftline.records.observations import Observations, Quantity, Station
from driftline.records.units import parse_unit
from driftline.workflows.job import Job, Sensor
from driftline.workflows.job.wind import Wind
from driftline.workflows.loads.building import building_of
from driftline.workflows.loads.findings import describe_response
from driftline.workflows.results.schema import Result, heading

_REFERENCE_HEIGHT = 10.0
_LENGTHS = {"von-karman": 150.0, "kaimal": 150.0, "davenport": 1200.0}
_SHEDDING_BANDWIDTH = 0.25
_DURATION, _SAMPLES_A_PERIOD = 600.0, 50
_FEWEST_SAMPLES, _MOST_VALUES = 16, 2 * 10**7


def simulate_wind(job: Job) -> Result:
    """Return the wind of the job's [wind] table on its building, and the steady response to it."""
    if job.site is not None or job.load.file is not None:
        raise InputError(
            "Wind is simulated on a building alone, from [wind]. Remove [site] and any [load] file."
        )
    if job.building is not None and job.building.plan is not None:
        raise InputError("Wind is simulated along one axis, without twist. Remove 'plan' from [building].")
    building, settings = building_of(job), job.simulation
    model, notices = building.known.model, Notices(building.notices)
    if not building.known.damping_given:
        notices.add("assumed-damping", f"No damping was given: {100 * model.ratios[0]:g} % is assumed.")
    if job.wind is None:
        notices.add(
            "assumed-load",
            f"There is no [wind] table: {Wind().speed:g} m/s on a face {Wind().width:g} m wide is assumed.",
        )
    # The defaults of [simulation] suit earthquakes.
    duration = settings.duration if "duration" in settings.model_fields_set else _DURATION
    step = 2 * np.pi / model.omega[0] / _SAMPLES_A_PERIOD
    usual = max([0.01, *(one for one in (0.02, 0.05, 0.1) if one < step)])
    dt = settings.dt if "dt" in settings.model_fields_set else usual
    most = _MOST_VALUES // max(len(model.omega), 20)
    if not _FEWEST_SAMPLES <= duration / dt <= most:
        raise InputError(f"[simulation]: 'duration' over 'dt' must give {_FEWEST_SAMPLES} to {most} samples.")
    count = round(duration / dt)

    # Cutting the record from a longer period keeps its two ends apart.
    period = fft.next_fast_len(count + count // 2, real=True)
    forces = _forces(job.wind or Wind(), building.known.elevation, period, dt, settings.seed)
    response = model.respond(forces, dt)
    stations = tuple(_station(sensor) for sensor in job.sensor)
    clean = np.zeros((count, len(stations)))
    for column, station in enumerate(stations):
        clean[:, column] = getattr(response, station.quantity)[:count, round(station.position)]
    noise = np.random.default_rng([settings.seed, 1]).standard_normal(clean.shape)
    recorded = Observations(clean + settings.noise * clean.std(axis=0) * noise, dt, stations)
    displacement = response.displacement[:count]
    histories = response.acceleration[:count], displacement, np.diff(displacement, axis=1, prepend=0)
    motion = Motion(*map(Uncertain.exact, histories))
    job = job.model_copy(update={"simulation": settings.model_copy(update={"duration": duration, "dt": dt})})
    return Result(
        **heading("simulate", job),
        notices=notices,
        checksums=building.checksums,
        analyses=[describe_response(building, model, motion, recorded, clean, (0.0, 0.5 / dt))[0]],
        forces=forces[:count],
    )


def _station(sensor: Sensor) -> Station:
    """Return a sensor that measures the quantity of its `unit`, by default acceleration."""
    quantity = parse_unit(sensor.unit).quantity if sensor.unit else "acceleration"
    if quantity not in get_args(Quantity):
        raise InputError(f"A simulated sensor needs a unit of motion, not '{sensor.unit}'.")
    name = sensor.name or f"level {sensor.level}"
    return Station(name, sensor.level or 0, cast(Quantity, quantity), quantity != "acceleration", sensor.role)


def _forces(wind: Wind, elevation: Array, count: int, dt: float, seed: int) -> Array:
    """Return quasi-steady drag from gusts, or lift from vortices shed at one frequency over the height."""
    speed = wind.speed * (elevation / _REFERENCE_HEIGHT) ** wind.exponent
    pressure = 0.5 * wind.density * speed**2 * wind.width * tributary_heights(elevation)
    if wind.direction == "along":
        size = 2 * wind.drag * pressure * wind.turbulence * wind.speed / speed
        length = wind.length or _LENGTHS[wind.spectrum]
        carrying = np.full(len(speed), wind.speed) if wind.spectrum == "davenport" else speed
        spectra = [named_spectrum(wind.spectrum, speed=float(one), length=length) for one in carrying]
    else:
        size = wind.lift * pressure
        spectra = [vortex_shedding(wind.strouhal * speed[-1] / wind.width, _SHEDDING_BANDWIDTH)] * len(speed)
    gusts = correlated_forces(spectra, elevation, speed, wind.decay, count, dt, np.random.default_rng(seed))
    return size * gusts + (wind.mean and wind.direction == "along") * wind.drag * pressure
