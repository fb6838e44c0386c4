"""Each command's result: its page in a real browser, its frames, its units, and its folder read back."""

import ast
import contextlib
import json
import re
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib import pyplot

import driftline
from driftline.report import charts
from driftline.report.units import Unit
from tests.support.browser import browser, check_page, opened

HOSTILE = '</script><img src=x onerror=alert(1)> "$\\frac' + "long" * 20
BUILDING = {"storeys": 4, "height": 3.0, "mass": 3e5}
TRUTH = {"stiffness": [6e8, 5e8, 5e8, 4e8], "damping": 0.03}
SITE = {"boundaries": [0, 10, 35], "vs": [180, 400], "damping": 0.03}
KINDS = ["simulate", "identify", "twisting", "site", "compare", "track", "loads", "plan", "batch"]
KINDS += ["modes", "predict"]


def shaken(tables, seed=0):
    return driftline.simulate(tables | {"simulation": {"noise": 0.03, "seed": seed, "duration": 20}})


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    """Each kind of result, with the folder that it was saved in."""
    sensors = [{"level": 0}, {"level": 2, "name": HOSTILE}, {"level": 4}]
    job, form = {"name": HOSTILE, "building": BUILDING, "sensor": sensors}, {"dt": 0.01, "unit": "m/s2"}
    model = job | {"building": BUILDING | TRUTH}
    events = {f"event{seed}": shaken(model, seed).histories.measured for seed in (0, 1)}
    batch = driftline.batch(job, events, **form, workers=1)
    borehole, records = {"sensor": [{"depth": depth} for depth in (0, 10, 35)]}, events["event0"]
    found = {
        "simulate": shaken(model),
        "identify": batch.result("event0"),
        "twisting": shaken(
            model | {"building": model["building"] | {"plan": [30, 20], "eccentricity": [3, 1]}}
        ),
        "site": driftline.identify(borehole, shaken(borehole | {"site": SITE}).histories.measured, **form),
        "compare": driftline.compare(batch.result("event0"), batch.result("event1"), drift_limits=[0.005]),
        "track": driftline.track(job, records, **form),
        "loads": driftline.loads(model | {"load": {"kind": "ground"}}, records, **form),
        "plan": driftline.plan(model, 3),
        "batch": batch,
        "modes": driftline.modes(job, records, **form),
        "predict": driftline.predict([batch.result("event0")], job, events["event1"], **form),
    }
    root = tmp_path_factory.mktemp("results")
    for kind, result in found.items():
        result.save(root / kind)
    return {kind: (result, root / kind) for kind, result in found.items()}


@pytest.fixture(scope="module")
def chromium():
    with browser() as launched:
        yield launched


@pytest.mark.parametrize("kind", KINDS)
def test_a_page_loads_alone_and_fits_a_phone(results, chromium, kind):
    result, folder = results[kind]
    assert check_page(chromium, folder / "report.html") == (result.name or "driftline report")


def test_histories_can_be_zoomed_and_read_off(results, chromium):
    result, folder = results["identify"]
    with opened(chromium, folder / "report.html") as page:
        group = page.locator(".histories").first

        def span():
            return [float(group.get_attribute(name)) for name in ("data-from", "data-to")]

        group.locator("select").last.select_option(label="Acceleration, level 3")
        plot = group.locator(".u-over").last
        plot.scroll_into_view_if_needed()
        box, whole = plot.bounding_box(), span()
        page.mouse.move(box["x"] + 0.25 * box["width"], box["y"] + 30)
        page.mouse.down()
        page.mouse.move(box["x"] + 0.35 * box["width"], box["y"] + 30, steps=3)
        page.mouse.up()
        assert span() == pytest.approx([5, 7], abs=0.1)
        page.mouse.move(box["x"] + 0.5 * box["width"], box["y"] + 40)
        time, value = map(float, group.locator(".u-legend").last.locator(".u-value").all_inner_texts()[:2])
        assert time == pytest.approx(6, abs=0.1)
        assert value == pytest.approx(result.histories.acceleration[round(100 * time), 3], abs=2e-3)
        group.get_by_text("Zoom in").click()
        assert np.ptp(span()) == pytest.approx(1, abs=0.05)
        group.get_by_text("Whole record").click()
        assert span() == pytest.approx(whole)


def test_the_motion_can_be_played(results, chromium):
    with opened(chromium, results["identify"][1] / "report.html") as page:
        state = "(box) => [box.querySelector('input').value, box.querySelector('canvas').toDataURL()]"
        before = page.locator(".player").evaluate(state)
        page.locator(".player button").click()
        page.locator(".player output").filter(has_not_text=page.inner_text(".player output")).wait_for()
        page.get_by_text("Pause").click()
        after = page.locator(".player").evaluate(state)
        assert float(after[0]) > float(before[0])
        assert after[1] != before[1]


@pytest.mark.parametrize(("paper", "height"), [("A4", 1017), ("Letter", 950)])
def test_the_answer_fits_the_first_printed_page(results, chromium, paper, height):
    with opened(chromium, results["identify"][1] / "report.html", width=688) as page:
        page.emulate_media(media="print")
        assert page.locator(".first-page").bounding_box()["height"] < height
        assert 3 < len(re.findall(rb"/Type\s*/Page\b", page.pdf(format=paper))) < 10


@pytest.mark.parametrize("kind", KINDS)
def test_a_folder_opens_as_the_result_that_was_saved(results, kind):
    result, folder = results[kind]
    loaded = driftline.load_result(folder)
    assert type(loaded) is type(result)
    assert loaded.model_dump() == result.model_dump()
    assert loaded.summary() == result.summary()
    with pytest.raises(driftline.InputError, match="Its tables are") as raised:
        result.to_frame("nothing")
    for table in str(raised.value).rpartition(": ")[2].removesuffix(".").split(", "):
        one, other = (own.to_frame(table).select_dtypes("number") for own in (result, loaded))
        assert list(one.columns) == list(other.columns)
        # Histories are stored to a share of their peak, and the end of a band is a difference of two.
        peaks = np.nan_to_num(one.abs().max().to_numpy(float)) + 1e-7
        np.testing.assert_allclose(one / peaks, other / peaks, atol=1e-5)
    assert len(result.to_frame()) > 1


@pytest.mark.parametrize("kind", KINDS)
def test_a_result_shows_briefly_and_keeps_names_as_text(results, kind):
    result, folder = results[kind]
    assert len(repr(result)) < 200
    assert "<table" in result._repr_html_() or kind == "track"
    assert "<img src=x" not in result._repr_html_()
    units = json.loads((folder / "result.json").read_text())["units"]
    assert sorted(units) == sorted(path.name for path in folder.glob("*.csv"))


def test_frames_and_estimates_hold_the_numbers_of_the_result(results):
    result, folder = results["identify"]
    storey, mode = result.storeys[1], result.modes[0]
    assert result.to_frame("storeys").loc[2, "stiffness_low"] == storey.stiffness.low
    assert (
        result.to_frame("drift").loc[result.histories.time[500], "level_2"] == result.histories.drift[500, 2]
    )
    assert (float(mode.period), mode.period.high) == (1 / mode.frequency.value, 1 / mode.frequency.low)
    assert f"{storey.stiffness:.3e}" == f"{storey.stiffness.value:.3e}"
    units = json.loads((folder / "result.json").read_text())["units"]
    assert (units["drift.csv"]["level_1"], units["acceleration_sd.csv"]["time"]) == ("m", "s")
    twisting = results["twisting"][0]
    assert twisting.to_frame("drift", "y").to_numpy() == pytest.approx(twisting.analyses[1].histories.drift)


def test_storey_shear_is_stiffness_times_drift(results):
    result = results["simulate"][0]
    springs = result.histories.drift[:, 1:] * TRUTH["stiffness"]
    assert np.std(result.to_frame("shear").to_numpy() - springs) < 0.1 * springs.std()


@pytest.mark.parametrize("kind", KINDS)
def test_us_units_change_what_is_shown_and_nothing_that_is_stored(results, kind, tmp_path):
    result, folder = results[kind]
    result.save(tmp_path, units="us")
    for path in folder.glob("*.csv"):
        assert (tmp_path / path.name).read_bytes() == path.read_bytes()
    page = (tmp_path / "report.html").read_text("utf-8")
    shown = re.sub(r"(?s)<details><summary>(Units|Job).*?</details>|<script>.*", "", page) + result.summary(
        "us"
    )
    assert not re.findall(r"\((?:m|mm|m/s²?|[kMG]?N(?:/m|·m)?)\)", shown)
    if kind == "simulate":
        assert "3426" in shown  # 6e8 N/m in kip/in
        assert f"{np.abs(result.histories.acceleration[:, 0]).max() / 9.80665:.3g}" in shown


@given(st.integers(3000, 40_000), st.integers(0, 100))
def test_a_thinned_history_keeps_its_peaks(count, seed):
    values = np.random.default_rng(seed).standard_normal(count) ** 3
    chart = charts.Chart([charts.View("", Unit(1, ""), [charts.Curve("", values)])])
    content = charts.packed(np.arange(count) / 100, [chart], values, share=2000 / charts.MOST_VALUES)
    step, text = content["charts"][0]["views"][0]["curves"][0]["values"]
    kept, time = (
        np.frombuffer(charts.base64.b64decode(one), kind)
        for one, kind in ((text, "<i2"), (content["time"], "<f4"))
    )
    assert len(kept) == len(time) <= 2002
    assert np.all(np.diff(time) > 0)
    assert [step * kept.min(), step * kept.max()] == pytest.approx([values.min(), values.max()], abs=step)


def test_the_report_of_ten_minutes_of_32_channels_is_under_5_mb():
    from driftline.report.pages import render

    sensors = [
        {"level": level, "azimuth": azimuth, "x": x}
        for level in (0, 1, 4, 7, 10, 13, 17, 20)
        for azimuth, x in ((90, 0), (90, 5), (0, -14), (0, 14))
    ]
    building = {"storeys": 20, "height": 3.5, "mass": 5e5, "stiffness": 9e8, "plan": [30, 20], "azimuth": 90}
    short = driftline.simulate({"building": building, "sensor": sensors, "simulation": {"duration": 10}})
    analyses = []
    for analysis in short.analyses:
        arrays = {
            name: np.resize(one, (60_000, *one.shape[1:])) for name, one in vars(analysis.histories).items()
        }
        arrays |= {name: 0.1 + one for name, one in arrays.items() if name.endswith("_sd")}
        histories = type(analysis.histories)(**arrays | {"time": np.arange(60_000) / 100})
        analyses.append(analysis.model_copy(update={"histories": histories, "band": (0.1, 20)}))
    page = render(short.model_copy(update={"analyses": analyses, "command": "identify"}), "analysis")
    assert "Measured against modelled" in page
    assert len(page.encode()) < 5e6


def test_the_example_notebook_runs(tmp_path):
    notebook = json.loads((Path(__file__).parents[2] / "examples" / "notebook.ipynb").read_text("utf-8"))
    names, outputs = {}, []
    with contextlib.chdir(tmp_path):
        for cell in (one for one in notebook["cells"] if one["cell_type"] == "code"):
            *statements, last = ast.parse("".join(cell["source"])).body
            exec(compile(ast.Module(statements, []), "cell", "exec"), names)
            value = eval(compile(ast.Expression(last.value), "cell", "eval"), names)
            outputs.append(getattr(value, "_repr_html_", value.__repr__)())
    pyplot.close("all")
    assert "No evidence of damage" in outputs[1]
    assert names["storeys"]["stiffness"].tolist() == pytest.approx(names["truth"]["stiffness"], rel=0.05)
