"""The exported building, run by OpenSees."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

import driftline
from driftline.models import ground_motion
from driftline.models.members import linear_members
from driftline.models.model import make_model
from driftline.workflows.job import Building
from driftline.workflows.job.layout import building_structure, floor_plan
from tests.workflows.export import cases
from tests.workflows.export.cases import DT, error


def assert_follows(script, result, modes, ground=None, count=None):
    """Check the first three frequencies, and the roof's acceleration along each direction."""
    np.testing.assert_allclose(script["build"]()[:3], [one.value for one in modes[:3]], rtol=0.01)
    floors = np.stack([one.histories.acceleration[:count] for one in result.analyses if one.storeys], axis=2)
    moved, felt = script["shake"](floors[:, 0] if ground is None else ground[:count], DT)
    for axis in range(floors.shape[2]):
        assert error(felt[:, -1, axis], floors[:, -1, axis]) < 0.05
    return moved


def frequencies(modes):
    return [one.frequency for one in modes]


def test_a_planar_building_gives_the_fits_frequencies_and_roof_history(opensees):
    result = cases.chain(0.3)
    moved = assert_follows(opensees(result), result, frequencies(result.modes))
    assert error(moved[:, -1, 0], result.histories.displacement[:, -1]) < 0.05


def test_a_twisting_building_gives_the_fits_frequencies_and_roof_history(opensees):
    result = cases.twisting()
    moved = assert_follows(opensees(result), result, frequencies(result.coupled_modes))
    for axis, analysis in enumerate(result.analyses):
        assert error(moved[:, -1, axis], analysis.histories.displacement[:, -1]) < 0.05
        arms = (2 * axis - 1) * np.array([-1, 1]) * (22, 36)[axis] / 2
        edges = np.abs(moved[:, 1, axis, None] + arms * moved[:, 1, 2, None]).max(axis=0) / 3.5
        np.testing.assert_allclose(edges, [one.value for one in analysis.storeys[0].edge_drift_ratios], 0.05)


def test_a_founded_building_is_shaken_by_the_free_field(opensees):
    result = cases.on_soil()
    surface = result.analyses[-1].histories.acceleration[:, 0]
    assert_follows(opensees(result), result, result.interactions[0].flexible_base_frequencies, surface, 1200)


def test_a_yielded_building_has_its_hinges_and_keeps_its_linear_average(opensees):
    result = cases.chain(5.0)
    script = opensees(result)
    assert list(script["MODELS"]) == ["x-yielding", "x"]
    np.testing.assert_allclose(script["build"](), result.analyses[0].fitted_models[0].frequencies, rtol=1e-3)
    ground, roof = result.histories.acceleration[:800, [0, -1]].T
    assert error(script["shake"](ground, DT, substeps=2)[1][:, -1, 0], roof) < 0.05
    assert error(script["shake"](ground, DT, "x", substeps=2)[1][:, -1, 0], roof) > 0.1


@pytest.mark.parametrize("key", ["shear", "flexure-shear", "frame"])
@pytest.mark.parametrize("plan", [None, (30, 20)])
def test_members_give_every_frequency_of_a_model_with_all_its_parts(opensees, key, plan):
    building = Building(**cases.STOREYS | {"height": [5, 3, 3.5], "model": key, "plan": plan})
    model = make_model(replace(building_structure(building)[0], plan=plan and floor_plan(building)), None)
    prior = model.parameters
    values = prior.bounded(
        prior.mean + np.random.default_rng(0).uniform(0.2, 1, len(prior)) * prior.deviation
    )
    (members,) = linear_members(model, values)
    assert all(one.wall and one.bending and one.rocking for one in members.frames)
    result = cases.with_analysis(cases.simulated(), fitted_models=[members])
    script = opensees(result.model_copy(update={"command": "identify"}))
    np.testing.assert_allclose(script["build"](), model.modes(values).frequency, rtol=2e-4)


SPRINGS = {
    "sway": 6e8,
    "rocking": 6e10,
    "sway_dashpot": 8e6,
    "rocking_dashpot": 2e8,
    "mass": 3e5,
    "inertia": 8e6,
}
YIELDS = {"peak": 6.0, "yield_drift": 0.004}
SIMULATED = {
    "dashpots": {"damping_model": "storey", "damping": [0.2, 0.02, 0.05]},
    "wall": {"model": "flexure-shear", "alpha": 3.0},
    "foundation": {
        "damping_model": "modal",
        "damping": [0.02, 0.08, 0.03],
        "tables": {"foundation": SPRINGS},
    },
    "yielding frame": YIELDS | {"model": "frame"},
    "yielding in plan": YIELDS | {"plan": [30, 20], "eccentricity": [3, -2]},
}


@pytest.mark.parametrize("name", SIMULATED)
def test_a_simulation_exports_its_job(opensees, name):
    result = cases.simulated(**SIMULATED[name])
    assert bool(result.yielding_probability) == name.startswith("yielding")
    ground = ground_motion(3, DT) if name == "foundation" else None
    modes = frequencies(result.coupled_modes or result.modes)
    assert_follows(opensees(result), result, modes, ground)


def test_isolators_slide_as_far_as_they_were_simulated_to(opensees):
    ratios = {"yield_drift": [0.002, 0.02, 0.02], "hardening": 0.1}
    result = cases.simulated(6.0, isolated=[1], stiffness=[4e7, 6e8, 5e8], **ratios)
    assert result.storeys[0].ductility.value > 4
    moved = opensees(result)["shake"](result.histories.acceleration[:, 0], DT, substeps=3)[0]
    assert error(moved[:, -1, 0], result.histories.displacement[:, -1]) < 0.05


def test_pinched_hinges_are_nearer_than_steel_ones_and_said_to_be_approximate(opensees, caplog):
    concrete, steel = (cases.simulated(**YIELDS, material=one) for one in ("concrete", "steel"))
    moved = opensees(concrete)["shake"](concrete.histories.acceleration[:, 0], DT, substeps=4)[0][:, -1, 0]
    roof = concrete.histories.displacement[:, -1]
    assert error(moved, roof) < error(steel.histories.displacement[:, -1], roof) / 2
    assert "pinch or degrade" in caplog.text


def test_a_result_without_its_model_is_rebuilt_and_says_so(opensees, caplog):
    result = cases.with_analysis(cases.chain(0.3), fitted_models=[])
    assert_follows(opensees(result), result, frequencies(result.modes))
    assert "rebuilt from its storey stiffnesses" in caplog.text


def test_the_script_of_a_version_1_result_prints_its_frequencies_and_is_shaken(opensees, tmp_path):
    opensees(cases.VERSION_1)
    np.savetxt(tmp_path / "record.txt", ground_motion(2, DT))
    command = [sys.executable, "building.py", "record.txt", str(DT)]
    lines = subprocess.run(
        command, cwd=tmp_path, capture_output=True, text=True, check=True
    ).stdout.splitlines()
    first = driftline.load_result(cases.VERSION_1).modes[0].frequency.value
    np.testing.assert_allclose([float(word) for word in lines[2].split()[:3]], first, rtol=0.01)
    assert any("peak acceleration" in line for line in lines)
    assert "rebuilt" in (tmp_path / "building.py").read_text("utf-8")


def test_frequencies_that_differ_from_the_results_are_told(tmp_path, caplog):
    result = cases.chain(0.3)
    driftline.export(result, "opensees", tmp_path / "same.py")
    assert not caplog.text
    (model,) = result.analyses[0].fitted_models
    stiffer = replace(model, frequencies=[1.06 * one for one in model.frequencies])
    driftline.export(
        cases.with_analysis(result, fitted_models=[stiffer]),
        "opensees",
        tmp_path / "other.py",
    )
    assert "by up to 6.0 %" in caplog.text
