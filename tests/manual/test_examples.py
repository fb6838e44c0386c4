"""Each script in examples/ runs, draws, and finds what it simulated."""

import runpy

import numpy as np
import pytest
from matplotlib import pyplot

from tests.manual.pages import ROOT, TUTORIAL


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shown = []
    monkeypatch.setattr(pyplot, "show", lambda: shown.extend(map(pyplot.figure, pyplot.get_fignums())))

    def run_script(name):
        pyplot.close("all")
        names = runpy.run_path(str(ROOT / "examples" / name), run_name="__main__")
        assert shown
        assert all(axes.get_xlabel() for figure in shown for axes in figure.axes)
        return names

    yield run_script
    pyplot.close("all")


def test_every_script_is_listed_and_tested():
    for script in (ROOT / "examples").glob("*.py"):
        assert f"../examples/{script.name}" in TUTORIAL.read_text("utf-8")
        assert f"test_{script.stem}" in globals()


def test_identify(run):
    names = run("identify.py")
    found = [storey.stiffness.value for storey in names["result"].storeys]
    np.testing.assert_allclose(found, names["true_stiffness"], rtol=0.02)
    truth = names["motion"].displacement[:, 4]
    assert np.std(names["histories"].displacement[:, 4] - truth) < 0.05 * np.std(truth)


def test_compare(run):
    comparison = run("compare.py")["comparison"]
    assert comparison.alarm
    assert [storey.damage_probability > 0.9 for storey in comparison.storeys] == [False, True, False, False]
    assert comparison.storeys[1].loss.value == pytest.approx(0.15, abs=0.02)


def test_track(run):
    (change,) = run("track.py")["changes"]
    assert (change.storeys, change.time) == ([2], pytest.approx(8, abs=1))
    assert change.loss.value == pytest.approx(0.25, abs=0.03)


def test_own_filter(run):
    names = run("own_filter.py")
    assert names["smoothed"].means[-1, 2] == pytest.approx(0.02, abs=1e-3)
    assert names["error"] < 0.003
