"""The normal equations and the evidence take short cuts. Here they are held against the plain formulas."""

from dataclasses import replace

import numpy as np
import pytest

from driftline.inference.cholesky import Tail
from driftline.inference.posterior import SIZES, Posterior
from driftline.inference.projection import project
from driftline.methods.likelihood.discrepancy import Discrepancy
from driftline.methods.likelihood.fit import fit_from, fitted_band
from driftline.methods.likelihood.objective import Objective
from driftline.methods.likelihood.start import Survey, stage
from driftline.models.readout import Readout
from driftline.signals.fourier import Spectra
from driftline.signals.gaps import bridge
from tests.models.test_model import BUILDING, MODELS
from tests.models.twisting import RADIUS, TwistingModel
from tests.support import truth


def three_a_floor(levels):
    """Two sensors along x at opposite edges, and one along y."""
    count = len(levels)
    return Readout.at(
        np.repeat(levels, 3), 0, 0, [0, 0, np.pi / 2] * count, [(0, -9), (0, 9), (4, 0)] * count
    )


@pytest.fixture(params=["shear", "storey", "wave", "twisting"])
def problem(request):
    random, model = np.random.default_rng(0), MODELS[request.param]()
    sensors = Readout.at([0, 1, 3, 4], [0, 0, 1, 0], [0, 0, 2, 0])
    if model.dofs.inputs > 1:
        sensors = three_a_floor([0, 4])
    spectra = Spectra(random.normal(size=(300, len(sensors.levels))), 0.02)
    inside = spectra.between(0.3, 9)
    extra = Discrepancy.around(model, model.parameters.mean, sensors, spectra, inside, 3)
    lines = spectra.lines[inside]
    weights = 10 ** random.uniform(-2, 2, lines.shape), random.uniform(size=len(lines))
    prior = model.parameters.join(extra.parameters)
    values = prior.mean + random.uniform(0.01, 0.1, len(prior))
    return Objective(model, sensors, extra.omega, lines, *weights, extra), prior, values


def test_normal_equations_are_those_of_the_projected_jacobian(problem):
    objective, _, values = problem
    basis, amplitude, _, _ = project(*objective.terms(values), objective.variance)

    def predicted(values):
        transmissibility, lines = objective.terms(values)
        whitening = np.sqrt(objective.weight[:, None] / objective.variance)
        return (np.einsum("lci,li->lc", transmissibility, amplitude) - lines) * whitening

    steps = 1e-6 * np.eye(len(values))
    rows = np.array([predicted(values + step) - predicted(values - step) for step in steps]) / 2e-6
    rows = (rows - np.einsum("lci,ldi,pld->plc", basis, basis.conj(), rows)).reshape(len(values), -1)
    hessian = 2 * (rows.conj() @ rows.T).real
    gradient = (
        np.array([objective.cost(values + step) - objective.cost(values - step) for step in steps]) / 2e-6
    )

    normal, scale = objective.normal(values), np.sqrt(hessian.diagonal()) + 1e-3
    assert normal.cost == pytest.approx(objective.cost(values), rel=1e-12)
    np.testing.assert_allclose(normal.gradient / scale, gradient / scale, atol=1e-3)
    np.testing.assert_allclose((normal.hessian - hessian) / np.outer(scale, scale), 0, atol=1e-5)


def test_the_gradient_alone_is_that_of_the_normal_equations(problem):
    objective, prior, values = problem
    earlier, normal = objective.normal(prior.mean), objective.normal(values)
    nearby, scale = objective.nearby(values, earlier), np.sqrt(normal.hessian.diagonal()) + 1e-3
    assert nearby.kept and nearby.hessian is earlier.hessian
    assert nearby.cost == pytest.approx(normal.cost, rel=1e-12)
    np.testing.assert_allclose(nearby.gradient / scale, normal.gradient / scale, atol=1e-8)


def test_eliminating_the_misfit_by_blocks_changes_nothing(problem):
    objective, prior, values = problem
    prior = prior.resized(dict.fromkeys(SIZES, 1.0) | {"misfit": 0.03, "gain": 0.2, "mass": 0.1})
    normal = replace(objective, variance=100 * objective.variance).normal(values)
    knots = len(objective.model.parameters) + objective.discrepancy.misfit_columns[:, 0, 0, 0]
    plain, blocks = (
        Posterior(prior, values, replace(normal, tail=tail))
        for tail in (None, Tail(normal.hessian, (*knots, len(values))))
    )
    assert blocks.joint_evidence == pytest.approx(plain.joint_evidence, abs=1e-6)
    assert blocks.best_sizes().sizes == plain.best_sizes().sizes
    ours, theirs, head = blocks.covariance(), plain.covariance(), slice(knots[0])
    scale = np.outer(theirs.deviation, theirs.deviation)
    np.testing.assert_allclose((blocks.mean - plain.mean) / theirs.deviation, 0, atol=1e-6)
    np.testing.assert_allclose((ours.total - theirs.total) / scale, 0, atol=1e-6)
    np.testing.assert_allclose((ours.shared - theirs.shared[head, head]) / scale[head, head], 0, atol=1e-6)


def test_sizes_are_weighed_as_by_solving_for_each(problem):
    objective, prior, values = problem
    posterior = Posterior(prior, values, replace(objective, variance=100 * objective.variance).normal(values))
    for kind in set(SIZES) & set(prior.kind):
        plain = [
            posterior.resized(kind, size).evidence + np.log(chance) for size, chance in SIZES[kind].items()
        ]
        np.testing.assert_allclose(
            np.diff(list(posterior.size_odds(kind).values())), np.diff(plain), atol=1e-6
        )


def test_the_fit_projects_out_three_unknown_ground_motions():
    """An eccentric building is stepped in time under two sways and a twist of its base. Samples are lost."""
    random, springs, centre = np.random.default_rng(0), 1200 * np.array([1.1, 1.0, 0.8, 0.7]), (1.5, -1.0)
    walls = [(0, centre[1] + side * 7, 0.5) for side in (-1, 1)]
    walls += [(1, centre[0] + side * 8, 0.65) for side in (-1, 1)]
    arms = np.array([[1 - along, along, (2 * along - 1) * offset] for along, offset, _ in walls])
    stiffness = np.kron(truth.springs(springs), arms.T * [share for *_, share in walls] @ arms)
    mass = np.kron(BUILDING.mass, [1, 1, RADIUS**2])
    motion = 0
    for axis, size in zip(np.eye(3), (1, 0.8, 0.02), strict=True):
        ground = size * truth.earthquake(random, 40, 0.02)
        floors = truth.step(
            np.diag(mass), stiffness, truth.modal(mass, stiffness, 0.03), ground, 0.02, np.tile(axis, 4)
        )[0]
        motion = motion + np.column_stack([np.outer(ground, axis), floors])[:: truth.OVERSAMPLING]
    model, sensors = TwistingModel(BUILDING, 1.3, None), three_a_floor([0, 1, 2, 4])
    x, y, twist = motion.reshape(len(motion), 5, 3)[:, [0, 1, 2, 4]].transpose(2, 0, 1)
    records = np.stack([x + 9 * twist, x - 9 * twist, y + 4 * twist], axis=2).reshape(len(x), -1)
    records = truth.noisy(random, records, 0.05)
    records[500:520, 4] = np.nan

    spectra = Spectra(bridge(records), 0.02)
    survey = Survey.of(spectra, sensors, None)
    start = stage(survey, model, model.parameters.mean)
    best = fit_from(start, spectra, np.isnan(records), survey, fitted_band(survey, start))
    deviation = best.posterior.covariance().deviation[model.parameters.where("stiffness")]
    errors = np.abs(model.log_value(best.structural) - np.log(springs))
    assert errors.max() < 0.01 and np.all(errors < 3 * deviation) and best.unexplained < 0.02
    assert model.parameters.take(best.structural, "centre") == pytest.approx(centre, abs=0.05)
