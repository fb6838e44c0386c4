"""Figures against time: the convergence of the stiffnesses, and the recovered ground motion."""

from collections.abc import Mapping

import numpy as np

from driftline._arrays import Array
from driftline.reproduction.pkf_ui.runs import BuildingState, Earthquake
from driftline.reproduction.result import Curve, Figure, Panel, Source

_POINTS = 1500


def convergence(states: Mapping[str, BuildingState]) -> Figure:
    """Return, for each damaged building, some storeys' running estimates and the error of the worst."""
    panels = []
    for name, state in states.items():
        event, history = state.event, state.estimate.stiffness_history
        assert history is not None
        samples = np.unique(np.geomspace(0.02 / event.dt, len(history) - 1, 400).astype(int))
        time, found, true = event.time[samples], history[samples] / 1e3, event.stiffness / 1e3
        shown = {"storey 1": 0, "softest storey": int(true.argmin()), "storey 10": 9}
        curves = [
            Curve(label="true", x=time[[0, -1]], y=true[[one, one]], source="true") for one in shown.values()
        ]
        curves += [Curve(label=label, x=time, y=found[:, one]) for label, one in shown.items()]
        worst = np.abs(event.errors(history[samples])).max(axis=1)
        panels += [
            Panel(
                title=f"{name}: the softest is storey {true.argmin() + 1}",
                x_label="Time (s)",
                y_label="Stiffness (kN/m)",
                curves=curves,
                x_log=True,
                y_range=(0.85 * true.min(), 1.1 * true.max()),
            ),
            Panel(
                title=name,
                x_label="Time (s)",
                y_label="Error (%)",
                curves=[Curve(label="worst storey", x=time, y=worst, source="method")],
                x_log=True,
                y_log=True,
            ),
        ]
    return Figure(
        key="pkf-ui-convergence",
        title="Convergence of the stiffnesses under the recursion of Figure 1",
        panels=panels,
        note="The linear filter of example 1 starts from a rough size that it takes from the records. The "
        "nonlinear one of example 2 starts from the linear one's result, give or take 10 %, so its early "
        "errors say little. The default method fits the whole record at once, and has no such history.",
    )


def ground_motion(key: str, title: str, state: BuildingState) -> Figure:
    """Return the recovered ground accelerations over the true ones: the whole record, and a detail."""
    spread, default = state.spread, state.default.histories.acceleration[:, 0]
    assert spread.load is not None
    reach = np.sqrt(np.mean(spread.load_deviation[:, 0] ** 2)) / state.event.ground.std()
    return Figure(
        key=f"pkf-ui-{key}",
        title=title,
        panels=[
            *_panels("Paper's method", "method", state.event, spread.load[:, 0]),
            *_panels("Default method", "default", state.default_event, default),
        ],
        note="The error is the RMS of the difference over that of the true motion. It leaves out a constant, "
        "which both methods take for an offset of the sensors. By equation 28b, the "
        f"uncertain quantities give the paper's estimate a standard deviation of {100 * reach:.2f} % of that "
        "RMS. The default method works from noisy accelerations alone, which do not show the slowest motion.",
    )


def _panels(name: str, source: Source, event: Earthquake, found: Array) -> list[Panel]:
    count = len(event.time)
    parts = {
        f"{name}: error {event.ground_error(found):.1f} %": slice(None, None, count // _POINTS),
        "Detail": slice(count // 3, count // 3 + count // 25),
    }
    return [
        Panel(
            title=title,
            x_label="Time (s)",
            y_label="Ground acceleration (m/s²)",
            curves=[
                Curve(label="true", x=event.time[part], y=event.ground[part], source="true"),
                Curve(label=name.lower(), x=event.time[part], y=found[part], source=source),
            ],
        )
        for title, part in parts.items()
    ]
