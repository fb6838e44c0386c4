"""From the records of a shaken building to its drifts, and to the probability that it yielded."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from driftline._arrays import Array
from driftline.methods.damage.fragility import yielding_prior
from driftline.methods.outcome import Progress, Uncertain, realism
from driftline.methods.yielding import thresholds as limit
from driftline.methods.yielding.drifts import Division, Drifts, span_peak, storey_drifts
from driftline.methods.yielding.frame import FittedFrame
from driftline.methods.yielding.slow import Slow
from driftline.methods.yielding.spans import Spans
from driftline.models.structure import Structure
from driftline.signals.fourier import Spectra, smooth, to_lines, to_samples

_COARSE, _FINE = 40, 160  # blocks: the slow part of an elastic record needs few


@dataclass(frozen=True, eq=False)
class Linear:
    """A linear model's drifts (m) by time and storey, its `Outcome.unexplained`, and its `noise_share`."""

    drift: Uncertain
    unexplained: float | None
    noise: float


@dataclass(frozen=True, eq=False)
class Inelastic:
    """What the records show beyond a linear model.

    Attributes
    ----------
    probability : float
        That a storey left its elastic range. Isolation layers do not count.
    drifts : Drifts
        If the linear model `stands`, only their residuals are to be used, and the `history` corrects its own.
    frame : FittedFrame or None
        If the drifts rest on it.
    misfits : tuple of float
        What the frame leaves unexplained without hinges and with them, as far as it was fitted.
    """

    probability: float
    spans: Spans
    slows: list[Slow]
    drifts: Drifts
    stands: bool
    frame: FittedFrame | None
    misfits: tuple[float, ...]


def assess(
    spans: Spans, building: Structure, linear: Linear | None, yield_drift: float, progress: Progress
) -> Inelastic:
    """Measure each span's motion, and fit a yielding frame if a linear model leaves room for one."""
    height, members = building.thickness, spans.members(len(building.mass))
    counted = ~np.isin(np.arange(len(height)), building.isolated)
    plain, slows = members @ ~counted == 0, spans.slow(_COARSE)
    ratios = [*(np.array([span_peak(slow)[0] for slow in slows]) / (members @ height))[plain]]
    if linear is not None and counted.all():
        ratios += [*np.abs(linear.drift.value).max(axis=0) / height]
    prior = yielding_prior(max(ratios, default=0.0), yield_drift)
    unexplained = 1.0 if linear is None or linear.unexplained is None else linear.unexplained
    noise = 1e-300 + (0.0 if linear is None else linear.noise)

    frame, evidence = None, -(limit.OCCAM + limit.MOST_EVIDENCE) * (unexplained <= limit.LINEAR)
    if unexplained > limit.LINEAR and (prior > limit.LEAST_PRIOR or not counted.all()):
        slows = spans.slow(_FINE)
        if spans.is_recorded:
            progress("Fitting a frame that can yield")
            suspect = linear is not None and not building.isolated
            frame = FittedFrame.of(building, spans, _moved(slows), yield_drift, suspect)
            evidence = _evidence(frame)
        # Where a frame explains nothing, a faulty sensor is as good a reason for an integrated offset.
        credit = np.where(spans.integrated, _credit(frame), 1) * plain
        odds = np.clip([slow.offset_odds for slow in slows], 0, limit.MOST_OFFSET_EVIDENCE)
        evidence = np.logaddexp(evidence, np.log(_overlooked(members, noise))) + (credit * odds).max()
    else:
        evidence = np.logaddexp(evidence, np.log(min(limit.NOISE_HIDES * noise, 1)))
    misfits = tuple(one.unexplained for one in (frame.elastic, frame.hinged) if one) if frame else ()
    probability = float(special.expit(special.logit(max(prior, 1e-12)) + evidence))
    if frame is not None and probability < limit.POSSIBLE:
        frame = replace(frame, hinged=None)

    is_elastic = probability < limit.POSSIBLE or unexplained <= limit.LINEAR
    stands = linear is not None and is_elastic and (frame is None or not building.isolated)
    if stands or (frame is not None and frame.fit.unexplained > limit.UNEXPLAINED):
        frame = None
    error = limit.DIVISION_ERROR
    if frame is None:
        elastic = (
            spans.elastic @ (members * height / (members @ height)[:, None])
            if linear is None
            else linear.drift.value
        )
        divisions, doubt = [Division(elastic, 0 * elastic)], np.ones(len(height))
    else:
        divisions = frame.divisions()
        sharper = spans.slow(_FINE, (divisions[0].elastic @ members.T, divisions[0].plastic @ members.T))
        distrust = float(np.interp(frame.fit.unexplained, limit.SHARPENING, (0, 1)))
        slows = [one.blended(other, distrust) for one, other in zip(sharper, slows, strict=True)]
        # The more of the building lies in one span, the more easily a wrong mechanism fits.
        least = np.maximum(limit.LEAST_DOUBT, members.mean(axis=1) ** 2 @ members)
        # Hinges that leave most of the elastic frame's misfit have not found the mechanism.
        misfit = frame.fit.unexplained
        doubt = np.clip(misfit / min(limit.FULL_DOUBT, frame.elastic.unexplained), least, 1)
        doubt, error = np.where(frame.share < 1, 1, doubt), float(np.hypot(error, misfit))
    drifts = storey_drifts(divisions, slows, members, height, doubt, error, counted)
    if stands and linear is not None:
        drifts = replace(
            drifts, history=_with_gauges(linear.drift, spans, slows, divisions[0].shares(members))
        )
    return Inelastic(probability, spans, slows, drifts, stands, frame, misfits)


def noise_share(measured: Array, modelled: Array, dt: float, band: tuple[float, float]) -> float:
    """Return the power of the noise on one line over the energy of the whole record.

    Neither the time step nor quiet ends change it. The noise is the residual's floor, in and somewhat above
    the `band` (Hz) of the signal: further up, a filter may have removed it. The fit takes up one sensor's.
    """
    error = Spectra(np.nan_to_num(measured - modelled), dt).tapered()
    floor = np.quantile(error.power[error.between(band[0], 3 * band[1])], 0.1, axis=0)
    energy = len(measured) * np.nanvar(measured, axis=0)
    return float(np.sum(floor / energy.clip(1e-300)) / max(len(floor) - 1, 1))


def _overlooked(members: Array, noise: float) -> float:
    """Return the probability that hinges do not help although the building yielded.

    No Bayes factor against yielding can be smaller than that.
    """
    alone = np.mean(members.sum(axis=1) @ members == 1)
    return min(limit.SEARCH_FAILS * (1 - alone) + limit.NOISE_HIDES * noise, 1.0)


def _moved(slows: list[Slow]) -> Array:
    return np.column_stack([slow.value for slow in slows])


def _credit(frame: FittedFrame | None) -> float:
    """Return how far signs of yielding count, from 1 down to 0 where the frame explains nothing."""
    return 1.0 if frame is None else float(np.interp(frame.fit.unexplained, limit.DISCREDITED, (1, 0)))


def _evidence(frame: FittedFrame) -> float:
    """Return the log Bayes factor for hinges, from how much of the misfit they remove."""
    misfit = frame.fit.unexplained
    evidence = limit.GAIN * np.log(frame.elastic.unexplained / misfit) - limit.OCCAM
    if evidence > 0:
        return _credit(frame) * float(min(evidence, limit.MOST_EVIDENCE / max(realism(misfit), 0.2)))
    # A frame that explains nothing cannot rule yielding out.
    return float(
        max(evidence, -limit.OCCAM) * np.interp(misfit, (limit.EXPLAINED, limit.UNEXPLAINED), (1, 0))
    )


def _with_gauges(drift: Uncertain, spans: Spans, slows: list[Slow], shares: Array) -> Uncertain:
    """Add what displacement sensors show beyond a linear model's drift and their own white noise."""
    if spans.integrated.all():
        return drift
    members, count = shares > 0, len(drift.value)
    missing = (_moved(slows) - drift.value @ members.T) * ~spans.integrated
    mirrored = np.vstack([missing, missing[::-1]])  # so that an offset does not jump at the ends
    lines = to_lines(mirrored)
    power = smooth(np.abs(lines) ** 2) + 1e-300
    kept = to_samples(lines * (1 - 3 * np.median(power, axis=0) / power).clip(0), 2 * count)[:count]
    correction = (kept + missing.mean(axis=0)) @ shares
    shared = members.sum(axis=1) @ members > 1
    return Uncertain(drift.value + correction, np.hypot(drift.deviation, shared * correction))
