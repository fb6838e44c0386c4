"""Whether a building lost stiffness between the items of a batch, which none of them shows alone."""

from collections.abc import Callable, Iterator

from driftline.errors import InputError
from driftline.methods.damage.thresholds import MOST_BASELINES
from driftline.workflows.batch.result import Item, Trend
from driftline.workflows.compare.assess import compare
from driftline.workflows.results.schema import Result, Verdict
from driftline.workflows.results.verdict import Reason, conclude

Reader = Callable[[str], Result]


def find_losses(items: list[Item], trends: list[Trend], read: Reader, one_job: bool) -> list[Verdict]:
    """Return a verdict for each building, on its last item against its first sound ones.

    Only `one_job` is surely one building, so only that can raise an alarm.
    """
    series = {
        tuple(point.item for point in trend.points): trend.clock != "order"
        for trend in trends
        if items[trend.points[0].item].findings[trend.points[0].finding].structure == "building"
    }
    found = []
    for members, dated in series.items():
        reasons = list(_reasons([items[index] for index in members], read, dated))
        if not one_job and any(one.outcome == "damage" for one in reasons):
            reasons = [Reason("cannot-tell", text) for outcome, text in reasons if outcome == "damage"]
            reasons.append(Reason(None, "That holds only if these jobs are of one building."))
        found += [conclude(reasons)] if reasons else []
    return found


def _reasons(items: list[Item], read: Reader, dated: bool) -> Iterator[Reason]:
    """Gather baselines as the monitor does, until one shows a loss, and hold the last item against them."""
    *earlier, last = items
    sound = [one for one in earlier if one.verdict and one.verdict.outcome == "no-evidence"][:MOST_BASELINES]
    if not sound:
        return
    baselines, softer = [(sound[0].name, _building(read(sound[0].name)))], None
    try:
        for item in sound[1:]:
            result = _building(read(item.name))
            outcome = compare(baselines, result, (), {}, None).verdict.outcome
            if outcome == "damage":
                softer = item.name
                break
            baselines += [(item.name, result)] * (outcome == "no-evidence")
        result = _building(read(last.name))
        verdict = compare(baselines, result, (), {}, None).verdict
        reverse = None if dated else compare([(last.name, result)], baselines[0][1], (), {}, None)
    except InputError as error:
        yield Reason("cannot-tell", f"The items could not be compared. {error}")
        return
    against = sound[0].name + f" and {len(baselines) - 1} more" * (len(baselines) > 1)
    own = last.verdict.reasons if last.verdict else []
    for text in (one for one in verdict.reasons if one not in own):
        yield Reason(verdict.outcome, f"{last.name} against {against}: {text}")
    if softer and verdict.outcome == "damage":
        yield Reason(None, f"A loss first shows in {softer}.")
    elif softer:
        yield Reason("cannot-tell", f"{softer} shows a loss of stiffness that {last.name} does not confirm.")
    if reverse is not None and reverse.alarm:
        text = f"{sound[0].name} is softer than {last.name}, and nothing dates them."
        yield Reason("cannot-tell", f"{text} If it is the later, stiffness was lost.")


def _building(result: Result) -> Result:
    """Leave out the site, which softens in strong shaking and is pooled apart."""
    return result.model_copy(
        update={"analyses": [one for one in result.analyses if one.structure == "building"]}
    )
