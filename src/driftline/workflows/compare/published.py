"""Compare two results by the first-order method that was published with PKF-UI."""

from dataclasses import replace
from functools import partial
from typing import cast

import numpy as np
from scipy import special

from driftline._arrays import Array
from driftline.errors import AnalysisError, InputError
from driftline.methods.damage import thresholds
from driftline.methods.outcome import Settings, realism
from driftline.methods.papers.pkf.uncertainty import (
    Distribution,
    UncertainStiffness,
    central_slopes,
    check_variation,
    damage_extent,
    damage_probability,
)
from driftline.methods.registry import find_method
from driftline.models.structure import in_series
from driftline.notices import Notice, Notices
from driftline.records.observations import Observations, Quantity, Station
from driftline.workflows.compare.assess import Method
from driftline.workflows.compare.change import (
    BaselineChange,
    exponent_of,
    loss_of,
    noun_of,
    spans_of,
    thickness_of,
)
from driftline.workflows.compare.result import Damage, GroupChange
from driftline.workflows.identify.run import structure_of
from driftline.workflows.inputs.loading import loading_of
from driftline.workflows.job import Job
from driftline.workflows.results.findings import listed
from driftline.workflows.results.schema import Analysis, Estimate, Result


def published_method(mass_variation: float, damping_variation: float, distribution: Distribution) -> Method:
    """Return the method, given coefficients of variation of the density and of each held damping ratio."""
    variation = np.array([mass_variation, damping_variation, damping_variation])
    check_variation(variation, distribution)
    return partial(_change, variation, distribution)


def _change(
    variation: Array,
    distribution: Distribution,
    pairs: list[tuple[Result, Analysis]],
    covariates: dict[str, Array],
) -> BaselineChange:
    if len(pairs) != 2 or covariates:
        raise InputError(
            "The published method takes one baseline and no covariate. The default method takes several."
        )
    analyses = [analysis for _, analysis in pairs]
    size, exponent = len(analyses[0].values), exponent_of(analyses[0])
    spans = spans_of(analyses)
    intact, current = (_stiffness(*pair, variation, distribution, spans) for pair in pairs)
    probability = damage_probability(intact, current)

    # Both states have the same masses and damping, so the ratio keeps only the difference of their effects.
    jacobian = current.slopes / current.mean[:, None] - intact.slopes / intact.mean[:, None]
    variance = jacobian**2 @ variation**2 + sum(
        (state.error / state.mean) ** 2 for state in (intact, current)
    )
    extent = damage_extent(intact, current)
    damages = [
        Damage(loss=loss_of(change, spread), damage_probability=chance)
        for change, spread, chance in zip(np.log1p(-extent), variance, probability, strict=True)
    ]
    # The uncertain quantities move all parts together, so only the estimation error is corrected for
    # the number of parts.
    quantile = special.ndtri(thresholds.PUBLISHED_RISK / len(damages))
    stricter = quantile / special.ndtri(thresholds.PUBLISHED_RISK)
    anywhere = float(damage_probability(replace(intact, error=stricter * intact.error), current).max())
    shown = np.log1p(-extent) < quantile * np.sqrt(variance)
    hidden = shown & (probability <= thresholds.ALARM)
    return BaselineChange(
        baseline=_estimates(intact, exponent)[:size],
        current=_estimates(current, exponent)[:size],
        parts=damages[:size],
        groups=[
            GroupChange(first=span[0], last=span[1], **dict(one))
            for span, one in zip(spans, damages[size:], strict=True)
        ],
        probability=anywhere,
        notices=_notices(analyses, hidden[:size], extent),
        details={
            "Probability of damage": "of a stiffness under the baseline's 95 % bound; 5 % if nothing changed",
            "Variation of the density": f"{100 * variation[0]:g} %, {distribution}",
            "Variation of each damping ratio": f"{100 * variation[1]:g} %, {distribution}",
        },
    )


def _stiffness(
    result: Result,
    analysis: Analysis,
    variation: Array,
    distribution: Distribution,
    spans: list[tuple[int, int]],
) -> UncertainStiffness:
    """Return each storey's stiffness or layer's squared Vs, and then that of each span in series."""
    exponent, thickness = exponent_of(analysis), thickness_of(analysis)
    values = np.array([estimate.value for estimate in analysis.values])
    own = np.array(analysis.covariance) - np.array(analysis.shared_covariance or 0.0)
    numbers = np.arange(1, len(values) + 1)
    inside = np.reshape([(first <= numbers) & (numbers <= last) for first, last in spans], (-1, len(values)))
    together, shares = in_series(np.log(values), inside * thickness)
    mean = np.append(values, np.exp(together)) ** exponent
    by_log = exponent * mean[:, None] * np.vstack([np.eye(len(values)), shares])
    jacobian = by_log @ _log_jacobian(Job.model_validate(result.job), analysis, variation)
    error = np.sqrt(np.sum(by_log @ own * by_log, axis=1).clip(0))
    return UncertainStiffness(mean, jacobian, variation, distribution, error)


def _log_jacobian(job: Job, analysis: Analysis, variation: Array) -> Array:
    """Return the Jacobian of the log values by the logs of the density and of two damping ratios."""
    jacobian = np.zeros((len(analysis.values), 3))
    if analysis.layers:
        if variation[1]:
            raise InputError(
                "The published method varies the damping of a building only. Give no damping variation."
            )
        jacobian[:, 0] = 0.5  # the shear modulus is proportional to the density
        return jacobian
    building = job.building
    assert building is not None
    if variation[1] and not (building.fix_damping and np.size(building.damping or 0) <= 2):
        raise InputError(
            "A damping variation needs results whose jobs hold the ratios of the first two modes, with "
            "'damping' and 'fix_damping'. Where damping is estimated, its error is counted already."
        )
    # Stiffness is exactly proportional to the density, unless the job ties it to values in N/m.
    jacobian[:, 0] = 1.0
    repeated = (variation > 0) & [bool(building.fixed or building.bounds), True, True]
    if repeated.any():
        stored = np.array([estimate.value for estimate in analysis.values])
        runs = []

        def run(some: Array) -> Array:
            factors = np.ones(3)
            factors[repeated] = some
            runs.append(_repeat(job, analysis, factors))
            return runs[-1]

        jacobian[:, repeated] = (
            central_slopes(run, np.ones(repeated.sum()), variation[repeated]) / stored[:, None]
        )
        allowed = thresholds.REPEAT_TOLERANCE + 3 * np.sqrt(np.diagonal(analysis.covariance))
        if np.any(np.abs(np.log(np.mean(runs, axis=0) / stored)) > allowed):
            raise AnalysisError(
                "Repeating the identification from the stored records gives other stiffnesses. State "
                "'relative' for each sensor and identify again, or use the default method."
            )
    return jacobian


def _repeat(job: Job, analysis: Analysis, factors: Array) -> Array:
    """Identify again from the stored records, with the density and the two ratios multiplied by `factors`."""
    if job.site or job.load.spectrum_file or (job.load.kind == "force" and job.load.file):
        raise InputError(
            "The published method must repeat the identification, and a result does not keep what a site, "
            "a measured force or a spectrum file adds to it. Use the default method."
        )
    time = analysis.histories.time
    observations = Observations(
        analysis.histories.measured, float(np.diff(time).mean()), _stations(job, analysis), time[0]
    )
    structure = structure_of(job, "building", observations)[0]
    damping = structure.damping
    if damping is not None and np.any(factors[1:] != 1):
        damping = damping * factors[1:]
    structure = replace(structure, mass=factors[0] * structure.mass, damping=damping)
    load = loading_of(job, None)
    settings = Settings(job.analysis.band, load, job.analysis.options)
    return np.exp(
        find_method(job.analysis.method, load)(observations, structure, settings, lambda step: None).log_value
    )


def _stations(job: Job, analysis: Analysis) -> tuple[Station, ...]:
    """Return the sensors. Those of one level are in the order of the job, which says if they are relative."""
    stated = {
        level: [sensor.relative for sensor in job.sensor if sensor.level == level]
        for level in analysis.positions
    }
    stations = []
    for sensor in analysis.sensors:
        relative = stated[sensor.position].pop(0)
        if relative is None:
            relative = sensor.position > 0 and sensor.quantity != "acceleration"
        quantity = cast(Quantity, sensor.quantity)
        stations.append(Station(sensor.name, sensor.position, quantity, relative, sensor.role, sensor.used))
    return tuple(stations)


def _estimates(state: UncertainStiffness, exponent: int) -> list[Estimate]:
    columns = np.stack([state.mean, state.quantile(0.025), state.quantile(0.975)]).clip(0) ** (1 / exponent)
    return [Estimate(value=value, low=low, high=high) for value, low, high in columns.T]


def _notices(analyses: list[Analysis], hidden: Array, extent: Array) -> list[Notice]:
    noun, notices = noun_of(analyses[0]), Notices()
    if hidden.any():
        parts = np.flatnonzero(hidden)
        notices.add(
            "damage-understated",
            f"The estimates show a loss of up to {100 * extent[parts].max():.2g} % in "
            f"{listed(noun, (parts + 1).tolist())}, which the probability of damage understates: the "
            "published method lets the masses and damping of the two states differ. Do not take this as a "
            "sound structure; use the default method.",
        )
    determined = np.all([one.determined for one in analyses], axis=0)
    if loose := (np.flatnonzero(~determined) + 1).tolist():
        notices.add(
            "undetermined",
            f"The results do not determine {listed(noun, loose)}, so a low probability there does not rule "
            "out a loss.",
        )
    if any(realism(analysis.unexplained) > 0 for analysis in analyses):
        notices.add(
            "method-limit",
            "The published method makes no allowance for how a sound structure varies between events, with "
            "the strength of shaking or with temperature. The default method does.",
        )
    return notices
