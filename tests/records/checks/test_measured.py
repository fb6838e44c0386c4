"""Real records with sound sensors raise no alarm, and a fault put into them is found."""

import pytest

from driftline.workflows.inputs.prepare import prepare


def borehole(window, depths=(0, 4.6, 10.7, 18.3, 30.5, 45.4, 61.0)):
    sensors = [
        {"depth": depth, "file": f"delaney-park/NP.8040.D{i}.HNN.mseed"} for i, depth in enumerate(depths)
    ]
    return {"sensor": sensors, "analysis": {"window": window}}


def building(files, **keys):
    sensors = [{"level": level, **keys, **source} for level, source in files.items()]
    return {"building": {"storeys": max(files)}, "sensor": sensors}


def hotel(event):
    return building(
        {0: {"channel": 1}, 2: {"channel": 2}, 6: {"channel": 3}}, file=f"hotel/event_{event}.csv"
    )


FLOORS = enumerate(["Ground", "1st", "2nd", "3rd"])
JOBS = {
    "borehole": {**borehole(None), "sensor": borehole(None)["sensor"][1::5]},
    "borehole, strong part": borehole([30, 80]),
    "table frame": building(
        {level: {"file": f"table-frame/flexible_{name}_northridge.csv"} for level, name in FLOORS},
        channel="Acc_X",
    ),
    "damaged building": building(
        {level: {"file": f"icsb-1979/chan_{n}_accel.txt"} for level, n in {0: 13, 1: 6, 3: 5, 6: 4}.items()},
        unit="g",
        dt=0.01,
        skip_rows=2,
    ),
    **{f"hotel {event}": hotel(event) for event in range(1, 7)},
}


@pytest.mark.parametrize("name", JOBS)
def test_no_false_alarm(measured, monkeypatch, name):
    monkeypatch.chdir(measured)
    assert [notice for notice in prepare(JOBS[name]).notices if notice.code != "reading"] == []


@pytest.mark.parametrize(("scale", "words"), [(-1, "reversed polarity"), (100, "100 times too high")])
def test_a_fault_in_a_real_record(measured, monkeypatch, scale, words):
    monkeypatch.chdir(measured)
    job = hotel(1)
    job["sensor"][1]["scale"] = scale
    (notice,) = prepare(job).notices
    assert notice.sensors == ("level 2",) and words in notice.text
