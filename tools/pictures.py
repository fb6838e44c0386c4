"""Draw the manual's pictures of reports from simulated records: ``python -m tools.pictures [NAME ...]``."""

import contextlib
import io
import sys
import tempfile
from pathlib import Path

import numpy as np
from PIL import Image

import driftline
from tests.support.browser import browser, opened
from tests.workflows.monitor.station import station

IMAGES = Path(__file__).parents[1] / "docs" / "images"
WIDTH, HEIGHT = 900, 1000
FORM = {"dt": 0.01, "unit": "m/s2"}
BUILDING = {"storeys": 6, "height": 3.2, "mass": 4.1e5}
JOB = {
    "name": "Six-storey hotel (simulated)",
    "building": BUILDING,
    "sensor": [{"level": level} for level in (0, 1, 2, 4, 6)],
}
SOUND = 1e9 * np.array([1.2, 1.15, 1.1, 1.0, 0.9, 0.8])
DAMAGED = SOUND * [1, 0.8, 1, 1, 1, 1]


def model(stiffness=SOUND, **tables):
    return JOB | {"building": BUILDING | {"stiffness": stiffness, "damping": 0.03}} | tables


def records(stiffness=SOUND, seed=0, **tables):
    job = model(stiffness, simulation={"noise": 0.05, "seed": seed}, **tables)
    return driftline.simulate(job).histories.measured


def compare(folder):
    before, after = (driftline.identify(JOB, records(*one), **FORM) for one in ((SOUND, 0), (DAMAGED, 1)))
    driftline.compare(before, after, drift_limits=[0.005]).save(folder)


def track(folder):
    driftline.track(JOB, np.vstack([records(), records(DAMAGED, 1)]), **FORM).save(folder)


def under_wind():
    """Return the job of a tower, its records and their step."""
    building = {"storeys": 30, "height": 3.8, "mass": 1.2e6, "stiffness": 2.4e9, "damping": 0.015}
    job = {"name": "Thirty-storey tower (simulated)", "building": building, "load": {"kind": "wind"}}
    job |= {"sensor": [{"level": level} for level in (8, 15, 23, 30)], "simulation": {"noise": 0.03}}
    histories = driftline.simulate(job).histories
    return job, histories.measured, {"dt": histories.time[1] - histories.time[0], "unit": "m/s2"}


def loads(folder):
    job, measured, form = under_wind()
    driftline.loads(job, measured, **form).save(folder)


def modes(folder):
    job, measured, form = under_wind()
    driftline.modes(job, measured, **form).save(folder)


def batch(folder):
    events = {f"2024-{n + 1:02}-05": records(SOUND * (1 - 0.01 * n), n) for n in range(8)}
    driftline.batch(JOB, events, **FORM, workers=1, reports=False).save(folder)


def monitor(folder):
    watched, file = station(0, [0, 0, 0, 0.15]), Path("stream.mseed")
    with contextlib.chdir(folder.parent):
        file.write_bytes(b"".join(one.data for one in watched.records()))
        driftline.monitor(watched.job(file) | {"name": "Two-storey school (simulated)"}, folder, idle=0)


def plan(folder):
    driftline.plan(model(), 4).save(folder)


REPORTS = {
    name: lambda folder, name=name: driftline.demo(name, folder) for name in ("building", "site", "yielding")
}
REPORTS |= {one.__name__: one for one in (compare, track, loads, modes, batch, monitor, plan)}
REPORTS["reproduce"] = lambda folder: driftline.reproduce("PKF-UI").save(folder)


def main(names):
    with tempfile.TemporaryDirectory() as scratch, browser() as chromium:
        for name in names or REPORTS:
            REPORTS[name](folder := Path(scratch) / name)
            with opened(chromium, folder / "report.html", WIDTH) as page:
                shot = page.screenshot(
                    full_page=True, clip={"x": 0, "y": 0, "width": WIDTH, "height": HEIGHT}
                )
            picture = Image.open(io.BytesIO(shot)).convert("RGB").quantize(128, Image.Quantize.FASTOCTREE)
            picture.save(IMAGES / f"{name}.png", optimize=True)


if __name__ == "__main__":
    main(sys.argv[1:])
