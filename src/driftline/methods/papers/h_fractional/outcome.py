"""From a coloured filter's histories to the `Outcome` that every method gives a job.

A filter's covariance does not show a wrong model of the load. So it is widened by what the innovations leave
unexplained, and the intervals stretch to the first mode that the spectrum shows without that model.
"""

import numpy as np

from driftline._arrays import Array
from driftline.inference.posterior import Covariance
from driftline.methods.outcome import ModeEstimates, Motion, Outcome, Uncertain
from driftline.methods.papers import thresholds
from driftline.methods.papers.common.chain import Chain
from driftline.methods.papers.common.iteration import excess_power
from driftline.methods.papers.h_fractional.filter import Filtered
from driftline.methods.papers.h_fractional.peak import Peak
from driftline.models.readout import Readout
from driftline.models.structure import Structure
from driftline.notices import Notice, Notices
from driftline.records.observations import Observations


def outcome_of(
    result: Filtered, peak: Peak | None, measured: Array, observations: Observations, structure: Structure
) -> Outcome:
    """Return the outcome of a filter that was run on some columns of `measured`."""
    count, dt, free = len(structure.mass), observations.dt, structure.unknown >= 0
    links = np.append(result.stiffness.value[-1], result.dashpot.value[-1])
    # A record's mean is not quite its sensor's offset, and the difference says nothing of the model.
    logs, excess = (
        np.log(links),
        max(excess_power(result.innovations - np.nanmean(result.innovations, axis=0)), 1.0),
    )
    covariance = excess * result.covariance / np.outer(links, links)

    def chain_of(values: Array) -> Chain:
        return Chain(structure.mass, np.exp(values[:count]), np.exp(values[count:]))

    chain, notices = chain_of(logs), Notices()
    gaps, spreads = np.zeros(2), np.zeros(2)
    if peak is None:
        text = "The spectrum shows no clear peak, so this filter's model of the load could not be checked."
        notices.add("method-bias", f"{text} A wrong one biases the stiffness and the damping.")
    else:
        gaps = np.log([peak.omega / chain.omega[0], peak.damping / chain.damping[0]])
        spreads = np.array([peak.omega_deviation, peak.damping_deviation])
        if np.any(np.abs(gaps) > thresholds.DISAGREEMENT * spreads) or excess > thresholds.LARGEST_EXCESS:
            notices.append(_disagreement(chain, peak, excess))
    together = (structure.unknown[:, None] == structure.unknown) & free
    if peak is None:
        covariance[:count, :count] += thresholds.GUESS_DEVIATION**2 * together
    elif len(set(structure.unknown[free])) > 1:
        # The first frequency vouches for the storeys together, but not for how they share the flexibility.
        sensed = np.isin(range(count + 1), [0, *(one.position for one in observations.fitted().stations)])
        unflanked = thresholds.UNDETERMINED_DEVIATION * ~(sensed[:-1] & sensed[1:])
        added = thresholds.SHARING_DEVIATION**2 * (excess - 1) + np.outer(unflanked, unflanked)
        covariance[:count, :count] += added * together

    def properties(values: Array) -> Array:
        modes = chain_of(values).system.modes()
        return np.append(np.log(modes.frequency), modes.damping)

    frequency, damping = np.split(properties(logs), 2)
    own = np.split(Covariance(covariance, covariance).propagate(properties, logs).deviation, 2)
    modes = ModeEstimates(
        Uncertain(frequency, np.hypot(np.maximum(own[0], spreads[0]), gaps[0])),
        Uncertain(damping, np.hypot(np.maximum(own[1], spreads[1] * damping), np.expm1(gaps[1]) * damping)),
        chain.system.modes().shape,
    )
    # No filter knows the first frequency better than the peak does, unless it trusts its model of the load.
    common = max(4 * (spreads[0] ** 2 - own[0][0] ** 2), 0.0) * np.outer(free, free)
    of_masses = (structure.mass_uncertainty or 0.0) ** 2 * together
    acceleration, velocity, displacement, drift = (
        Uncertain(*(np.pad(one, ((0, 0), (1, 0))) for one in (part.value, np.sqrt(excess) * part.deviation)))
        for part in (result.acceleration, result.velocity, result.displacement, result.drift)
    )
    quantities = np.stack([acceleration.value, velocity.value, displacement.value])
    everyone = Readout.of(observations.stations, structure)
    return Outcome(
        log_value=logs[:count],
        covariance=covariance[:count, :count] + common + of_masses,
        shared_covariance=of_masses if of_masses.any() else None,
        ambiguity=2 * gaps[0] * free,
        mass_deviation=(structure.mass_uncertainty or 0.0) * bool(free.all()),
        modes=modes,
        motion=Motion(acceleration, displacement, drift),
        measured=measured,
        modelled=quantities[everyone.integrations, :, everyone.levels].T,
        band=(0.5 / (len(measured) * dt), 0.5 / dt),
        notices=tuple(notices),
    )


def _disagreement(chain: Chain, peak: Peak, excess: float) -> Notice:
    own, shown = (
        f"{omega / (2 * np.pi):.3g} Hz and {100 * ratio:.2g} % damping"
        for omega, ratio in ((chain.omega[0], chain.damping[0]), (peak.omega, peak.damping))
    )
    return Notice(
        "method-bias",
        f"This filter does not suit the records. Its first mode has {own}, and the peak of the spectrum "
        f"{shown}. Its innovations have up to {excess:.1f} times the power that it expects. Its model of the "
        "load (spectrum, size or level) or of the damping is probably wrong. The intervals are widened, but "
        "prefer the default method.",
    )
