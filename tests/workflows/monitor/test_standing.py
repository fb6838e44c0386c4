"""What several events say together."""

from driftline.workflows.monitor.result import Event, date_of
from driftline.workflows.monitor.standing import may_gather, standing_verdict


def events(*entries):
    """Each entry has the outcome, the peak and the probability of yielding. They come a day apart."""
    return [
        Event(
            **dict.fromkeys(("time", "name", "start", "end", "folder"), date_of(86400 * day)),
            verdict={"outcome": outcome, "reasons": ["Because."]},
            peak_acceleration=peak,
            yielding_probability=yielding,
        )
        for day, (outcome, peak, yielding) in enumerate(entries, start=1)
    ]


def outcome(*entries, inspected=None):
    return standing_verdict(events(*entries), inspected, None).outcome


def test_damage_stands_until_an_inspection():
    history = ("damage", 1, 0), ("no-evidence", 5, 0)
    assert outcome(*history) == "damage" and not may_gather(events(*history), None)
    inspected = date_of(1.5 * 86400)
    assert outcome(*history, inspected=inspected) == "no-evidence" and may_gather(events(*history), inspected)


def test_only_shaking_as_strong_settles_a_doubt():
    doubt = ("cannot-tell", 2, 0.5)
    assert outcome(doubt, ("no-evidence", 1, 0)) == "cannot-tell"
    assert outcome(doubt, ("no-evidence", 3, 0)) == "no-evidence"
    assert outcome(("cannot-tell", None, 0), ("no-evidence", 3, 0)) == "cannot-tell"
    assert not may_gather(events(doubt), None) and may_gather(events(("cannot-tell", 2, None)), None)


def test_shaking_that_is_not_assessed_leaves_no_all_clear():
    assert standing_verdict([], None, None) is None
    assert standing_verdict(events(("no-evidence", 1, 0)), None, date_of(1e6)).outcome == "cannot-tell"
    assert standing_verdict(events(("damage", 1, 0)), None, date_of(1e6)).outcome == "damage"
