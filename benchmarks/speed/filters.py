"""The log likelihood of a record by driftline's filters, against filterpy, statsmodels and dynamax."""

from collections.abc import Iterator
from copy import copy
from importlib.util import find_spec
from pathlib import Path

from benchmarks.speed import filter_peers as peers
from benchmarks.speed import filter_problems as problems
from benchmarks.speed.filter_peers import Sides
from benchmarks.speed.filter_problems import Problem
from benchmarks.speed.measuring import Row, best_times, check_same
from driftline.filters import (
    ExtendedKalmanFilter,
    Filter,
    KalmanFilter,
    LinearModel,
    NonlinearModel,
    SteadyKalmanFilter,
)

_PEERS = {"filterpy": peers.filterpy, "statsmodels": peers.statsmodels, "dynamax": peers.dynamax}


def measure(folder: Path) -> Iterator[Row]:
    """Yield microseconds a step, and how many times as fast as the fastest peer driftline is."""
    missing = [name for name in _PEERS if not find_spec(name)]
    if missing:
        yield Row(f"not installed: {', '.join(missing)}", "run `python dev.py bench` to have every peer")
    structure = problems.linear(20, 9, 4000, modal=True)
    for work, problem, target in (
        ("2 states, 1 output", problems.linear(1, 1, 20_000), 5),
        ("10 states, 3 outputs", problems.linear(5, 3, 10_000), 3),
        ("40 states, 9 outputs, in modal form", structure, 4),
        ("the same, dense", problems.linear(20, 9, 2000), None),
        ("200 states, 9 outputs, dense", problems.linear(100, 9, 100), None),
        ("EKF, five storeys, 20 states, 3 outputs", problems.building(5000), 4),
    ):
        sides = {
            name: side for peer in _PEERS.keys() - missing for name, side in _PEERS[peer](problem).items()
        }
        yield _row(work, problem, _whole(_filter(problem), problem) | dict(sorted(sides.items())), target)

    if "statsmodels" not in missing:
        long = problems.linear(20, 9, 20_000, modal=True)
        steady = SteadyKalmanFilter(LinearModel(*long[:4]), long.mean)
        long = long._replace(covariance=steady.steady_covariance)
        sides = _whole(steady, long) | peers.statsmodels(long, steady=True)
        yield _row("40 states, 9 outputs, at the steady gain", long, sides, 10)
    if "filterpy" not in missing:
        for name, problem in (("10 states", problems.linear(5, 3, 1000)), ("EKF", problems.building(1000))):
            sides = _stepwise(_filter(problem), problem) | peers.filterpy(problem)
            yield _row(f"{name}, one call of `step` for each sample", problem, sides, 2)


def _filter(problem: Problem) -> Filter:
    if problem.transition.size:
        return KalmanFilter(LinearModel(*problem[:4]), problem.mean, problem.covariance)
    model = NonlinearModel(
        problems.transition,
        problems.observation,
        problem.process_noise,
        problem.measurement_noise,
        transition_jacobian=problems.transition_jacobian,
        observation_jacobian=problems.observation_jacobian,
    )
    return ExtendedKalmanFilter(model, problem.mean, problem.covariance)


def _whole(start: Filter, problem: Problem) -> Sides:
    return {"driftline": lambda: start.log_likelihood(problem.measurements, problem.inputs)}


def _stepwise(start: Filter, problem: Problem) -> Sides:
    def run() -> float:
        steps = map(copy(start).step, problem.measurements, problem.inputs)
        return sum(step.log_likelihood for step in steps)

    return {"driftline": run}


def _row(work: str, problem: Problem, sides: Sides, target: float | None) -> Row:
    answers = {name: side() for name, side in sides.items()}
    check_same(work, answers, 1e-6)  # dynamax adds 1e-9 to diagonals, and so agrees less closely
    check_same(work, {name: answer for name, answer in answers.items() if name != "dynamax"}, 1e-10)
    times = {name: 1e6 * time / len(problem.measurements) for name, time in best_times(sides, 7).items()}
    found = "; ".join(f"{name} {time:.3g}" for name, time in times.items()) + " µs a step"
    ours = times.pop("driftline")
    if not times:
        return Row(work, found)
    ratio = min(times.values()) / ours
    row = Row(work, f"{ratio:.3g} times as fast: {found}")
    return row if target is None else row._replace(target=f"{target} times", met=ratio >= target)
