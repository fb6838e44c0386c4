import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import linalg, signal

from driftline.errors import InputError
from driftline.models.beam import FlexureShearBeam


@pytest.mark.parametrize(
    ("alpha", "roots", "participation", "ratios"),
    [
        # The Euler-Bernoulli cantilever, and the participation factors printed in the Atwood report.
        (0, [1.8751, 4.6941, 7.8548], [1.566, -0.868, 0.509], [1, 6.267, 17.547]),
        (3, [1.9378, 4.8590, 7.9208], [1.471, -0.761, 0.494], [1, 4.010, 9.694]),
        # The shear beam.
        (1e9, np.pi / 2 * np.array([1, 3, 5]), 4 / np.pi / np.array([1, -3, 5]), [1, 3, 5]),
    ],
)
def test_known_beams(alpha, roots, participation, ratios):
    beam = FlexureShearBeam(alpha, 1.0)
    np.testing.assert_allclose(beam.roots, roots, atol=5e-5)
    np.testing.assert_allclose(beam.participation, participation, atol=5e-4)
    np.testing.assert_allclose(beam.frequencies, ratios, atol=1e-3)


@pytest.mark.parametrize("alpha", [0.5, 8, 60])
def test_modes_agree_with_a_lumped_wall_and_frame(alpha):
    count = 400
    heights = np.arange(1, count + 1) / count
    lower, upper = np.minimum.outer(heights, heights), np.maximum.outer(heights, heights)
    wall, frame = lower**2 * (3 * upper - lower) / 6, lower / alpha**2
    root_mass = np.sqrt(np.append(np.ones(count - 1), 0.5))
    flexibility = wall @ linalg.solve(wall + frame, frame) * np.outer(root_mass, root_mass)
    values, vectors = (each[..., :-5:-1] for each in linalg.eigh(flexibility))
    shapes = vectors / root_mass[:, None]
    beam = FlexureShearBeam(alpha, 1.0, heights, mode_count=4)
    np.testing.assert_allclose(beam.frequencies, np.sqrt(values[0] / values), rtol=5e-4)
    np.testing.assert_allclose(beam.shapes[1:], shapes / shapes[-1], atol=1e-3)


@given(st.floats(0, 3000))
def test_sixty_modes_are_orthogonal_and_expand_a_constant(alpha):
    nodes, weights = gauss
    beam = FlexureShearBeam(alpha, 1.0, (nodes + 1) / 2, mode_count=60)
    shapes = beam.shapes[1:]
    products = shapes.T * weights @ shapes
    np.testing.assert_allclose(products, np.diag(products.diagonal()), atol=1e-9)
    np.testing.assert_allclose(beam.participation, weights @ shapes / products.diagonal(), atol=1e-9)


gauss = np.polynomial.legendre.leggauss(500)


def test_peak_displacements_combine_the_modes():
    beam = FlexureShearBeam(3, 0.5, [0.5, 1])
    peaks = np.array([1.471, -0.761, 0.494]) * [0.008, 0.35, 0.5] / (np.pi * np.array([1, 4.010, 9.694])) ** 2
    result = beam.peak_displacements([0.008, 0.35, 0.5])
    np.testing.assert_allclose(result[[0, 2]], [0, np.linalg.norm(peaks)], rtol=1e-3)


def test_floor_accelerations_agree_with_stepping_each_mode():
    time = np.arange(0, 12, 0.002)
    ground = np.sin(3 * time**1.5) * np.exp(-((time - 4) ** 2))
    beam = FlexureShearBeam(3, 0.8, [0.4, 1], damping=[0.02, 0.05, 0.07])
    modal = [
        signal.lsim(([-1, 0, 0], [1, 2 * ratio * omega, omega**2]), ground, time)[1]
        for omega, ratio in zip(2 * np.pi * beam.frequencies, beam.damping, strict=True)
    ]
    expected = ground[:, None] + np.transpose(modal) @ (beam.participation * beam.shapes).T
    np.testing.assert_allclose(beam.floor_accelerations(ground, 0.002), expected, atol=1e-3)


@pytest.mark.parametrize("change", [{"alpha": -1}, {"frequency": 0}, {"heights": [3, 6]}, {"mode_count": 0}])
def test_wrong_arguments_are_refused(change):
    with pytest.raises(InputError, match=next(iter(change))):
        FlexureShearBeam(**{"alpha": 3, "frequency": 1} | change)
