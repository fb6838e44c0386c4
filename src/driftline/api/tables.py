"""The tables that each kind of result gives to `to_frame`."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from driftline.errors import InputError
from driftline.reproduction.result import Reproduction
from driftline.workflows.loads.result import LoadResult
from driftline.workflows.modes.result import ModesResult
from driftline.workflows.plan.result import Plan
from driftline.workflows.results.frames import against, numbered, of_entries
from driftline.workflows.results.schema import Analysis, Axis, Result
from driftline.workflows.tracking.result import TrackResult

if TYPE_CHECKING:
    from pandas import DataFrame

Tables = dict[str, Callable[[], "DataFrame"]]
_AxisT = TypeVar("_AxisT", bound=Axis)
_MOTIONS = [f"{name}{ending}" for ending in ("", "_sd") for name in ("acceleration", "displacement", "drift")]


def along(axes: Sequence[_AxisT], direction: str | None) -> list[_AxisT]:
    """Return the building and the site in one direction."""
    if found := [one for one in axes if one.direction == (direction or axes[0].direction)]:
        return found
    known = ", ".join(dict.fromkeys(one.direction for one in axes))
    raise InputError(f"This result has no direction {direction!r}. It has: {known}.")


def of_parts(axes: Sequence[Any]) -> Tables:
    """Return the storeys, layers, groups and sensors of some analyses or assessments."""
    found: Tables = {}
    for name, build in (("storeys", of_entries), ("layers", numbered), ("groups", of_entries)):
        if entries := next((getattr(one, name) for one in axes if getattr(one, name)), None):
            found[name] = partial(build, entries)
    found.setdefault("groups", partial(of_entries, []))
    return found | {"sensors": partial(of_entries, [sensor for one in axes for sensor in one.sensors])}


def of_analyses(result: Result, direction: str | None) -> Tables:
    """Return the parts, the modes, the histories and the response spectra."""
    axes = along(result.analyses, direction)
    first, time = axes[0], axes[0].histories.time
    found = of_parts(axes) | {"modes": partial(numbered, first.modes)}
    found |= {"coupled_modes": partial(numbered, result.coupled_modes)} if result.coupled_modes else {}
    found |= {"isolators": partial(of_entries, first.isolators)} if first.isolators else {}

    def history(name: str) -> "DataFrame":
        names = [one.columns if name in _MOTIONS else [own.name for own in one.sensors] for one in axes]
        values = np.hstack([getattr(one.histories, name) for one in axes])
        return against("time", time, [column for own in names for column in own], values)

    found |= {name: partial(history, name) for name in (*_MOTIONS, "measured", "modelled")}
    if first.masses and first.histories.acceleration[:, 0].any():
        found["shear"] = lambda: against("time", time, first.columns[1:], first.shear)
    return found | {"response_spectra": partial(_spectra, first)}


def _spectra(analysis: Analysis) -> "DataFrame":
    from driftline.workflows.results.demands import response_spectra

    periods, spectra = response_spectra(analysis, list(range(len(analysis.positions))))
    return against("period", periods, analysis.columns, np.column_stack(list(spectra.values())))


def _columns(time: Any, columns: dict[str, Any]) -> "DataFrame":
    own = {name: values for name, values in columns.items() if name != "time"}
    return against("time", time, list(own), np.column_stack(list(own.values())))


def of_loads(result: LoadResult) -> Tables:
    """Return the histories of the loads, and their deviations."""
    return {
        name: partial(_columns, result.histories.time, getattr(result, name))
        for name in ("loads", "loads_sd")
    }


def of_modes(result: ModesResult) -> Tables:
    """Return the modes, their shapes by channel, the rejected peaks, and the first set-up's spectrum."""
    shapes, spectrum = {"shape", "shape_low", "shape_high"}, result.setups[0].spectrum
    rows = [{"number": n} | one.model_dump(exclude=shapes) for n, one in enumerate(result.modes, start=1)]
    values = np.array([one.shape for one in result.modes], dtype=float)
    names, ranks = [one.name for one in result.channels], range(1, spectrum.shape[1])
    return {
        "modes": partial(of_entries, rows),
        "shapes": partial(against, "number", np.arange(1, len(rows) + 1), names, values),
        "rejected": partial(of_entries, result.rejected),
        "spectrum": partial(
            against, "frequency", spectrum[:, 0], [f"singular_value_{n}" for n in ranks], spectrum[:, 1:]
        ),
    }


def of_tracks(result: TrackResult, direction: str | None) -> Tables:
    """Return the rows of a track, its parts at the end, and the changes."""
    first = along(result.all_tracks, direction)[0]
    return {
        "track": partial(_columns, first.table["time"], first.table),
        "storeys" if first.structure == "building" else "layers": partial(of_entries, first.parts),
        "changes": partial(of_entries, result.changes if direction is None else first.changes),
        "sensors": partial(of_entries, first.sensors),
    }


def of_plan(plan: Plan, direction: str | None) -> Tables:
    """Return the precision of each storey in the best layout, and the ranking of the layouts."""
    known = {"x": plan.best.storeys, "y": plan.best.storeys_y, "twist": plan.best.twist}
    if not (storeys := known.get(direction or "x")):
        raise InputError(f"This plan has no direction {direction!r}.")
    ranked = [one.model_dump(include={"levels", "overall"}) for one in plan.ranking]
    return {
        "storeys": partial(numbered, storeys),
        "groups": partial(of_entries, plan.best.groups),
        "ranking": partial(of_entries, ranked),
        "sensors": partial(of_entries, plan.best.sensors or [{"level": level} for level in plan.best.levels]),
    }


def of_papers(result: Reproduction) -> Tables:
    """Return each table of each paper, by its key."""

    def table(exhibit: Any) -> "DataFrame":
        import pandas as pd

        names = [
            " ".join(filter(None, [one.heading, one.source and f"({one.source})"])) for one in exhibit.columns
        ]
        return pd.DataFrame(exhibit.rows, columns=names)

    exhibits = (one for paper in result.papers for one in (paper.headline, *paper.exhibits))
    return {one.key: partial(table, one) for one in exhibits if one.kind == "table"}
