"""What changed against the baselines, in plain words."""

from collections.abc import Iterator, Sequence

from scipy import special

from driftline.methods.damage.thresholds import ALARM, STIFFER, SUSPECT
from driftline.workflows.compare.change import BaselineChange, noun_of
from driftline.workflows.compare.result import StoreyChange
from driftline.workflows.results.findings import listed
from driftline.workflows.results.schema import Z95, Analysis, Estimate, Storey
from driftline.workflows.results.verdict import Reason, chance


def exceedance(storey: Storey, limit: float) -> float:
    """Return the probability of a drift above `limit`, with each side of its interval as Gaussian."""
    peak = storey.worst_drift_ratio
    reach = peak.high - peak.value if limit > peak.value else peak.value - peak.low
    return (
        0.0
        if storey.isolated
        else float(special.ndtr(Z95 * (peak.value - limit) / max(reach, 1e-12 * limit)))
    )


def is_placed(number: int, change: BaselineChange) -> bool:
    """Return False for a part of a group that has probably lost stiffness, nobody knows where."""
    return not any(
        group.first <= number <= group.last
        and group.damage_probability > SUSPECT
        and all(part.damage_probability <= ALARM for part in change.parts[group.first - 1 : group.last])
        for group in change.groups
    )


def _percent(share: Estimate, digits: int = 0) -> str:
    digits += share.high - share.low < 0.01 / 10**digits
    return "{:.{n}f} % ({:.{n}f} to {:.{n}f})".format(*(100 * one for one in share.numbers), n=digits)


def of_loss(current: Analysis, change: BaselineChange) -> Iterator[Reason]:
    """Yield what the changes of stiffness and of the first frequency show."""
    noun, isolated = noun_of(current), {one.storey for one in current.isolators}
    numbered = [(number, part) for number, part in enumerate(change.parts, start=1) if number not in isolated]
    if change.probability > ALARM and current.layers and current.change == "passing":
        yield Reason(
            "cannot-tell",
            "The soil softened for a time in the strong shaking, and its modulus then is below that of the "
            "baselines. That is no damage: compare a later weak event to see whether any loss remains.",
        )
    elif change.probability > ALARM:
        yield from (Reason("damage", text) for text in _losses(noun, change))
    else:
        worst = max(numbered, key=lambda entry: entry[1].loss.high, default=None)
        bound = (
            worst and f" A loss above {100 * max(worst[1].loss.high, 0.01):.0f} % in any {noun} is ruled out."
        )
        if change.probability >= SUSPECT:
            text = f"A loss is likely but not shown: the probability is {chance(change.probability)}."
            yield Reason("cannot-tell", text + (bound or ""))
        elif bound:
            yield Reason("no-evidence", f"No loss of stiffness was found against the baselines.{bound}")
        else:
            yield Reason("cannot-tell", f"The results hold no {noun}s whose stiffness could be compared.")
    if (shift := change.frequency) is not None and shift.low * shift.high > 0:
        size = Estimate.of([abs(shift.value), *sorted([abs(shift.low), abs(shift.high)])])
        yield Reason(
            None,
            f"The first frequency has {'risen' if shift.value > 0 else 'fallen'} by {_percent(size, 1)}.",
        )
    if stiffer := [number for number, part in numbered if part.loss.high < -STIFFER]:
        yield Reason(
            None,
            f"{listed(noun, stiffer).capitalize()} came out stiffer. Unless it was strengthened, "
            "check that the results are of one structure and that no sensor has moved.",
        )


def _losses(noun: str, change: BaselineChange) -> list[str]:
    numbered = list(enumerate(change.parts, start=1))
    placed = {number: part.loss for number, part in numbered if part.damage_probability > ALARM}
    found = [
        f"{noun.capitalize()} {n} has lost {_percent(loss)} of its stiffness." for n, loss in placed.items()
    ]
    if len(placed) > 4:
        ends = dict.fromkeys(f"{100 * end(one.value for one in placed.values()):.0f}" for end in (min, max))
        found = [
            f"{listed(noun, list(placed)).capitalize()} have lost stiffness, by about {' to '.join(ends)} %."
        ]
    found += [
        f"There is a loss in {noun}s {group.first}-{group.last}: together they have lost "
        f"{_percent(group.loss)}. The sensors cannot tell which of them it is in."
        for group in change.groups
        if group.damage_probability > ALARM and not is_placed(group.first, change)
    ]
    top = max((part.damage_probability for part in change.parts), default=0)
    likely = [number for number, part in numbered if part.damage_probability > top / 3]
    where = f": look at {listed(noun, likely)}" if likely else ""
    return found or [f"Stiffness was lost, but the sensors cannot place it{where}."]


def of_limits(storeys: list[StoreyChange], limits: Sequence[float]) -> Iterator[Reason]:
    """Yield whether each of the user's drift limits was exceeded."""
    for index, limit in enumerate(limits if storeys else ()):
        worst = max(storeys, key=lambda storey: (storey.exceedance[index], storey.worst_drift_ratio.value))
        over = [storey.number for storey in storeys if storey.exceedance[index] > SUSPECT]
        conclusion = (
            f"was probably exceeded in {listed('storey', over)}" if over else "was probably not exceeded"
        )
        yield Reason(
            "cannot-tell" if over else None,
            f"The drift limit of {100 * limit:g} % {conclusion}: the highest probability is "
            f"{chance(worst.exceedance[index])}, in storey {worst.number}"
            f"{', at an edge' if worst.peak_edge_drift_ratio else ''}.",
        )
