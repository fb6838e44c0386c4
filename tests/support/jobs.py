"""Jobs for simulated records and for the measured ones, which say only where the sensors are."""

import os
from pathlib import Path

import numpy as np
from scipy import signal

import driftline

# Third-party measured records, which are not part of the project.
DATA = Path(os.environ.get("DRIFTLINE_DATA", Path(__file__).parents[3] / "shared" / "data"))
DELANEY_DEPTHS = [0, 4.6, 10.7, 18.3, 30.5, 45.4, 61.0]


def identify_building(records, dt, mass, levels, check=None, analysis=None, **building):
    """Identify from one column of accelerations in m/s2 for each of `levels`."""
    job = {
        "building": {"storeys": len(mass), "mass": mass, "height": 3.0} | building,
        "analysis": analysis or {},
        "sensor": [{"level": level, "role": _role(level, check)} for level in levels],
    }
    return driftline.identify(job, records, dt=dt, unit="m/s2")


def _role(place, check):
    return "check" if place == check else "fit"


def delaney_park(data, window, check=None, band=None):
    folder = data / "delaney-park"
    sensors = [
        {
            "depth": depth,
            "file": folder / f"NP.8040.D{number}.HNN.mseed",
            "inventory": folder / "NP.8040.xml",
            "role": _role(depth, check),
        }
        for number, depth in enumerate(DELANEY_DEPTHS)
    ]
    return {"name": "Delaney Park", "analysis": {"window": window, "band": band}, "sensor": sensors}


def table_frame(data, check=None):
    sensors = [
        {
            "level": level,
            "file": data / "table-frame" / f"flexible_{name}_northridge.csv",
            "channel": "Acc_X",
            "role": _role(level, check),
        }
        for level, name in enumerate(["Ground", "1st", "2nd", "3rd"])
    ]
    building = {"storeys": 3, "height": 0.1524, "mass": [0.160, 0.160, 0.142]}
    return {"name": "Table-top frame", "building": building, "sensor": sensors}


def hotel(data, event, check=None):
    sensors = [
        {
            "level": level,
            "file": data / "hotel" / f"event_{event}.csv",
            "channel": name,
            "role": _role(level, check),
        }
        for level, name in [(0, "ground"), (2, "level 2"), (6, "roof")]
    ]
    return {"name": f"Hotel, event {event}", "building": {"storeys": 6}, "sensor": sensors}


def icsb(data, window=None):
    form = {"unit": "g", "dt": 0.01, "skip_rows": 2}
    sensors = [
        {"level": level, "file": data / "icsb-1979" / f"chan_{channel}_accel.txt", **form}
        for level, channel in [(0, 13), (1, 6), (3, 5), (6, 4)]
    ]
    return {
        "name": "Imperial County Services Building",
        "building": {"storeys": 6},
        "analysis": {"window": window},
        "sensor": sensors,
    }


def buffalo(data, run, accelerometers=False):
    """Return the job and `identify`'s further arguments. In run "fp", level 1 is on bearings."""
    file = data / "buffalo" / ("fpgm172s3.csv" if run == "fp" else f"fbgm162s{run}.csv")
    lowest = ["table", "base"] if run == "fp" else ["table" if accelerometers else "base"]
    names = [*lowest, "floor 1", "floor 2", "floor 3"]
    building = {"storeys": len(names) - 1, "height": 1.143} | ({"isolated": [1]} if run == "fp" else {})
    sensors = [{"level": level} for level in range(len(names))]
    job = {"name": f"Buffalo frame, run {run}", "building": building, "sensor": sensors}
    if not accelerometers:
        for sensor, name in zip(sensors, names, strict=True):
            sensor |= {"file": file, "channel": name, "relative": False}
        return job, {}
    table, dt = np.loadtxt(file, delimiter=",", skiprows=1), 1 / 256
    passed = signal.sosfiltfilt(signal.butter(4, 14, fs=256, output="sos"), table, axis=0)
    floors = np.gradient(np.gradient(0.0254 * passed[:, 1 - len(names) :], dt, axis=0), dt, axis=0)
    return job, {"data": np.column_stack([9.80665 * passed[:, 1], floors]), "dt": dt, "unit": "m/s2"}
