"""The published methods in the calling shape of `driftline.methods.outcome`, so that a job can name them."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from driftline._arrays import Array
from driftline.methods.likelihood.start import Survey
from driftline.methods.outcome import Outcome, Progress, Settings
from driftline.methods.papers.atwood.decoupled import identify_by_decoupled_ekf
from driftline.methods.papers.atwood.soil_column import identify_soil_by_dd1
from driftline.methods.papers.atwood.whole_building import identify_by_ekf
from driftline.methods.papers.common.chain import Chain
from driftline.methods.papers.common.levels import level_records
from driftline.methods.papers.common.outcome import chain_of, outcome_of
from driftline.methods.papers.common.results import ChainEstimate
from driftline.methods.papers.common.review import Reviewer
from driftline.methods.papers.common.suitability import check_job, options_of, refuse
from driftline.methods.papers.concha.integral_filters import identify_by_integral_filters
from driftline.methods.papers.pkf.floor_building import identify_by_pkf
from driftline.models.column import Column, lump
from driftline.models.readout import Readout
from driftline.models.structure import Structure
from driftline.records.observations import Observations
from driftline.signals.filtering import WHOLE_BAND
from driftline.signals.fourier import Spectra
from driftline.signals.gaps import bridge

_ITERATION = {"noise": float, "passes": int, "weight": float}
_USUAL_DAMPING = 0.03
_DAMPING_ROUNDS = 2


def building_ekf(
    observations: Observations, structure: Structure, settings: Settings, progress: Progress
) -> Outcome:
    """Run `identify_by_ekf`."""
    check_job("building-ekf", structure, settings)
    options = _filter_options("building-ekf", structure, settings)
    start = _start(observations, structure, settings, progress)
    estimate = identify_by_ekf(observations, structure.mass, start, **options)
    details = {
        "Estimator": "one extended Kalman filter for the whole building (Atwood Building report, Appendix C)",
        "Damping": _dashpots(estimate.mass_damping),
    }
    return outcome_of(estimate, observations, structure, settings, details)


def decoupled_ekf(
    observations: Observations, structure: Structure, settings: Settings, progress: Progress
) -> Outcome:
    """Run `identify_by_decoupled_ekf`. Unless the job gives the mass damping, the records set it."""
    check_job("decoupled-ekf", structure, settings)
    options = _filter_options("decoupled-ekf", structure, settings)
    start = _start(observations, structure, settings, progress)
    identify = partial(
        identify_by_decoupled_ekf, observations, structure.mass, start, heights=structure.thickness, **options
    )
    estimate = identify()
    if "mass_damping" not in options:
        estimate = identify(mass_damping=_rayleigh_fit(estimate, observations, structure).mass_damping)
    details = {
        "Estimator": "a spline, then a Kalman filter for each storey (Atwood Building report, Appendix D)",
        "Damping": _dashpots(estimate.mass_damping),
    }
    return outcome_of(estimate, observations, structure, settings, details)


def soil_dd1(
    observations: Observations, structure: Structure, settings: Settings, progress: Progress
) -> Outcome:
    """Run `identify_soil_by_dd1`, by default with each layer's mass split between its boundaries."""
    check_job("soil-dd1", structure, settings, site=True)
    options = options_of(settings, lumping=str, free_masses=bool, **_ITERATION)
    options.setdefault("lumping", "split")
    tops = np.flatnonzero(np.diff(structure.part, append=-1))
    boundaries = structure.positions[np.append(0, tops + 1)][::-1]
    for station in observations.fitted().stations:
        if np.abs(boundaries - station.position).min() > 1e-6 * boundaries[-1]:
            reason = (
                f"has masses only at the layers' boundaries, and sensor '{station.name}' is inside a layer"
            )
            raise refuse("soil-dd1", reason, f"Add {station.position:g} to 'boundaries'")
    estimate = identify_soil_by_dd1(
        observations,
        _start(observations, structure, settings, progress),
        density=(structure.mass / structure.thickness)[tops][::-1],
        boundaries=boundaries,
        damping=_first_damping(structure),
        band=settings.band,
        **options,
    )
    details = {
        "Model": "lumped",
        "Estimator": "the DD1 filter on lumped masses (Atwood Building report, Appendix E)",
        "Masses": "at the top of each layer" if options["lumping"] == "top" else "half at each boundary",
    }
    return outcome_of(estimate, observations, structure, settings, details)


def spline_lif(
    observations: Observations, structure: Structure, settings: Settings, progress: Progress
) -> Outcome:
    """Run `identify_by_integral_filters`. Unless the job holds the damping, the records set it."""
    check_job("spline-lif", structure, settings, damping_model="rayleigh", holds_damping=True)
    if settings.band is not None:
        raise refuse("spline-lif", "sets its band by its option 'window'", "Remove 'band'")
    options = options_of(settings, known_floor=int, window=float, forgetting=float, observer_gain=float)
    held = _held_ratios("spline-lif", structure)
    start = _start(observations, structure, settings, progress)
    ratios = np.full(2, _first_damping(structure)) if held is None else held
    for left in range(_DAMPING_ROUNDS if held is None else 0, -1, -1):
        estimate = identify_by_integral_filters(
            observations, structure.mass, start, heights=structure.thickness, damping=ratios, **options
        )
        if left:
            ratios = np.resize(_rayleigh_fit(estimate, observations, structure).damping, 2).clip(max=0.9)
    details = {
        "Estimator": "a spline and Linear Integral Filters (Concha and Alvarez-Icaza 2018)",
        "Damping": f"Rayleigh, {'fitted to the records apart' if held is None else 'as given'}",
        "Window of the filters": f"{estimate.window:.3g} s",
        "Masses found, from the bottom up (kg)": ", ".join(
            np.format_float_positional(mass, 3, fractional=False, trim="-") for mass in estimate.masses
        ),
    }
    return outcome_of(estimate, observations, structure, settings, details)


def pkf(observations: Observations, structure: Structure, settings: Settings, progress: Progress) -> Outcome:
    """Run `identify_by_pkf` with the load known: a sensor on the ground, or a measured force."""
    arguments = _balance_arguments("pkf", structure, settings)
    load = settings.load
    if load.kind == "force" and (load.force is None or len(load.levels) > 1):
        raise refuse("pkf", "needs one measured force", 'Name its file under [load], or use "pkf-ui"')
    progress("Running the filter")
    forces = load.force if load.kind == "force" else None
    estimate = identify_by_pkf(observations, structure.mass, forces=forces, **arguments)
    return outcome_of(estimate, observations, structure, settings, _balance_details("PKF", structure))


def pkf_ui(
    observations: Observations, structure: Structure, settings: Settings, progress: Progress
) -> Outcome:
    """Run `identify_by_pkf` with the load unknown. A record of the load does not enter the fit."""
    arguments = _balance_arguments("pkf-ui", structure, settings)
    load = settings.load
    progress("Running the filter")
    estimate = identify_by_pkf(
        observations, structure.mass, unknown_ground=load.kind == "ground", **arguments
    )
    details, forces = _balance_details("PKF-UI", structure), None
    if load.kind == "ground":
        found = "recovered, as level 0" if estimate.ground_known else "cannot be known"
        referred = any(station.position == 0 for station in observations.fitted().stations)
        details["Ground motion"] = found + "; its sensor only makes the floors' records relative" * referred
    else:
        forces = estimate.forces @ np.eye(len(structure.mass))[np.array(load.levels, dtype=int) - 1]
        for level, force in zip(load.levels, estimate.forces.T, strict=True):
            details[f"Recovered force on level {level}"] = (
                f"RMS {force.std():.3g} N, peak {np.abs(force).max():.3g} N"
            )
        if load.force is not None:
            correlation = np.corrcoef(bridge(load.force[:, None])[:, 0], estimate.forces.sum(axis=1))[0, 1]
            details["Its correlation with the measured force, which was not used"] = f"{correlation:.2f}"
    return replace(outcome_of(estimate, observations, structure, settings, details), forces=forces)


def _start(observations: Observations, structure: Structure, settings: Settings, progress: Progress) -> Array:
    """Return the job's guess, or equal values, scaled to the first frequency that best suits the records."""
    fitted = observations.fitted()
    # Refuse unusable sensors in the method's own words, before the search stumbles on them.
    level_records(fitted, structure.positions, keep_gaps=True)
    progress("Finding starting values")
    spectra = Spectra(bridge(fitted.values), fitted.dt)
    survey = Survey.of(spectra, Readout.of(fitted.stations, structure), settings.band)
    plain = replace(structure, damping=None, fix_damping=False, damping_model="auto")
    trials, scores = survey.scan(plain, 2 * spectra.frequency[0], survey.frequency[-1])
    values = np.ones(len(structure.unknown)) if structure.guess is None else structure.guess
    mass = lump(structure.mass) if structure.is_site else structure.mass
    first = Column(mass, structure.cell_stiffness(np.log(values)), mass).modes().frequency[0]
    progress("Running the filter")
    return values * (trials[scores.argmin()] / first) ** (2 / structure.exponent)


def _rayleigh_fit(estimate: ChainEstimate, observations: Observations, structure: Structure) -> Chain:
    """Return the estimate's chain with the damping that the records show, for methods that need it."""
    records = level_records(observations, structure.positions)
    levels = np.append(0, records.levels)
    reviewer = Reviewer(records.with_base, records.dt, Readout.at(levels), [0], WHOLE_BAND)
    return reviewer.with_rayleigh_damping(chain_of(estimate))


def _first_damping(structure: Structure) -> float:
    return _USUAL_DAMPING if structure.damping is None else float(structure.damping.mean())


def _filter_options(method: str, structure: Structure, settings: Settings) -> dict[str, Any]:
    options = options_of(settings, mass_damping=float, **_ITERATION)
    if structure.damping_model == "storey" and options.setdefault("mass_damping", 0.0):
        raise refuse(method, 'has no mass damping with damping_model = "storey"', "Remove one of the two")
    return options | {"damping": _first_damping(structure), "band": settings.band}


def _dashpots(mass_damping: float) -> str:
    return "a dashpot in each storey" + f", and {mass_damping:.2g} /s times the mass" * (mass_damping != 0)


def _held_ratios(method: str, structure: Structure) -> Array | None:
    if not structure.fix_damping or structure.damping is None:
        return None
    if len(structure.damping) > 2:
        raise refuse(
            method, "holds Rayleigh damping", "Give 'damping' as one ratio, or those of the first two modes"
        )
    return np.broadcast_to(structure.damping, 2)


def _balance_arguments(method: str, structure: Structure, settings: Settings) -> dict[str, Any]:
    check_job(
        method, structure, settings, damping_model="rayleigh", holds_damping=True, loads=("ground", "force")
    )
    given = {
        "loaded_floors": settings.load.levels,
        "damping": _held_ratios(method, structure),
        "band": settings.band,
    }
    return given | options_of(settings, form=str)


def _balance_details(name: str, structure: Structure) -> dict[str, str]:
    return {
        "Estimator": f"the parametric Kalman filter ({name}), which needs no starting values",
        "Damping": "Rayleigh, as given"
        if structure.fix_damping
        else "a dashpot in each storey, and a mass term",
    }
