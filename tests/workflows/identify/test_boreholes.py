"""Boreholes with two sensors, whose layers the job does not know."""

import numpy as np
import pytest

import driftline
from benchmarks.sites import measured as kiknet
from driftline import AnalysisError, InputError
from driftline.workflows.results.schema import Estimate
from driftline.workflows.results.soil import outcrop_motion, site_classes
from tests.support import jobs
from tests.support.boreholes import DT, PAIR, pair
from tests.support.scores import codes, error


def identify(records, **site):
    return driftline.identify(PAIR | {"site": site}, records, dt=DT, unit="m/s2")


def holds(estimate, value):
    return estimate.low < value < estimate.high


def test_the_profile_is_found_and_reported(tmp_path):
    result = identify(pair(0)[0])
    (site,) = result.analyses
    assert [(layer.top, layer.bottom) for layer in site.layers] == [(0, 60)]
    assert site.mean_vs.value == pytest.approx(300, rel=0.01)
    assert holds(site.vs30, 225) and site.vs30.high < 1.5 * site.vs30.low
    assert site.soil.site_classes[0] == "D" and not result.notices
    table, waves = site.soil.transfer_function, site.soil.deconvolved
    assert np.median(np.abs(np.log(np.divide(table["observed"], table["fitted"])))) < 0.03
    assert waves["lag"][np.argmax(waves["depth_60"])] == pytest.approx(-0.2, abs=0.015)
    result.save(tmp_path)
    assert (tmp_path / "outcrop.csv").is_file()
    assert "Site class" in (tmp_path / "report.html").read_text("utf-8")
    assert driftline.load_result(tmp_path).model_dump() == result.model_dump()


def test_with_the_layers_known_the_outcrop_motion_is_recovered():
    records, outcrop = pair(0)
    assert error(outcrop_motion(identify(records, boundaries=[0, 7.5, 30, 60]).analyses[0]), outcrop) < 0.04


def test_scattering_is_neither_a_poor_fit_nor_a_change():
    result = identify(pair(1, scattered=0.8)[0])
    (site,) = result.analyses
    assert site.unexplained > 0.4 and holds(site.mean_vs, 300) and site.mean_vs.high < 1.2 * site.mean_vs.low
    assert site.change is None and "poor-fit" not in codes(result)


def test_records_of_different_earthquakes_are_refused():
    with pytest.raises(AnalysisError):
        identify(np.column_stack([pair(1)[0][:, 0], pair(2)[0][:, 1]]))


def test_a_log_narrows_what_the_records_leave_open_and_yields_to_the_travel_time():
    records, log = pair(1, scattered=0.8)[0], {"boundaries": [0, 7.5, 30, 60], "vs": [180, 324, 540]}
    guessed, logged = (
        identify(records, **log, **more).analyses[0] for more in ({}, {"vs_uncertainty": "15 %"})
    )
    assert logged.values[2].high / logged.values[2].low < guessed.values[2].high / guessed.values[2].low
    assert logged.mean_vs.value == pytest.approx(300, rel=0.06)
    with pytest.raises(InputError, match="'vs_uncertainty' needs 'vs'"):
        identify(records, vs_uncertainty=0.2)


@pytest.mark.parametrize(
    ("last", "change", "code"), [(1.0, "passing", "soil-softened"), (0.85, "lasting", "structure-changed")]
)
def test_softening_that_recovers_is_no_damage(last, change, code):
    parts = [
        pair(seed, softer, peak, duration=12)[0]
        for seed, softer, peak in ((3, 1, 0.3), (4, 0.85, 1), (5, last, 0.3))
    ]
    result = identify(np.vstack(parts))
    assert result.analyses[0].change == change
    assert set(codes(result)) & {"soil-softened", "structure-changed"} == {code}


def test_a_class_is_not_claimed_alone_near_its_limit():
    assert site_classes(Estimate(value=370, low=340, high=400)) == ["C", "D"]
    assert site_classes(Estimate(value=100, low=90, high=110)) == ["E"]


def test_a_batch_pools_the_weak_events_and_measures_the_strong_one(tmp_path):
    events = {"2020-01-01": pair(0)[0], "=2020-02-01": pair(6, 0.9, 1.5)[0], "2020-03-01": pair(7)[0]}
    batch = driftline.batch(PAIR, events, dt=DT, unit="m/s2", workers=1, output=tmp_path, reports=False)
    (site,) = batch.sites
    assert site.mean_vs.value == pytest.approx(300, rel=0.01)
    assert [(one.weak, one.softer, one.recovered) for one in site.events] == [
        (True, False, None),
        (False, True, True),
        (True, False, None),
    ]
    assert site.events[1].layers[0].modulus_ratio.value == pytest.approx(0.81, abs=0.02)
    assert "softened, and recovered" in (tmp_path / "report.html").read_text("utf-8")
    assert ",=" not in (tmp_path / "soil_curves.csv").read_text("utf-8")


def test_a_thin_layer_of_a_measured_site_takes_up_no_misfit(measured):
    job = kiknet.fksh11_jobs(measured, "weak")["1104111726.EW"]
    result = driftline.identify(job | {"site": {"boundaries": [0, 1, 118]}})
    assert result.analyses[0].mean_vs.value == pytest.approx(389, rel=0.06)
    assert holds(result.layers[0].vs, 110)
    assert not {"poor-fit", "structure-changed", "soil-softened"} & set(codes(result))


def test_init_drafts_the_depths_of_a_kik_net_station(measured, tmp_path):
    job = driftline.load_job(kiknet.nigh18_job(measured, tmp_path))
    assert job.building is None and sorted(sensor.depth for sensor in job.sensor) == [0, 0, 110, 110]
    text = driftline.init(sorted((measured / "kiknet" / "FKSH11" / "weak").glob("FKSH111104121415*")))
    assert text.count('depth = "FILL IN"') == text.count("depth = 0") == text.count("azimuth = 90") == 2


def test_the_band_of_a_sensor_that_was_left_out_holds(measured):
    _, inside, ratio = kiknet.left_out(
        driftline.identify(jobs.delaney_park(measured, [30, 80], check=30.5)), 30.5
    )
    assert inside > 0.94 and 0.5 < ratio < 1.05


def test_track_gives_a_real_pair_its_travel_time_and_its_passing_softening(measured, tmp_path):
    weak, strong = (kiknet.fksh11_jobs(measured, kind) for kind in ("weak", "strong"))
    calm = driftline.track(weak["0510192044.EW"])
    assert np.median(calm.table["mean_vs"]) == pytest.approx(389, rel=0.08)
    assert calm.changes == []
    shaken = driftline.track(strong["2102132308.EW"])
    (change,) = shaken.changes
    assert 0 < change.loss.low < change.loss.value < 0.25
    assert not (change.lasting or shaken.alarm)
    shaken.save(tmp_path)
    assert driftline.load_result(tmp_path).summary() == shaken.summary()


def test_live_tracking_of_a_real_pair_claims_no_precise_vs_and_no_change(measured):
    records = driftline.identify(kiknet.fksh11_jobs(measured, "weak")["0510192044.EW"]).histories
    tracker = driftline.Tracker({"sensor": [{"depth": 0}, {"depth": 118}]}, dt=records.time[1], unit="m/s2")
    messages = tracker.feed(records.measured)
    last = [one for one in messages if one.type == "estimate"][-1]
    assert last.mean_vs.low < 389 < last.mean_vs.high
    assert not [one for one in messages if one.type == "change"]
