"""The search for the frame, elastic or yielding, that explains the motion across the spans."""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from driftline._arrays import Array
from driftline.inference.optimiser import minimise
from driftline.inference.posterior import Posterior
from driftline.methods.yielding import thresholds as limit
from driftline.methods.yielding.misfit import SpanMisfit
from driftline.models.materials import MATERIALS

_SHARES = (0.9, 0.75, 0.6, 0.45, 0.3, 0.15)  # of the elastic force: the strengths that are scanned


@dataclass(frozen=True, eq=False)
class FrameFit:
    """Minima under one `misfit`, the best first."""

    misfit: SpanMisfit
    minima: list[Posterior]

    @property
    def unexplained(self) -> float:
        """`SpanMisfit.unexplained` of the best."""
        return self.misfit.unexplained(self.minima[0].values)

    def settled(self, passes: int, iterations: int) -> "FrameFit":
        """Learn the noise from the best minimum and fit them all again, so many times."""
        misfit, minima = self.misfit, self.minima
        for _ in range(passes):
            misfit = misfit.weighed_by(misfit.error(minima[0].values))
            minima = _ranked([minimise(misfit, one.prior, one.values, iterations, 0.3) for one in minima])
        return FrameFit(misfit, minima)


def fit_elastic(misfit: SpanMisfit, *known: Array) -> FrameFit:
    """Fit a frame in which only isolators yield, from the best of its own starts and of any `known`."""
    model = misfit.model
    prior = replace(model.parameters, mean=model.stronger(model.parameters.mean, np.inf))
    starts = [prior.mean, *known]
    for stiffer, strength in product((0, 1, 2), (-1, -0.3, 0.3, 1)) if model.isolated.any() else ():
        starts.append(prior.mean.copy())
        starts[-1][prior.where("stiffness")[model.isolated]] += stiffer
        starts[-1][prior.where("sliding")] += 1 - stiffer
        starts[-1][prior.where("yield")[model.isolated]] += strength
    best = minimise(misfit, prior, min(starts, key=misfit.cost), 10 if model.isolated.any() else 4, 0.5)
    return FrameFit(misfit, [best]).settled(1 + int(model.isolated.any()), 4)


def fit_hinges(misfit: SpanMisfit, elastic: Array) -> FrameFit:
    """Fit a frame that yields, from the best of a scan over strength and material round the `elastic` one."""
    model, prior = misfit.model, misfit.model.parameters
    start = elastic.copy()
    for block in (prior.where("yield")[~model.isolated], prior.where("loss")):
        start[block] = prior.mean[block]
    demand = _demand(misfit, start, elastic)
    demand[: len(model.isolated)][model.isolated] = 0
    trials = []
    for material, stiffer, share in product(MATERIALS.values(), (0, 0.25), _SHARES):
        trials.append(
            model.stronger(model.with_material(start, material), np.log(share * demand.max()) - stiffer)
        )
        trials[-1][prior.where("stiffness")[~model.isolated]] += stiffer
    return FrameFit(misfit, [minimise(misfit, prior, min(trials, key=misfit.cost), 8, 0.5)]).settled(2, 6)


def with_mechanisms(found: FrameFit, unsure: Array) -> FrameFit:
    """Add the best of the frames with no weak storey, and with each `unsure` storey as the weak one."""
    misfit, (best,) = found.misfit, found.minima
    model, columns = misfit.model, best.prior.where("columns")
    shear = (
        np.log(_demand(misfit, best.values, best.values)[: len(columns)].clip(max=1)) + best.values[columns]
    )
    trials = []
    for weak in (None, *unsure):
        prior, start = model.mechanism(weak), model.stronger(best.values, 0.0 if weak is None else 0.1)
        start[columns] = np.maximum(prior.mean[columns], shear + 0.1)
        if weak is not None:
            start[columns[weak]] = shear[weak] - 0.22
        trials.append(minimise(misfit, prior, start, 3, 1))
    kept = [minimise(misfit, one.prior, one.values, 6, 0.5) for one in _ranked(trials)[: limit.MECHANISMS]]
    return FrameFit(misfit, _ranked([best, *kept])).settled(1, 3)


def _demand(misfit: SpanMisfit, strengths: Array, values: Array) -> Array:
    """Return each hinge's largest force in the frame with `values`, over its strength in another."""
    force = misfit.shaking.response(misfit.model, values).force
    return np.asarray(np.abs(force).max(axis=0) / misfit.model.hinged(strengths).laws[:, 0])


def _ranked(minima: list[Posterior]) -> list[Posterior]:
    return sorted(minima, key=lambda one: one.cost)
