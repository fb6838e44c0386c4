"""Every way of giving the model."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import io, linalg, sparse

import driftline
from driftline.methods.loads.plant import Plant
from driftline.methods.loads.problem import KnownBuilding
from driftline.methods.outcome import Loading
from driftline.models.system import System
from driftline.workflows.loads.building import building_of
from tests.methods.loads.tower import BLOCK, error, storm
from tests.support.truth import springs

M, K, C = BLOCK.matrices()
SQUARES, SHAPES = linalg.eigh(K, M)
HERTZ = np.sqrt(SQUARES) / (2 * np.pi)
SENSORS = [(12, 0), (12, 2), (8, 2), (4, 2)]


def load(**table):
    job = {"building": {"storeys": 12, "height": 4.0}, "model": table}
    return building_of(driftline.load_job(job)).known.model


def receptance(model, omega):
    return model.poles.shape * model.poles.gain(np.array([omega])) @ model.poles.participation


def assert_is_the_block(model, tolerance=1e-6):
    expected = np.linalg.inv(K + 3j * C - 9 * M)
    assert np.abs(receptance(model, 3.0) - expected).max() < tolerance * np.abs(expected).max()


@given(st.integers(0, 1000), st.integers(1, 8), st.floats(0, 60))
def test_poles_invert_any_damped_chain(seed, floors, omega):
    masses, links, dashpots = np.random.default_rng(seed).lognormal(size=(3, floors))
    mass, stiffness, damping = np.diag(1e5 * masses), springs(1e8 * links), springs(1e6 * dashpots)
    dynamic = stiffness + 1j * omega * damping - omega**2 * mass
    product = receptance(System.from_matrices(mass, stiffness, damping), omega) @ dynamic
    assert np.allclose(product, np.eye(floors), atol=1e-7)


@pytest.mark.parametrize("damper", [0, 3e7])
def test_the_plant_inverts_the_building_with_real_modes_and_with_complex_ones(damper):
    damping = C + springs(np.eye(12)[1] * damper)
    building = KnownBuilding(System.from_matrices(M, K, damping), 4.0 * np.arange(1, 13))
    plant = Plant(building, Loading("force", (3, 12)), (), np.ones(0), np.zeros(3))
    for omega in (0, 3, 0.5j):
        expected = np.linalg.inv(K + 1j * omega * damping - omega**2 * M)[np.ix_([0, 7], [2, 11])]
        assert np.allclose(plant.receptance(np.array([omega]), np.array([0, 7]))[0], expected, 1e-8, 0)


def test_matrices_in_each_format(tmp_path):
    np.save(tmp_path / "m.npy", BLOCK.mass)
    io.mmwrite(tmp_path / "k.mtx", sparse.coo_matrix(K))
    np.savetxt(tmp_path / "c.txt", C, header="damping")
    assert_is_the_block(
        load(mass=tmp_path / "m.npy", stiffness=tmp_path / "k.mtx", damping=tmp_path / "c.txt")
    )

    rows = [
        f"{12 - i};" + ";".join(map(str, row)).replace(".", ",") for i, row in enumerate(K[::-1, ::-1] / 1e3)
    ]
    (tmp_path / "k.csv").write_text(
        "\r\n".join(["Floor;" + ";".join(map(str, range(12, 0, -1))), *rows]), "utf-16"
    )
    flipped = {
        "mass": BLOCK.mass[::-1] / 1e3,
        "stiffness": tmp_path / "k.csv",
        "damping": C[::-1, ::-1] / 1e3,
    }
    assert_is_the_block(load(**flipped, units="kN-m", top_first=True))
    with pytest.raises(driftline.InputError, match="top_first = true"):
        load(**flipped)


def test_modes_as_a_program_lists_them(tmp_path):
    ratios = np.diag(SHAPES.T @ C @ SHAPES)[:4] / (4 * np.pi * HERTZ[:4])
    rows = [
        f"Story{floor},Modal,{mode + 1},{-3 * SHAPES[floor - 1, mode] if floor else 0},0"
        for floor in range(12, -1, -1)
        for mode in range(4)
    ]
    (tmp_path / "shapes.csv").write_text(
        "\n".join(["TABLE: Modes", "Story,Case,Mode,UX,UY", ",,,mm,mm", *rows])
    )
    lines = [f"Modal,{mode + 1},{1 / hertz},{hertz}" for mode, hertz in enumerate(HERTZ[:4])]
    (tmp_path / "periods.csv").write_text("\n".join(["Case,Mode,Period,Frequency", *lines]))
    table = {
        "mass": BLOCK.mass[::-1],
        "shapes": tmp_path / "shapes.csv",
        "damping": ratios,
        "top_first": True,
    }
    for key in ("periods", "frequencies"):
        model = load(**table, **{key: tmp_path / "periods.csv"})
        assert model.known == 4
        assert_is_the_block(model, 1e-3)
    with pytest.raises(driftline.InputError, match="does not move"):
        load(**table, frequencies=HERTZ[:4], component="UY")


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"mass": M}, "give one of"),
        ({"stiffness": K}, "floor masses"),
        ({"mass": M, "stiffness": K[1:, 1:]}, "12 floors"),
        ({"mass": M, "stiffness": np.triu(K)}, "not symmetric"),
        ({"mass": M, "stiffness": -K}, "positive definite"),
        ({"mass": M, "stiffness": [[1.0], [1.0, 2.0]]}, "differ in length"),
        ({"mass": M, "stiffness": K, "damping": 0 * C}, "damp every mode"),
        ({"mass": M, "stiffness": "absent.csv"}, "does not exist"),
        ({"mass": M, "stiffness": __file__}, "cannot be taken from"),
        ({"mass": M, "shapes": SHAPES}, "either 'frequencies'"),
        ({"mass": M, "shapes": SHAPES[:, :3], "frequencies": HERTZ[:2]}, "a column for each"),
        ({"mass": M, "shapes": SHAPES[:, [0, 0]], "frequencies": HERTZ[:2]}, "not orthogonal"),
        ({"result": "absent"}, "folder of results"),
    ],
)
def test_bad_models(table, message):
    with pytest.raises(driftline.InputError, match=message):
        load(**table)


def test_dampers_in_one_storey():
    damping = C + springs(np.eye(12)[1] * 3e7)
    wind = storm(BLOCK, "along", 0, duration=200, damping=damping)
    job, records = wind.records(SENSORS, 0.05)
    job |= {
        "building": {"storeys": 12, "height": 4.0},
        "model": {"mass": M, "stiffness": K, "damping": damping},
    }
    result = driftline.loads(job, records)
    assert error(result.loads["base_moment"], wind.forces @ (4.0 * np.arange(1, 13))) < 0.1
    assert not result.warnings


def test_an_earlier_result_is_a_model(tmp_path):
    driftline.simulate({"building": BLOCK.table, "simulation": {"duration": 2}}).save(tmp_path)
    assert_is_the_block(load(result=tmp_path))
