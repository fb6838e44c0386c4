from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from driftline._arrays import finite_differences
from driftline.models.damping import SmoothDamping
from driftline.models.interaction import FlexibleBaseModel
from driftline.models.model import make_model
from driftline.models.structure import TWIST, FloorPlan, Structure, X, Y
from tests.models.twisting import TwistingModel

FREE = np.tile([0, np.inf], (4, 1))
BUILDING = Structure(
    "shear", np.arange(5.0), np.array([4, 3, 3, 3.5]), np.array([3, 2, 2, 1.5]), np.arange(4), None,
    np.arange(4), FREE,
)  # fmt: skip
SITE = Structure(
    "wave", np.array([30, 20, 12, 8, 3, 0.0]), np.array([10, 8, 4, 5, 3.0]), np.array([20, 15, 7, 9, 5.0]),
    np.array([3, 2, 2, 1, 0]), None, np.arange(4), FREE,
)  # fmt: skip
PLAN = FloorPlan(
    (X, Y, TWIST), (X, Y, TWIST), 8.0, None, np.array([[1], [1.3], [2]]), np.array([[1.5], [-1]])
)
CASES = {
    "shear": BUILDING,
    "rayleigh": replace(BUILDING, damping_model="rayleigh"),
    "storey": replace(BUILDING, damping_model="storey"),
    "flexure": replace(BUILDING, model="flexure-shear"),
    "frame": replace(BUILDING, model="frame"),
    "spatial": replace(BUILDING, model="frame", plan=PLAN),
    "one sway": replace(
        BUILDING, plan=replace(PLAN, motions=(Y, TWIST), inputs=(Y,), factors=PLAN.factors[1:])
    ),
    "held": replace(
        BUILDING,
        guess=np.full(4, 900.0),
        unknown=np.array([0, -1, 1, 1]),
        damping=np.array([0.02, 0.03]),
        fix_damping=True,
    ),
    "wave": SITE,
    "lumped": replace(SITE, model="lumped"),
}
MODELS = {name: lambda one=one: make_model(one, 1.3) for name, one in CASES.items()} | {
    "sliced waves": lambda: make_model(SITE, 1.3, SmoothDamping(SITE, 5)),
    "sliced lumps": lambda: make_model(CASES["lumped"], 1.3, SmoothDamping(SITE, 5)),
    "springs": lambda: FlexibleBaseModel(BUILDING, 1.3, None, None),
    "twisting": lambda: TwistingModel(BUILDING, 1.3, None),
}


def somewhere(model, seed):
    return model.parameters.mean + np.random.default_rng(seed).uniform(0.02, 0.2, len(model.parameters))


@pytest.mark.parametrize("case", MODELS)
def test_jacobians_match_central_differences(case):
    model, random = MODELS[case](), np.random.default_rng(0)
    values, omega = somewhere(model, 0), np.linspace(1, 60, 25)
    rows = random.normal(size=(3, len(model.dofs.level)))
    base = random.normal(size=(25, model.dofs.inputs, 2)) @ [1, 1j]
    jacobian = model.jacobian(values, rows)(omega, base)
    for index, step in enumerate(1e-5 * np.eye(len(values))):
        up, down = (model.system(values + sign * step).transfer(rows, omega) for sign in (1, -1))
        expected = np.einsum("lri,li->rl", up - down, base) / 2e-5
        by_differences = case in ("springs", "twisting")
        np.testing.assert_allclose(
            jacobian[index], expected, rtol=1e-5, atol=1e-3 if by_differences else 1e-5
        )


@pytest.mark.parametrize("case", ["shear", "flexure", "frame", "spatial", "held", "sliced waves"])
def test_the_reported_values_have_their_jacobian(case):
    model = MODELS[case]()
    values = somewhere(model, 1)
    expected = finite_differences(model.apparent, values)[:, : model.elastic]
    np.testing.assert_allclose(model.apparent_jacobian(values), expected, atol=1e-5)


@given(st.sampled_from(["shear", "flexure", "springs", "twisting"]), st.integers(0, 999), st.floats(0.5, 80))
def test_the_transfer_solves_the_equation_of_motion(case, seed, omega):
    model = MODELS[case]()
    system, dofs = model.system(somewhere(model, seed)), model.dofs
    relative = (system.transfer(dofs.every, np.array([omega]))[0] - dofs.rigid)[dofs.inputs :]
    dynamic = system.stiffness_matrix + 1j * omega * system.damping_matrix - omega**2 * system.mass
    np.testing.assert_allclose(dynamic @ relative / omega**2, system.inertia, atol=1e-6 * system.mass.max())


@pytest.mark.parametrize("case", ["shear", "storey", "wave", "lumped"])
def test_the_prior_is_centred_on_the_requested_frequency(case):
    model = MODELS[case]()
    assert model.modes(model.parameters.mean).frequency[0] == pytest.approx(1.3, rel=1e-6)
