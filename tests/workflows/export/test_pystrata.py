"""The exported site, run by pystrata."""

import runpy

import numpy as np
import pandas as pd
import pytest

import driftline
from driftline.models import SoilColumn
from driftline.workflows.results.soil import profile_of
from tests.support import truth
from tests.workflows.export import cases

FREQUENCY = np.geomspace(0.2, 15, 400)
LAYERED = SoilColumn(*(cases.SOIL[key] for key in ("boundaries", "vs", "density", "damping")))


def transfer(pystrata, profile):
    calculator = pystrata.propagation.LinearElasticCalculator()
    surface, base = (profile.location("within", index=one) for one in (0, len(profile) - 1))
    calculator(pystrata.motion.Motion(FREQUENCY), profile, base)
    return calculator.calc_accel_tf(base, surface)


def script_of(result, folder):
    return runpy.run_path(str(driftline.export(result, "pystrata", folder / "soil.py")), run_name="__main__")


def layered():
    return driftline.simulate({"site": cases.SOIL, "sensor": [{"depth": 0}], "simulation": {"duration": 2}})


def test_pystrata_gives_the_transfer_function_of_the_fitted_profile(pystrata, tmp_path, capsys):
    sensors = [{"depth": depth, "channel": f"depth {depth}"} for depth in (0, 15, 30)]
    result = driftline.identify({"sensor": sensors}, truth.building_on_soil(0)[0], dt=cases.DT, unit="m/s2")
    site, script = result.analyses[-1], script_of(result, tmp_path)
    column = profile_of(site).column()
    expected = column.transfer(column.dofs.top, 2 * np.pi * FREQUENCY)[:, 0, 0]
    profile = script["build"](frequencies=FREQUENCY)
    assert len(profile) == len(site.soil.sublayers) + 1 > 10
    np.testing.assert_allclose(transfer(pystrata, profile), expected, rtol=1e-3)
    np.testing.assert_allclose(script["transfer_function"](FREQUENCY), expected, rtol=1e-3)
    first = float(capsys.readouterr().out.splitlines()[1].split()[-2])
    assert first == pytest.approx(site.modes[0].frequency.value, rel=0.01)


def test_a_table_gives_the_transfer_function_under_pystratas_own_modulus(pystrata, tmp_path, caplog):
    table = pd.read_csv(driftline.export(layered(), "pystrata", tmp_path / "soil.csv"))
    found = transfer(pystrata, pystrata.site.Profile.from_dataframe(table))
    np.testing.assert_allclose(found, LAYERED.transfer(FREQUENCY)[:, -1], rtol=1e-3)
    assert not caplog.text


def test_only_a_script_keeps_damping_that_changes_with_frequency(pystrata, tmp_path, caplog):
    soil = layered().analyses[0].soil.model_copy(update={"damping_growth": -0.5, "damping_frequency": 2.0})
    result = cases.with_analysis(layered(), soil=soil)
    expected = 1 / profile_of(result.analyses[0]).waves(2 * np.pi * FREQUENCY).motion[:, -1]
    np.testing.assert_allclose(script_of(result, tmp_path)["transfer_function"](FREQUENCY), expected, 1e-3)
    driftline.export(result, "pystrata", tmp_path / "soil.csv")
    assert "changes with frequency" in caplog.text


def test_a_result_without_a_profile_has_its_layers_and_the_jobs_densities(pystrata, tmp_path, caplog):
    script = script_of(cases.with_analysis(layered(), soil=None), tmp_path)
    np.testing.assert_allclose(
        transfer(pystrata, script["build"]()), LAYERED.transfer(FREQUENCY)[:, -1], 1e-3
    )
    assert "holds no profile" in caplog.text
