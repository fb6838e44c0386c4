"""The one verdict on damage, from what each command found."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Literal, NamedTuple

from driftline.methods.damage import thresholds as limit
from driftline.methods.damage.fragility import yielding_prior
from driftline.notices import Notice
from driftline.workflows.results.findings import listed
from driftline.workflows.results.schema import Analysis, Axis, Estimate, Result, Verdict

Outcome = Literal["damage", "cannot-tell", "no-evidence"]
_ORDER: tuple[Outcome, ...] = ("damage", "cannot-tell", "no-evidence")
# The probability of yielding and the test for change already allow for what these dangers report.
_ALLOWED_FOR = ("poor-fit", "structure-changed", "yielded")
# The drift ratio and the probability of yielding cannot be read without these.
_CAVEATS = ("assumed-heights", "noisy-records")


class Reason(NamedTuple):
    """A sentence, and the outcome that it argues for. One with no outcome is told with any verdict."""

    outcome: Outcome | None
    text: str


SOFTENED_SOIL = Reason(
    "cannot-tell", "The soil softened and had not recovered by the end. It often does later."
)


def conclude(reasons: Iterable[Reason], notices: Sequence[Notice] = ()) -> Verdict:
    """Return the gravest outcome that any reason argues for, with those reasons.

    A notice of danger puts any outcome in doubt, but silences an alarm only if it is a sensor's fault that
    was left in, and no model fits: that fault then explains what looks like damage.
    """
    reasons, dangers = list(reasons), [one for one in notices if one.severity == "danger"]
    if any(one.sensors for one in dangers) and any(one.code == "no-model" for one in dangers):
        reasons = [one for one in reasons if one.outcome != "damage"]
    if codes := dict.fromkeys(one.code for one in dangers if one.code not in _ALLOWED_FOR):
        text = f"These notices put the result in doubt: {', '.join(codes)}."
        reasons += [Reason("cannot-tell", text), Reason(None, text)]
    outcome = min((own for own, _ in reasons if own), key=_ORDER.index, default=_ORDER[1])
    texts = (text for key in (outcome, None) for own, text in reasons if own == key)
    return Verdict(outcome=outcome, reasons=list(dict.fromkeys(texts)))


def of_result(result: Result) -> Verdict:
    """Return the verdict on one record, with no baseline."""
    several = len(result.analyses) > 1
    reasons = [one for analysis in result.analyses for one in along(analysis, several, of_event(analysis))]
    alone = (
        "One record cannot show stiffness that was lost before it: compare it with an earlier one for that."
    )
    reasons += [Reason(None, one.text) for one in result.notices if one.code in _CAVEATS]
    return conclude([*reasons, Reason("no-evidence", alone)], result.notices)


def along(axis: Axis, several: bool, reasons: Iterable[Reason]) -> list[Reason]:
    """Return the reasons, each led by its structure and direction if there are `several`."""
    lead = f"{axis.structure.capitalize()}, {axis.direction}: " * several
    return [
        Reason(outcome, lead + (text[0].lower() if lead else text[0]) + text[1:]) for outcome, text in reasons
    ]


def of_event(analysis: Analysis) -> Iterator[Reason]:
    """Yield what one record shows: a lasting change, yielding, and peak and residual drift."""
    if analysis.structure == "site":
        if analysis.change == "lasting":
            yield SOFTENED_SOIL
        else:
            yield Reason("no-evidence", "The soil shows no softening that lasted to the end of the record.")
        return
    if analysis.change == "lasting" and not analysis.isolators:
        yield Reason("damage", "The building softened during the record, and had not recovered by its end.")
    yield from of_drifts(analysis)


def of_drifts(analysis: Analysis) -> Iterator[Reason]:
    """Yield what a building's drifts and its probability of yielding show."""
    largest, worst = analysis.worst_drift_ratio, analysis.worst_storey
    if largest is None:
        return
    probability = analysis.yielding_probability
    yield of_yielding(yielding_prior(largest.high) if probability is None else probability)
    if worst is not None:
        group = next((one for one in analysis.groups if one.first <= worst.number <= one.last), None)
        rivals = [
            one.number
            for one in analysis.storeys
            if group
            and group.first <= one.number <= group.last
            and one.worst_drift_ratio.high >= largest.value
        ]
        place = f"in storey {worst.number}"
        if group and len(rivals) > 1:
            place = f"in storeys {group.first}-{group.last}, most likely storey {worst.number}"
        edge = ", at an edge" * bool(worst.peak_edge_drift_ratio)
        yield Reason(None, f"The largest drift ratio was {sized(largest)}, {place}{edge}.")
    if (probability or 0) > limit.DOUBT and (residual := largest_residual(analysis)):
        yield from of_residual(residual[1], f"in {listed('storey', residual[0])}")
    if (serious := sum(list(analysis.damage_states.values())[2:])) > limit.SUSPECT:
        text = f"At such a drift, {chance(serious)} of buildings of this kind have moderate damage or worse."
        yield Reason("cannot-tell", text)


def of_yielding(probability: float) -> Reason:
    """Return what the probability of yielding argues for."""
    if probability > limit.ALARM:
        return Reason("damage", f"The building yielded: the probability is {chance(probability)}.")
    if probability > limit.DOUBT:
        text = f"The building may have yielded: the probability is {chance(probability)}."
        return Reason("cannot-tell", text)
    return Reason("no-evidence", f"Yielding is unlikely: the probability is {chance(probability)}.")


def largest_residual(analysis: Analysis) -> tuple[list[int], Estimate] | None:
    """Return the storeys between sensors that surely kept the largest residual drift ratio, and that."""
    spans = [(list(range(one.first, one.last + 1)), one.residual_drift_ratio) for one in analysis.groups]
    grouped = {number for numbers, _ in spans for number in numbers}
    spans += [
        ([one.number], one.residual_drift_ratio)
        for one in analysis.storeys
        if not (one.isolated or one.number in grouped)
    ]
    known = [(numbers, one) for numbers, one in spans if one is not None]
    return max(known, key=lambda one: least_size(one[1]), default=None)


def least_size(residual: Estimate) -> float:
    """Return how large a signed quantity surely is; negative if its interval holds zero."""
    return max(residual.low, -residual.high)


def of_residual(residual: Estimate, place: str) -> Iterator[Reason]:
    """Yield the evidence of a residual drift ratio, if it is surely one that matters."""
    if least_size(residual) > limit.RESIDUAL_DRIFT:
        size = Estimate.of([abs(residual.value), least_size(residual), max(-residual.low, residual.high)])
        yield Reason("damage", f"A residual drift ratio of {sized(size)} remains {place}.")


def chance(probability: float) -> str:
    """Return a probability in per cent, without claiming certainty."""
    percent = 100 * probability
    return "over 99 %" if percent > 99 else "under 1 %" if percent < 1 else f"{percent:.0f} %"


def sized(estimate: Estimate, scale: float = 100, unit: str = "%") -> str:
    """Return a positive estimate to two or three figures, as in "1.27 % (1.12 to 1.41)"."""
    value, low, high = (
        float(f"{scale * one:.{3 if estimate.low > 0.8 * estimate.high else 2}g}") for one in estimate.numbers
    )
    return f"{value:g} {unit} ({low:g} to {high:g})"
