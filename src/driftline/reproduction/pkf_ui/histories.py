"""Figures against time: the convergence of the stiffnesses, and the recovered ground motion."""

from collections.abc import Mapping

import numpy as np

from driftline._arrays import Array
from driftline.reproduction.exhibits import LABELS, FigureBuilder, curve
from driftline.reproduction.pkf_ui.runs import BuildingState, ShakenBuilding
from driftline.reproduction.result import Figure, Source
from driftline.reproduction.scores import history_error

_POINTS = 1500


def convergence(states: Mapping[str, BuildingState]) -> Figure:
    """Return, for each damaged building, some storeys' running estimates and the error of the worst."""
    figure = FigureBuilder(
        "pkf-ui-convergence", "Convergence of the stiffnesses under the recursion of Figure 1"
    )
    for name, state in states.items():
        event, history = state.event, state.estimate.stiffness_history
        assert history is not None
        samples = np.unique(np.geomspace(0.02 / event.dt, len(history) - 1, 400).astype(int))
        time, found, true = event.time[samples], history[samples] / 1e3, event.stiffness / 1e3
        shown = {"storey 1": 0, "softest storey": int(true.argmin()), "storey 10": 9}
        curves = [curve("true", time[[0, -1]], true[[one, one]], "true") for one in shown.values()]
        curves += [curve(label, time, found[:, one]) for label, one in shown.items()]
        worst = np.abs(event.errors(history[samples])).max(axis=1)
        title = f"{name}: the softest is storey {true.argmin() + 1}"
        limits = 0.85 * true.min(), 1.1 * true.max()
        figure.panel(title, "Time (s)", "Stiffness (kN/m)", curves, log="x", y_range=limits)
        figure.panel(name, "Time (s)", "Error (%)", [curve("worst storey", time, worst, "method")], log="xy")
    return figure.build(
        "The linear filter of example 1 starts from a rough size that it takes from the records. The "
        "nonlinear one of example 2 starts from the linear one's result, give or take 10 %, so its early "
        "errors say little. The default method fits the whole record at once, and has no such history."
    )


def ground_motion(key: str, title: str, state: BuildingState) -> Figure:
    """Return the recovered ground accelerations over the true ones: the whole record, and a detail."""
    figure = FigureBuilder(f"pkf-ui-{key}", title)
    spread, default = state.spread, state.default.histories.acceleration[:, 0]
    assert spread.load is not None
    reach = np.sqrt(np.mean(spread.load_deviation[:, 0] ** 2)) / state.event.ground.std()
    _add_motion(figure, "method", state.event, spread.load[:, 0])
    _add_motion(figure, "default", state.default_event, default)
    return figure.build(
        "The error is the RMS of the difference over that of the true motion. It leaves out a constant, "
        "which both methods take for an offset of the sensors. By equation 28b, the "
        f"uncertain quantities give the paper's estimate a standard deviation of {100 * reach:.2f} % of that "
        "RMS. The default method works from noisy accelerations alone, which do not show the slowest motion."
    )


def _add_motion(figure: FigureBuilder, source: Source, event: ShakenBuilding, found: Array) -> None:
    name, count = LABELS[source], len(event.time)
    parts = {
        f"{name}: error {history_error(found, event.ground):.1f} %": slice(None, None, count // _POINTS),
        "Detail": slice(count // 3, count // 3 + count // 25),
    }
    for title, part in parts.items():
        time = event.time[part]
        true = curve("true", time, event.ground[part], "true")
        curves = [true, curve(name.lower(), time, found[part], source)]
        figure.panel(title, "Time (s)", "Ground acceleration (m/s²)", curves)
