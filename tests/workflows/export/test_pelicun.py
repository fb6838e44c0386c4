"""The demand sample: its statistics, and that pelicun takes it."""

import json
import subprocess

import numpy as np
import pandas as pd
import pytest

import driftline
from tests.workflows.export import cases

LOAD = """
import json, sys

def offline(event, arguments):
    if event in ("socket.connect", "socket.getaddrinfo"):
        raise SystemExit(f"pelicun used the network: {arguments}")

sys.addaudithook(offline)
from pelicun.assessment import Assessment

found = []
for path in sys.argv[1:]:
    demand = Assessment({"PrintLog": False, "Seed": 1}).demand
    demand.load_sample(path)
    demand.calibrate_model({"ALL": {"DistributionFamily": "empirical"}})
    demand.generate_sample({"SampleSize": 1000, "PreserveRawOrder": True})
    found.append({"-".join(key): value for key, value in demand.sample.median().items()})
print(json.dumps(found))
"""


def sample(result, folder):
    return pd.read_csv(driftline.export(result, "pelicun", folder / "demands.csv"), index_col=0, skiprows=[1])


def test_pelicun_reads_the_demands_in_their_units(pelicun_python, tmp_path):
    results = cases.simulated(plan=[30, 20], eccentricity=[3, -2], yield_drift=0.001), cases.chain(5.0)
    paths = [driftline.export(one, "pelicun", tmp_path / f"{n}.csv") for n, one in enumerate(results)]
    done = subprocess.run([pelicun_python, "-c", LOAD, *paths], capture_output=True, text=True, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    for result, medians in zip(results, json.loads(done.stdout.splitlines()[-1]), strict=True):
        for direction, analysis in enumerate(result.analyses, start=1):
            for storey in analysis.storeys:
                drift = storey.peak_edge_drift_ratio or storey.peak_drift_ratio
                assert medians[f"PID-{storey.number}-{direction}"] == pytest.approx(drift.value, rel=0.03)
                assert 0 < medians[f"RID-{storey.number}-{direction}"] < drift.value
            for level, peak in enumerate(analysis.peak_acceleration):
                assert medians[f"PFA-{level}-{direction}"] == pytest.approx(peak.value, rel=0.03)


def test_the_sample_has_the_results_intervals(tmp_path):
    result = cases.chain(5.0)
    demands = sample(result, tmp_path)
    estimates = {f"1-PID-{one.number}-1": one.peak_drift_ratio for one in result.storeys}
    estimates |= {f"1-PFA-{n}-1": one for n, one in enumerate(result.analyses[0].peak_acceleration)}
    for name, estimate in estimates.items():
        assert (demands[name] > estimate.high).mean() == pytest.approx(0.025, abs=0.002)
        assert (demands[name] < estimate.low).mean() < 0.027
    kept = result.storeys[2].residual_drift_ratio
    assert demands["1-RID-3-1"].median() == pytest.approx(abs(kept.value), rel=0.1)
    assert (demands["1-RID-3-1"] <= demands["1-PID-3-1"]).all()


def test_storeys_between_two_sensors_share_what_was_measured(tmp_path):
    between = sample(cases.chain(5.0), tmp_path)[[f"1-PID-{number}-1" for number in (2, 3, 4)]]
    assert between.sum(axis=1).var() < 0.5 * between.var().sum()


def test_an_isolators_travel_is_a_bearings_deformation_and_no_drift(tmp_path):
    result = cases.simulated(isolated=[1])
    demands = sample(result, tmp_path)
    assert [name for name in demands if "-PFA-" not in name] == ["1-BRD-1-1", "1-PID-2-1", "1-PID-3-1"]
    np.testing.assert_allclose(demands["1-BRD-1-1"], np.abs(result.histories.drift[:, 1]).max(), rtol=1e-5)
    assert (tmp_path / "demands.csv").read_text().splitlines()[1].startswith("Units,m,mps2,")


def test_a_version_1_result_has_no_residuals_and_the_same_sample_each_time(tmp_path):
    first, second = sample(cases.VERSION_1, tmp_path / "a"), sample(cases.VERSION_1, tmp_path / "b")
    assert first.equals(second)
    assert {name.split("-")[1] for name in first} == {"PFA", "PID"}
