"""Jobs for the measured records, which are read where they lie."""


def icsb(folder):
    channels = {0: 13, 1: 6, 3: 5, 6: 4}
    sensors = [
        {"level": level, "file": str(folder / f"icsb-1979/chan_{number}_accel.txt")}
        | {"unit": "g", "dt": 0.01, "skip_rows": 2}
        for level, number in channels.items()
    ]
    mass = [453_592 * weight for weight in (2.20, 1.86, 1.86, 1.86, 1.86, 1.52)]
    return {"building": {"storeys": 6, "mass": mass}, "sensor": sensors}


def hotel(folder, event):
    file = str(folder / f"hotel/event_{event}.csv")
    sensors = [{"level": level, "file": file, "channel": n} for n, level in enumerate((0, 2, 6), start=1)]
    return {"building": {"storeys": 6}, "sensor": sensors}


def delaney_park(folder):
    depths = (0, 4.6, 10.7, 18.3, 30.5, 45.4, 61.0)
    sensors = [
        {"depth": depth, "file": str(folder / f"delaney-park/NP.8040.D{number}.HNN.mseed")}
        for number, depth in enumerate(depths)
    ]
    return {"site": {}, "sensor": sensors}
