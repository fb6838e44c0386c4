"""The errors that users are meant to read. Each message names the cause and the remedy."""


class DriftlineError(Exception):
    """Base of every error that driftline raises on purpose."""

    exit_status = 1


class InputError(DriftlineError, ValueError):
    """A job, a file or an argument is wrong."""

    exit_status = 2


class AnalysisError(DriftlineError):
    """The input is valid, but the records cannot support the analysis."""

    exit_status = 3
