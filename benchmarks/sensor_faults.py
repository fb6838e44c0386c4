"""Measure the sensor checks on simulated records.

Run from the top folder: ``python -m benchmarks.sensor_faults [STUDY] [RUNS] [FIRST_SEED]``, where STUDY is

faults     how often each fault is named, and how many sound sensors are named with it
healthy    how many sound sensors are named, also under twist, wind, and motion with no slow part
stiffness  how often the intervals of `identify` hold the truth under each fault
bursts     how far the stiffnesses move when 5 % of the samples are lost

By default all four run.
"""

import sys
from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

import driftline
from driftline.workflows.inputs.prepare import prepare
from tests.records.checks import simulator
from tests.records.checks.simulator import FAULTS, accused, random_building, random_case, spoil


def generators(seeds, stream):
    return (np.random.default_rng([seed, stream]) for seed in seeds)


def messages(case, code="uncoded"):
    """Return the notices on a case and whether it is refused. A refusal becomes a notice with this `code`."""
    try:
        return prepare(case.job(), case.values, dt=case.dt, unit="m/s2").notices, False
    except driftline.AnalysisError as error:
        named = [f"S{n:02}" for n in range(len(case.positions)) if f"'S{n:02}'" in str(error)]
        return [driftline.Notice(code, str(error), named)], True


def faults(seeds):
    print("fault        named  refused  sound sensors named")
    for stream, (fault, code) in enumerate(FAULTS.items()):
        named = refused = wronged = sound = 0
        for rng in generators(seeds, 100 + stream):
            case, involved, _ = spoil(rng, random_case(rng), fault)
            said, stopped = messages(case, code)
            named += bool(accused(said, code) & involved)
            refused += stopped
            # Of two sensors that disagree, nothing can tell which is at fault.
            if len(case.positions) > 2:
                wronged += len(accused(said) - involved)
                sound += len(case.positions) - len(involved)
        print(
            f"{fault:11} {named / len(seeds):6.1%} {refused / len(seeds):7.1%}  {wronged} of {sound}",
            flush=True,
        )


def without_base(rng):
    case = random_building(rng, storeys=int(rng.integers(3, 61)))
    return replace(case, values=case.values[:, 1:], positions=case.positions[1:])


def healthy(seeds):
    kinds = {
        "earthquake": random_case,
        "with twist": lambda rng: random_building(rng, twist=0.3),
        "no base sensor": without_base,
        "no slow motion": lambda rng: random_building(rng, slow=False),
        "wind": simulator.random_windy_building,
    }
    print("sound records    sensors named  runs not fully checked")
    for stream, (kind, make) in enumerate(kinds.items()):
        cases = [
            (len(case.positions), messages(case)[0]) for case in map(make, generators(seeds, 200 + stream))
        ]
        wronged, sound = sum(len(accused(said)) for _, said in cases), sum(count for count, _ in cases)
        unchecked = np.mean([any(one.code == "unchecked-sensors" for one in said) for _, said in cases])
        print(f"{kind:16} {wronged} of {sound:<8} {unchecked:.1%}", flush=True)


def frame(rng):
    """Return 4 to 8 storeys with a sensor at the base and on 3 or 4 floors, and 5 % noise."""
    return random_building(rng, storeys=int(rng.integers(4, 9)), sensors=int(rng.integers(4, 6)), noise=0.05)


def estimates(case):
    """Return the value, low and high of each stiffness, shape (3, storey), and whether it is determined."""
    storeys = driftline.identify(case.job(), case.values, dt=case.dt, unit="m/s2").storeys
    table = np.array([[s.stiffness.value, s.stiffness.low, s.stiffness.high] for s in storeys])
    return table.T, np.array([storey.determined for storey in storeys])


def stiffness(seeds):
    print("fault       intervals that hold the truth  median half-width  refused")
    for fault in ["none", *FAULTS]:
        held, widths, refused = [], [], 0
        for rng in generators(seeds, 300):
            case = frame(rng)
            try:
                (value, low, high), _ = estimates(case if fault == "none" else spoil(rng, case, fault)[0])
            except driftline.AnalysisError:
                refused += 1
                continue
            held += list((low <= case.truth) & (case.truth <= high))
            widths += list((high - low) / value / 2)
        print(
            f"{fault:11} {np.mean(held):6.1%} of {len(held):<19} {np.median(widths):<18.1%} {refused}",
            flush=True,
        )


def bursts(seeds):
    print("5 % lost in bursts of 0.5 s: largest move of a stiffness in a run, median and worst")
    for layout in ("every floor", "3 or 4 floors"):
        moves = {"in each sensor at its own times": [], "in all sensors at once": []}
        for rng in generators(seeds, 400):
            storeys = int(rng.integers(4, 9))
            case = frame(rng) if layout != "every floor" else random_building(rng, storeys, storeys + 1, 0.05)
            (whole, _, _), determined = estimates(case)
            count, sensors = case.values.shape
            for found, masks in zip(moves.values(), (sensors, 1), strict=True):
                lost = [simulator.bursts(rng, count, 0.05, round(0.5 / case.dt)) for _ in range(masks)]
                holed = replace(case, values=np.where(np.column_stack(lost), np.nan, case.values))
                found.append(np.abs(estimates(holed)[0][0] / whole - 1)[determined].max(initial=0))
        for timing, found in moves.items():
            within = np.sum(np.array(found) <= 0.01)
            print(
                f"{layout:14} {timing:32} {np.median(found):.2%} {max(found):.2%}, "
                f"within 1 % in {within} of {len(found)}",
                flush=True,
            )


STUDIES = {faults: 100, healthy: 200, stiffness: 20, bursts: 20}


def main(name=None, runs=None, first="0"):
    chosen = [study for study in STUDIES if name in (None, study.__name__)]
    if not chosen:
        sys.exit(__doc__)
    with threadpool_limits(1):
        for study in chosen:
            study(range(int(first), int(first) + int(runs or STUDIES[study])))


if __name__ == "__main__":
    main(*sys.argv[1:])
