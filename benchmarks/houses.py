"""`identify` on the microtremor of real houses: the figures of docs/validation.md. Needs DRIFTLINE_DATA."""

import os
from pathlib import Path

import driftline
from driftline.report.text import interval
from tests.methods.ambient import houses


def main():
    measured = Path(os.environ["DRIFTLINE_DATA"])
    for ground, names in ((False, houses.FIRST), (True, houses.WITH_GROUND)):
        results = {name: houses.identify(measured, name, ground) for name in names}
        for name, result in results.items():
            first, codes = (
                result.modes[0].frequency,
                {one.code for one in result.notices if one.severity != "note"},
            )
            error = 100 * (first.value / houses.FIRST[name] - 1)
            print(f"{name:9}{result.load:8}{interval(first):24}{error:+6.1f} %  {', '.join(sorted(codes))}")
        weighed = [
            houses.identify(measured, one, ground, houses.STRENGTHENED_MASS) for one in ("mori2", "moria2")
        ]
        for words, (before, after) in {
            "without": (results["mori2"], results["moria2"]),
            "with": weighed,
        }.items():
            found = driftline.compare([before], after).assessments[0]
            print(
                f"Strengthened, {words} masses: alarm {found.alarm}, {100 * found.damage_probability:.0f} %"
            )


if __name__ == "__main__":
    main()
