"""The errors that users are meant to read. Each message names the cause and the remedy."""

from collections.abc import Iterator
from contextlib import contextmanager


class DriftlineError(Exception):
    """Base of every error that driftline raises on purpose."""

    exit_status = 1


class InputError(DriftlineError, ValueError):
    """A job, a file or an argument is wrong."""

    exit_status = 2


class AnalysisError(DriftlineError):
    """The input is valid, but the records cannot support the analysis."""

    exit_status = 3


class NoModelError(AnalysisError):
    """The records hold the motion of one structure, but no linear model of its storeys explains it."""


@contextmanager
def os_errors(failure: str, remedy: str = "") -> Iterator[None]:
    """Turn an OSError into an InputError that reads "failure: cause. remedy". A closed pipe passes."""
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(f"{failure}: {error.strerror or error}. {remedy}".strip()) from None
