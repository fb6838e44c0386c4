"""Freeze the outputs of every method, to see what a change of the code does to them.

python -m tools.reference freeze FILE [WORD...]   run the cases whose names hold a word, and store the outputs
python -m tools.reference compare FILE OTHER      list the largest change in each case

It uses the public API alone, so PYTHONPATH can point it at any release. Measured cases run if their folder is
there. What they give derives from third-party records: keep FILE out of the project.
"""

import json
import re
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np

import driftline
from tests.methods.ambient import simulator
from tests.methods.loads import ground, tower, unison
from tests.methods.papers.h_fractional import oscillator
from tests.methods.tracking import scenarios
from tests.support import jobs, truth

FRAME_LEVELS = [0, 1, 3, 5]


def frame(levels=FRAME_LEVELS, method="auto", command=driftline.identify, **building):
    job = {
        "building": {"storeys": 5, "mass": truth.FRAME_MASS, "height": 3.0} | building,
        "analysis": {"method": method},
        "sensor": [{"level": level} for level in levels],
    }
    return command(job, truth.frame_records(0, 0.02)[0][:, levels], dt=0.005, unit="m/s2")


def wrong_model(seed):
    case = truth.random_building(seed, *truth.model_error(seed))
    return jobs.identify_building(case.records, case.dt, case.mass, case.levels)


def walled(command):
    job, records, _ = scenarios.walled(0)
    return command(job, records, dt=0.005)


def on_soil(building=False, method="auto", **site):
    sensors = [{"depth": depth, "channel": f"depth {depth}"} for depth in (0, 15, 30)]
    job = {"site": site, "analysis": {"method": method}, "sensor": sensors}
    if building:
        job["building"] = {"storeys": 6, "mass": 3e5, "height": 3.0}
        job["sensor"] += [{"level": level, "channel": f"level {level}"} for level in (0, 2, 4, 6)]
    return driftline.identify(job, truth.building_on_soil(0)[0], dt=0.01, unit="m/s2")


def wind(method):
    job, records = tower.storm(tower.BLOCK, "along", 0, duration=200).records([(12, 0), (8, 2), (4, 1)], 0.05)
    if method == "zhi":
        job, records = tower.storm(tower.TOWER, "along", 0).records([(n, 0) for n in tower.LEVELS], 0.02)
    return driftline.loads(job | {"analysis": {"method": method}}, records)


def tracked(method="auto", **options):
    case = scenarios.building(1, **options)
    return driftline.track(case.job | {"analysis": {"method": method}}, case.records, dt=case.dt)


def simulated_cases(scratch):
    known = {"storeys": 6, "mass": 3e5, "height": 3.0, "stiffness": [9e8, 8e8, 8e8, 7e8, 6e8, 5e8]}
    soil = {"boundaries": [0, 10, 30], "vs": [180, 320], "damping": 0.03}
    base = dict(mass=5e5, inertia=3e7, sway=4e9, rocking=8e11, sway_dashpot=5e7, rocking_dashpot=4e9)
    buildings = {
        "shear": known,
        "dashpots": known | {"damping_model": "storey", "damping": 0.02},
        "modal": known | {"damping_model": "modal", "damping": [0.02, 0.04]},
        "wall": known | {"model": "flexure-shear", "alpha": 4},
    }
    for name, building in buildings.items():
        yield f"simulate {name}", partial(driftline.simulate, {"building": building})
        yield f"plan {name}", partial(driftline.plan, {"building": building}, sensors=3)
        blown = {"building": building, "load": {"kind": "wind"}, "simulation": {"duration": 60}}
        yield f"simulate wind {name}", partial(driftline.simulate, blown)
    for model in ("wave", "lumped"):
        yield f"simulate {model}", partial(driftline.simulate, {"site": soil | {"model": model}})
        yield f"identify {model}", partial(on_soil, model=model)
    yield "simulate springs", partial(driftline.simulate, dict(building=known, site=soil, foundation=base))
    yield "identify springs", partial(on_soil, True)
    yield "identify frame", frame
    yield "identify held", partial(frame, stiffness=12336, fixed=[2], groups=[[4, 5]], damping_model="storey")
    yield "identify damping", partial(frame, damping=0.01, fix_damping=True)
    yield "identify wall", partial(walled, driftline.identify)
    for seed in range(4):
        yield f"identify wrong model {seed}", partial(wrong_model, seed)
        job, records = simulator.random_case(seed)[2:]
        yield f"ambient {seed}", partial(driftline.identify, job, records, dt=0.02)
    yield "ambient force", lambda: driftline.identify(*simulator.random_forced_case(0, scratch)[2:], dt=0.02)
    yield "refit", partial(frame, command=driftline.refit, stiffness=1.1 * truth.FRAME_STIFFNESS)
    for method in ("building-ekf", "decoupled-ekf", "spline-lif", "pkf", "pkf-ui"):
        yield f"paper {method}", partial(frame, list(range(6)), method)
    yield "paper soil-dd1", partial(on_soil, method="soil-dd1")
    for method in ("h-fractional-ekf", "shaping-filter-ekf", "white-noise-ekf"):
        job, records = oscillator.job("exponential", method=method), oscillator.record("exponential", 1)
        yield f"paper {method}", partial(driftline.identify, job, records, dt=oscillator.DT)
    yield "paper zhi", partial(wind, "zhi")
    yield "loads wind", partial(wind, "auto")
    yield "loads ground", lambda: driftline.loads(*ground.shaken(0, True, 0.004)[:2])
    yield "compare", lambda: driftline.compare(frame(), frame(list(range(6))))
    yield "track shear", tracked
    yield "track flawed", partial(tracked, flawed=True)
    yield "track wall", partial(walled, driftline.track)
    yield "track soil", lambda: driftline.track(*scenarios.site(0), dt=0.01)
    for method in ("building-ekf", "decoupled-ekf", "spline-lif"):
        yield f"track {method}", partial(tracked, method, storeys=3, levels=range(4), duration=16)


def berkeley(data, scratch):
    draft = driftline.init((data / "berkeley-1103").glob("*.zip"), scratch)
    levels = iter(re.findall(r"(?m)^# (4th|Basement|Roof).*\n\[\[sensor", draft))
    number = {"4th": 4, "Basement": 0, "Roof": 13}
    draft = re.sub(
        r"(?m)^(# )?level =.*", lambda _: f"level = {number[next(levels, 'Roof')]}", draft, count=12
    )
    (scratch / "job.toml").write_text(re.sub(r"(?m)^(# )?storeys =.*", "storeys = 13", draft))
    return driftline.identify(scratch / "job.toml")


def house(path):
    keys = {"file": path, "unit": "m/s", "scale": 1e-8, "relative": False, "dt": 0.01}
    sensors = [{"level": level, "channel": name, **keys} for level, name in ((1, "floor"), (2, "roof"))]
    return driftline.identify({"building": {"storeys": 2}, "sensor": sensors})


def buffalo(path):
    sensors = [{"level": 0, "channel": "table", "file": path}]
    sensors += [{"level": n, "channel": f"floor {n}", "relative": False, "file": path} for n in (1, 2, 3)]
    return driftline.identify({"building": {"storeys": 3, "height": 1.143}, "sensor": sensors})


def borehole(deep, depth, **keys):
    surface = deep.with_name(re.sub(r"(NS|EW)1", r"\g<1>2", deep.name))
    sensors = [{"depth": 0, "file": surface, **keys}, {"depth": depth, "file": deep, **keys}]
    return driftline.identify({"sensor": sensors})


def measured_cases(data, scratch):
    both = {"table frame": jobs.table_frame(data), "icsb": jobs.icsb(data)}
    both |= {f"hotel {event}": jobs.hotel(data, event) for event in range(1, 7)}
    both["delaney strong"] = jobs.delaney_park(data, [30, 80])
    for name, job in both.items():
        yield f"measured identify {name}", partial(driftline.identify, job)
        yield f"measured track {name}", partial(driftline.track, job)
    yield "measured identify delaney coda", partial(driftline.identify, jobs.delaney_park(data, [110, 330]))
    yield "measured identify berkeley", partial(berkeley, data, scratch)
    yield "measured ambient unison", lambda: driftline.identify(*simulator.unison(data), dt=0.01, unit="m/s2")
    yield "measured loads unison", partial(unison.recover_force, data, scratch / "unison")
    for path in sorted((data / "houses").glob("*.csv")):
        yield f"measured ambient {path.stem}", partial(house, path)
    for path in sorted((data / "buffalo").glob("*.csv")):
        yield f"measured identify {path.stem}", partial(buffalo, path)
    for path in sorted((data / "kiknet").glob("FKSH11/*/*1.MSEED")):
        yield f"measured kiknet {path.stem}", partial(borehole, path, 118, unit="g")
    for path in sorted((data / "kiknet").glob("NIGH18/*1")):
        yield f"measured kiknet {path.name}", partial(borehole, path, 110)


def outputs(run):
    """Return a result's values by their path, with the size of each history, or else the refusal."""
    try:
        result = run()
    except driftline.DriftlineError as error:
        return {"refused": str(error)}
    tree = result.model_dump(mode="json", exclude={"job", "checksums", "version"})
    arrays = [vars(one.histories) for one in getattr(result, "analyses", [])]
    arrays += [one.table for one in getattr(result, "tracks", [])]
    tree["rms"] = [
        {key: float(np.sqrt(np.nanmean(one[key] ** 2))) for key in one if one[key].size} for one in arrays
    ]
    return dict(_leaves(tree, ""))


def _leaves(tree, path):
    if not isinstance(tree, dict | list):
        yield path, tree
        return
    for key, branch in tree.items() if isinstance(tree, dict) else enumerate(tree):
        yield from _leaves(branch, f"{path}/{key}")


def freeze(file, *words):
    found = json.loads(Path(file).read_text()) if Path(file).exists() else {}
    with tempfile.TemporaryDirectory() as name:
        cases = list(simulated_cases(Path(name)))
        cases += measured_cases(jobs.DATA, Path(name)) if jobs.DATA.is_dir() else []
        for case, run in cases:
            if not words or any(word in case for word in words):
                began = time.process_time()
                found[case] = outputs(run)
                print(f"{case}: {time.process_time() - began:.1f} s", flush=True)
                Path(file).write_text(json.dumps(found))


def change(before, after):
    """Return the largest relative change of a shared number, its path, and the other paths that differ."""
    sizes, others = {"": 0.0}, []
    for path, old in before.items():
        new = after.get(path)
        if isinstance(old, float) and isinstance(new, float):
            # Covariances and mode shapes pass through zero; the intervals and frequencies stand for them.
            if not re.search("covariance|shape", path) and old != new and not np.isnan(old + new):
                sizes[path] = abs(new - old) / max(abs(old), abs(new))
        elif old != new:
            others.append(path)
    worst = max(sizes, key=sizes.get)
    return sizes[worst], worst, others


def compare(file, other):
    before, after = (json.loads(Path(one).read_text()) for one in (file, other))
    shared = [case for case in before if case in after]
    differing = [case for case in shared if json.dumps(before[case]) != json.dumps(after[case])]
    for case in differing:
        size, path, others = change(before[case], after[case])
        print(
            f"{case}: {size:.1e} at {path or '-'}" + f"; {len(others)} more, as {others[:2]}" * bool(others)
        )
    print(f"{len(shared) - len(differing)} of {len(shared)} cases are identical.")


if __name__ == "__main__":
    if len(sys.argv) < 3 or sys.argv[1] not in ("freeze", "compare"):
        sys.exit(__doc__)
    {"freeze": freeze, "compare": compare}[sys.argv[1]](*sys.argv[2:])
