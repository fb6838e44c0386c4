"""The list of cases, with their seeds, and their storage."""

import itertools
from functools import partial

import numpy as np
import openseespy.opensees as ops

from benchmarks.opensees.braced import braced
from benchmarks.opensees.eccentric import eccentric
from benchmarks.opensees.flexible import flexible
from benchmarks.opensees.frames import (
    frame_wall,
    isolated,
    moment_frame,
    podium,
    prefixed,
    yielding,
    yielding_to,
)
from benchmarks.opensees.laws import LAWS, unfamiliar
from benchmarks.opensees.motions import recorded, scaled

MOTIONS = ("elcentro", "meloland270", "taft", "gilroy")
PAIRS = (("meloland270", "meloland360"), ("elcentro", "taft"), ("sct_ew", "sct_ns"))
# Each family's function, its peak ground acceleration in g, and its further arguments. The order sets seeds.
PLAIN = {f"frame{n}": (moment_frame, 0.15, n) for n in (3, 9, 20)}
PLAIN |= {"wall": (frame_wall, 0.15), "podium": (podium, 0.15), "isolated": (isolated, 0.4)}
# One building for each motion: its instrumented levels, of which the last is the roof, and its bracing.
BRACED = (
    ((0, 2, 5), "chevron", 1),
    ((0, 3, 6, 8), "x", 1),
    ((0, 4, 8, 12), "chevron", 2),
    ((0, 1, 6, 11, 15), "x", 2),
)
FLEXIBLE = ((0, 2, 4), (0, 1, 3, 6), (0, 3, 6, 9), (0, 2, 5, 8, 12))
UNFAMILIAR = ((0, 1, 2, 3), (0, 2, 5), (0, 1, 4, 7), (0, 5, 10))
# Further yielding frames: the levels with sensors, the material, any weak storey, and the drift to reach.
OTHER = (
    ((0, 2, 4), "steel", None, 0.025),
    ((0, 5), "concrete", 1, 0.02),
    ((0, 3, 6), "steel", 5, 0.02),
    ((0, 1, 4, 7, 10), "concrete", None, 0.02),
    ((0, 4, 8, 12), "steel", 2, 0.025),
    ((0, 2, 7), "concrete", 4, 0.025),
    ((0, 1, 5, 10, 15), "steel", None, 0.018),
    ((0, 1, 2, 3), "concrete", None, 0.012),
)


def _plain(family, seed, main, before, *more):
    return family(seed, main, *more) | prefixed("pre", family(seed, before, *more))


def _with_levels(family, seed, main, before, levels, *more):
    return _plain(family, seed, scaled(main, 0.15), before, levels[-1], *more) | {"levels": np.array(levels)}


def _yielding(drift, seed, main, before, after, **frame):
    return yielding_to(drift, seed, main, after, **frame) | prefixed("pre", yielding(seed, before, **frame))


def _other(seed, main, before, after, levels, material, weak, drift):
    frame = {"material": material, "weak": weak, "storeys": levels[-1]}
    return _yielding(drift, seed, main, before, after, **frame) | {"levels": np.array(levels)}


def _unfamiliar(seed, main, law, levels):
    return unfamiliar(seed, main, law, levels[-1]) | {"levels": np.array(levels)}


def cases(records):
    """Yield each case's name and a function that simulates it.

    Small events (0.02 g) before and after the main one have keys "pre_..." and "post_...".
    """
    for seed, name in enumerate(MOTIONS):
        main = records[name]
        before, after = (scaled(records[MOTIONS[(seed + n) % 4]], 0.02)[:3000] for n in (2, 3))
        for number, (family, (run, peak, *more)) in enumerate(PLAIN.items()):
            yield (
                f"{family}-{name}",
                partial(_plain, run, 10 * number + seed, scaled(main, peak), before, *more),
            )
        for material, weak, drift in itertools.product(
            ("steel", "concrete"), (None, 4 - seed % 2), (0.5, 1.5, 3)
        ):
            run = partial(
                _yielding, drift / 100, 100 + seed, main, before, after, material=material, weak=weak
            )
            yield f"{material}{'weak' * bool(weak)}-{drift}-{name}", run
        for number in (seed, seed + 4):
            yield f"other-{name}{number}", partial(_other, 500 + number, main, before, after, *OTHER[number])
        for number, law in enumerate(LAWS):
            levels = UNFAMILIAR[(seed + number) % 4]
            yield f"law-{law}-{name}", partial(_unfamiliar, 600 + 10 * number + seed, main, law, levels)
        yield f"braced-{name}", partial(_with_levels, braced, 300 + seed, main, before, *BRACED[seed])
        yield f"flexible-{name}", partial(_with_levels, flexible, 400 + seed, main, before, FLEXIBLE[seed])
    for seed, (percent, pair) in enumerate(itertools.product((5, 10, 20), PAIRS)):
        both = scaled(np.column_stack([records[name] for name in pair]), 0.15)
        yield f"eccentric-{percent}-{pair[0]}", partial(eccentric, 200 + seed, both, percent / 100)


def generate(data, folder, prefixes=()):
    """Simulate the wanted cases that `folder` lacks, and return the paths of all the wanted ones it holds."""
    folder.mkdir(parents=True, exist_ok=True)
    ops.logFile(str(folder / "opensees.log"), "-noEcho")
    paths = []
    for name, run in cases(recorded(data)):
        if not name.startswith(tuple(prefixes) or ""):
            continue
        if not (path := folder / f"{name}.npz").exists():
            try:
                case = run()
            except ArithmeticError as error:
                print(f"Left out {name}: {error}", flush=True)
                continue
            with (unfinished := path.with_suffix(".part")).open("wb") as file:
                np.savez_compressed(file, **case)
            unfinished.replace(path)
            drift = 100 * case["peak_drift"].max()
            print(f"Simulated {name}: {case['frequency'][:3].round(2)} Hz, drift {drift:.2f} %", flush=True)
        paths.append(path)
    return sorted(paths)
