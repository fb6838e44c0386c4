from dataclasses import replace

import numpy as np
import pytest

from driftline.methods.likelihood.families import make_family
from driftline.methods.structure import Structure

FREE = np.tile([0, np.inf], (4, 1))
BUILDING = Structure(
    "shear", np.arange(5.0), np.array([4, 3, 3, 3.5]), np.array([3, 2, 2, 1.5]), np.arange(4), None,
    np.arange(4), FREE,
)  # fmt: skip
SITE = Structure(
    "wave", np.array([30, 20, 12, 8, 3, 0.0]), np.array([10, 8, 4, 5, 3.0]), np.array([20, 15, 7, 9, 5.0]),
    np.array([3, 2, 2, 1, 0]), None, np.arange(4), FREE,
)  # fmt: skip
CASES = {
    "shear": BUILDING,
    "rayleigh": replace(BUILDING, damping_model="rayleigh"),
    "storey": replace(BUILDING, damping_model="storey"),
    "flexure": replace(BUILDING, model="flexure-shear"),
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


@pytest.mark.parametrize("case", CASES)
def test_analytic_derivatives_match_central_differences(case):
    family = make_family(CASES[case], 1.3)
    values = family.prior.mean + np.random.default_rng(0).uniform(0.02, 0.2, len(family.prior.mean))
    omega, levels = np.linspace(1, 60, 25), np.array([0, 1, 4, 2])
    slopes = family.transfer(values, levels, True)(omega)[1]
    for index, step in enumerate(1e-6 * np.eye(len(values))):
        up, down = (family.transfer(values + sign * step, levels)(omega)[0] for sign in (1, -1))
        np.testing.assert_allclose(slopes[:, :, index], (up - down) / 2e-6, rtol=1e-5, atol=1e-6)


@pytest.mark.parametrize("case", ["shear", "storey", "wave", "lumped"])
def test_the_prior_is_centred_on_the_requested_frequency(case):
    family = make_family(CASES[case], 1.3)
    assert family.modes(family.prior.mean).frequency[0] == pytest.approx(1.3, rel=1e-6)
