"""What the events so far say together: the verdict that stands, and whether baselines may be gathered."""

from collections.abc import Iterable

from driftline.methods.damage.thresholds import DOUBT
from driftline.workflows.job.live import seconds_of
from driftline.workflows.monitor.result import Event
from driftline.workflows.results.schema import Verdict
from driftline.workflows.results.verdict import Reason, conclude


def unsettled(events: Iterable[Event], inspected: str | None) -> list[Event]:
    """Return the events since the last inspection whose damage or doubt stands.

    Steel regains its stiffness, so a mild aftershock clears nothing. Only a doubt is settled, and only by
    shaking at least as strong that shows no evidence of damage.
    """
    standing: list[Event] = []
    for event in _since(events, inspected):
        if event.verdict.outcome != "no-evidence":
            standing.append(event)
        elif peak := event.peak_acceleration:
            standing = [one for one in standing if one.alarm or peak < (one.peak_acceleration or 2 * peak)]
    return standing


def may_gather(events: Iterable[Event], inspected: str | None) -> bool:
    """Tell whether a new baseline can be trusted to be of the sound structure."""
    return not any(
        one.alarm or (one.yielding_probability or 0) > DOUBT for one in unsettled(events, inspected)
    )


def standing_verdict(events: list[Event], inspected: str | None, shaking_since: str | None) -> Verdict | None:
    """Return the verdict on the structure, from the first and the last event that stand, if any do."""
    standing = unsettled(events, inspected) or _since(events, inspected)[-1:]
    gravest = [one for one in standing if one.alarm] or standing
    reasons = [
        Reason(one.verdict.outcome, f"Event of {in_words(one.time)}: {text}")
        for one in gravest[:1] + gravest[-1:]
        for text in one.verdict.reasons
    ]
    if shaking_since:
        text = f"The shaking that began at {in_words(shaking_since)} has not been assessed yet."
        reasons += [Reason("cannot-tell", text), Reason(None, text)]
    if not reasons:
        return None
    verdict = conclude(reasons)
    return verdict.model_copy(update={"reasons": list(dict.fromkeys(verdict.reasons))})


def in_words(date: str) -> str:
    """Return, for example, "2024-03-05 10:00:00"."""
    return date[:19].replace("T", " ")


def _since(events: Iterable[Event], inspected: str | None) -> list[Event]:
    return [one for one in events if inspected is None or seconds_of(one.time) > seconds_of(inspected)]
