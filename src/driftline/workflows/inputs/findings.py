"""Keep in a refusal what reading and the sensor checks found, since that is often its cause."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from driftline.errors import DriftlineError
from driftline.notices import Notice, ranked

_LISTED = 5


@contextmanager
def keeping_findings(notices: Sequence[Notice]) -> Iterator[None]:
    """Add to any error the gravest of `notices` that it does not quote yet. Of the notes, reading's count."""
    try:
        yield
    except DriftlineError as error:
        found = [one.text for one in ranked(notices) if one.severity != "note" or one.code == "reading"]
        found = [text for text in found if text not in str(error)][:_LISTED]
        if not found:
            raise
        raise type(error)(" ".join([str(error), "Found before that:", *found])) from None
