"""Simulate the missing cases with OpenSees, score driftline on them, and print each family's figures."""

import argparse
import json
import sys
from pathlib import Path

import numpy as np

from benchmarks.opensees.sensors import random_levels
from benchmarks.opensees.tables import report
from benchmarks.opensees.yielding import enlarged

TILTED = ("frame9", "frame20", "steel-1.5", "steelweak-3", "concrete-3")  # scored again, with tilting sensors
ENLARGED = ("frame", "wall", "podium", "eccentric")
YIELDING = ("steel", "concrete", "other")


def parser():
    found = argparse.ArgumentParser(prog="python -m benchmarks.opensees", description=__doc__)
    add = found.add_argument
    add("data", type=Path, help="the folder of measured records")
    add("cases", type=Path, help="where cases are kept; they hold third-party motions, so never commit them")
    add(
        "prefixes",
        nargs="*",
        metavar="prefix",
        help="only cases whose names start so, as in wall or frame9-taft",
    )
    add("--no-track", action="store_true", help="do not run track")
    add("--no-compare", action="store_true", help="do not run compare")
    add("--no-tilt", action="store_true", help="do not score again with tilting sensors")
    add("--large", action="store_true", help="score the elastic ones again, shaken to 2 %% drift")
    add("--ends", action="store_true", help="score the steel and concrete ones again, with two sensors")
    add(
        "--hard",
        action="store_true",
        help="score the steel and concrete ones again: noisy, or sensed at random",
    )
    add("--brief", action="store_true", help="run only identify, on the main event")
    add("--no-score", action="store_true", help="only simulate")
    add("--results", type=Path, help="keep each case's findings here as JSON, and reuse those already there")
    return found


def findings(paths, options):
    """Yield the name and the findings of each run."""
    from benchmarks.opensees.scoring import score

    if options.results:
        options.results.mkdir(parents=True, exist_ok=True)
    for path in paths:
        variants = ["", *["tilt-"] * (path.stem.startswith(TILTED) and not options.no_tilt)]
        variants += ["large-"] * (path.stem.startswith(ENLARGED) and options.large)
        variants += ["ends-"] * (path.stem.startswith(YIELDING) and options.ends)
        for variant in variants + ["noisy-", "random-"] * (path.stem.startswith(YIELDING) and options.hard):
            name = variant + path.stem
            kept = options.results and options.results / f"{name}.json"
            if kept and kept.exists():
                yield name, json.loads(kept.read_text())
                continue
            print(f"Scoring {name}", file=sys.stderr, flush=True)
            with np.load(path) as stored:
                case = dict(stored)
            if variant == "ends-":
                case["levels"] = np.array([0, len(case["mass"])])
            if variant == "random-":
                case["levels"] = random_levels(name, len(case["mass"]))
            if variant == "noisy-":
                case["noise"] = 0.1
            found = score(
                path.stem,
                enlarged(case) if variant == "large-" else case,
                tilt=variant == "tilt-",
                brief=options.brief or bool(variant),
                track=not options.no_track,
                compare=not options.no_compare,
            )
            if kept:
                kept.write_text(json.dumps(found))
            yield name, found


def main():
    options = parser().parse_intermixed_args()
    try:
        from benchmarks.opensees.cases import generate
    except (ImportError, RuntimeError) as error:
        sys.exit(f"{error}\nInstall the extra 'opensees', and on Debian libblas3 and liblapack3.")
    if not (options.data / "motions").is_dir():
        sys.exit(f"{options.data} has no folder 'motions'. Name the folder of measured records first.")
    if not (paths := generate(options.data, options.cases, options.prefixes)):
        sys.exit(f"There is no case that starts with {' or '.join(options.prefixes)}.")
    if not options.no_score:
        print(report(dict(findings(paths, options))))


if __name__ == "__main__":
    main()
