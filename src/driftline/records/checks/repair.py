"""What a sensor check proposes, and the one place where proposals are accepted and applied."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from driftline._arrays import Array
from driftline.errors import AnalysisError
from driftline.notices import Notice, reworded
from driftline.records.align import resample
from driftline.records.trace import Trace

BLANKED = "These samples are treated as missing."


@dataclass(frozen=True, eq=False)
class Repair:
    """A fault, and the change that would undo it: x(t) becomes x(t + delay) / gain.

    Attributes
    ----------
    sensors : tuple of str
        The names of the traces to change; none if the fault can only be reported.
    notice : Notice or None
        The fault, if it is worth telling. `action` says in words what the repair does.
    gain, delay : float
        A gain of -1 is reversed polarity. The delay is in samples.
    positions : dict
        The true level or depth, by name.
    azimuths : dict
        The true azimuth in degrees, by name.
    blanked : ndarray of int, or None
        The rows to take as missing.
    required, refuses : bool
        Whether no analysis can run without this repair, and whether none should run with this fault.
    suspected : bool
        Whether yielding can look the same, so that only a fit to the repaired records can prove the fault.
    """

    sensors: tuple[str, ...]
    notice: Notice | None
    action: str = ""
    gain: float = 1.0
    delay: float = 0.0
    positions: Mapping[str, float] = field(default_factory=dict)
    azimuths: Mapping[str, float] = field(default_factory=dict)
    blanked: Array | None = None
    set_aside: bool = False
    required: bool = False
    refuses: bool = False
    suspected: bool = False


def setting_aside(notice: Notice, sensors: Sequence[str] = (), required: bool = False) -> Repair:
    """Return the repair that stops using `sensors`: by default, all those of the notice."""
    action = "It was set aside." if len(notice.sensors) == 1 else "They were set aside."
    if sensors and set(sensors) != set(notice.sensors):
        action = "Set aside: '" + "', '".join(sensors) + "'."
    return Repair(tuple(sensors or notice.sensors), notice, action, set_aside=True, required=required)


def accept(
    repairs: Iterable[Repair], allowed: bool, notices: list[Notice], trial: bool = False
) -> list[Repair]:
    """Return the repairs to make, and add their notices. Unless `allowed`, these are the required ones.

    A suspected fault is repaired only in a `trial`.
    """
    accepted = []
    for repair in repairs:
        made, notice = allowed or repair.required, repair.notice
        if repair.suspected and notice and not trial:
            notices += reworded([notice], after=" Yielding can look the same, so nothing was changed.")
            continue
        accepted += [repair] * (made and bool(repair.sensors))
        if notice is None:
            continue
        if repair.refuses and allowed:
            raise AnalysisError(notice.text)
        if not (repair.sensors or repair.refuses):
            notices.append(notice)
        elif made:
            notices += reworded([notice], after=f" {repair.action}")
        else:
            text = f"{notice.text} Nothing was changed, as the job has repairs = false."
            notices.append(replace(notice, text=text, severity="danger"))
    return accepted


def repaired(traces: Iterable[Trace], repairs: Sequence[Repair], first: int = 0) -> list[Trace]:
    """Return the traces with the repairs made in turn. They start `first` rows after the checked samples."""
    result = []
    for trace in traces:
        station, values, azimuth = trace.station, trace.values, trace.azimuth
        for repair in (one for one in repairs if station.name in one.sensors):
            if repair.blanked is not None:
                values = np.where(np.isin(first + np.arange(len(values)), repair.blanked), np.nan, values)
            if repair.delay:
                values = resample(values, repair.delay, 1, len(values))
            if repair.gain != 1:
                values = values / repair.gain
            azimuth = repair.azimuths.get(station.name, azimuth)
            position = repair.positions.get(station.name, station.position)
            station = replace(station, position=position, used=station.used and not repair.set_aside)
        result.append(replace(trace, station=station, values=values, azimuth=azimuth))
    return result
