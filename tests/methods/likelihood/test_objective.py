"""The normal equations and the evidence take short cuts. Here they are held against the plain formulas."""

from dataclasses import replace

import numpy as np
import pytest

from driftline.inference.posterior import Posterior
from driftline.inference.prior import SIZES
from driftline.methods.likelihood.discrepancy import Discrepancy
from driftline.methods.likelihood.families import make_family
from driftline.methods.likelihood.objective import Objective, project
from driftline.methods.readout import Readout
from driftline.signals.fourier import Spectra
from tests.models.test_families import CASES


@pytest.fixture(params=["shear", "storey", "wave"])
def problem(request):
    random = np.random.default_rng(0)
    family = make_family(CASES[request.param], 1.3)
    sensors = Readout(np.array([0, 1, 3, 4]), np.array([0.0, 0, 1, 0]), np.array([0, 0, 2, 0]))
    spectra = Spectra(random.normal(size=(300, 4)), 0.02)
    inside = spectra.between(0.3, 9)
    departures = Discrepancy.around(family, family.prior.mean, sensors, spectra, inside, 3)
    lines = spectra.lines[inside]
    weights = 10 ** random.uniform(-2, 2, lines.shape), random.uniform(size=len(lines))
    prior = family.prior.join(departures.prior(sensors))
    values = prior.mean + random.uniform(0.01, 0.1, len(prior.mean))
    return Objective(family, sensors, departures.omega, lines, *weights, departures), prior, values


def test_normal_equations_are_those_of_the_projected_jacobian(problem):
    objective, _, values = problem
    unit, amplitude, _ = project(*objective.model(values), objective.variance)

    def predicted(values):
        direction, lines = objective.model(values)
        return (direction * amplitude[:, None] - lines) * np.sqrt(
            objective.trust[:, None] / objective.variance
        )

    steps = 1e-6 * np.eye(len(values))
    rows = np.array([predicted(values + step) - predicted(values - step) for step in steps]) / 2e-6
    rows = (rows - unit * (unit.conj() * rows).sum(axis=2, keepdims=True)).reshape(len(values), -1)
    hessian = 2 * (rows.conj() @ rows.T).real
    gradient = (
        np.array([objective.cost(values + step) - objective.cost(values - step) for step in steps]) / 2e-6
    )

    normal, scale = objective.normal(values), np.sqrt(hessian.diagonal()) + 1e-3
    assert normal.cost == pytest.approx(objective.cost(values), rel=1e-12)
    np.testing.assert_allclose(normal.gradient / scale, gradient / scale, atol=1e-3)
    np.testing.assert_allclose((normal.hessian - hessian) / np.outer(scale, scale), 0, atol=1e-5)


def test_sizes_are_weighed_as_by_solving_for_each(problem):
    objective, prior, values = problem
    linearised = Posterior(replace(objective, variance=100 * objective.variance).normal(values), values, {})
    for kind in set(SIZES) & set(prior.kind):
        chances = SIZES[kind]
        plain = [linearised.solve(prior.resized({kind: size}))[0] + np.log(chances[size]) for size in chances]
        quick = list(linearised._options(prior, kind).values())
        np.testing.assert_allclose(np.diff(quick), np.diff(plain), atol=1e-6)
